from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from calculations.reports.backtest import draft_needs
from events.errors import Refusal
from events.reading.formats.documents import document_text
from events.toolkit.commands import LedgerCommand, iso_date
from indices.recording import methodology_given


class Command(LedgerCommand):
    help = "List everything that a draft methodology lacks, and what each screen turns away. Fails if it cannot run."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE.yaml")
        parser.add_argument("--through", type=iso_date, metavar="DATE")

    def handle(self, *args: Any, **options: Any) -> None:
        path = options["file"]
        needs = draft_needs(methodology_given(document_text(path, str(path)), str(path)), options["through"])
        self.stdout.write(str(needs))
        if needs.failure:
            raise Refusal(f"{needs.code} cannot run on the recorded facts.")
