from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from calculations.engine.checks.findings import listed
from calculations.reports.backtest import SUMMARY_COLUMNS, backtest
from events.reading.formats.documents import document_text
from events.toolkit.commands import LedgerCommand, iso_date, text_table
from indices.published import LEVEL_COLUMNS, level_rows
from indices.recording import methodology_given


class Command(LedgerCommand):
    help = "Run a draft methodology on the recorded facts. Prints levels as CSV, then statistics after a #."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE.yaml")
        parser.add_argument("--through", type=iso_date, metavar="DATE")
        parser.add_argument("--full-precision", action="store_true", help="14 decimals")

    def handle(self, *args: Any, **options: Any) -> None:
        path = options["file"]
        result = backtest(methodology_given(document_text(path, str(path)), str(path)), options["through"])
        for line in listed(result.findings, 100):
            self.say(f"Finding {line}")
        self.write_csv(LEVEL_COLUMNS, level_rows(result.levels, options["full_precision"]))
        for line in text_table(SUMMARY_COLUMNS, result.summary()):
            self.stdout.write(f"# {line}")
