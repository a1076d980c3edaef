from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from events.schemas.chain import Anchor
from events.toolkit.commands import LedgerCommand
from governance.audit.packs.checking import check_evidence
from indices.published import LEVEL_COLUMNS, level_rows


class Command(LedgerCommand):
    help = "Check an evidence pack and print the levels that it replays to. It opens no database."
    needs_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")
        parser.add_argument(
            "--anchor", action="append", default=[], metavar="POSITION:HASH", help="a head that you trust"
        )

    def handle(self, *args: Any, **options: Any) -> None:
        found = check_evidence(options["file"], [Anchor.parse(text) for text in options["anchor"]])
        self.write_csv(LEVEL_COLUMNS, level_rows(found.levels, full_precision=True))
        self.say(f"These levels of {found.code} replay exactly, from events that lead to the head {found.head}")
