from argparse import ArgumentParser
from typing import Any

from events.tables.listing import tidy_table
from events.toolkit.commands import LedgerCommand, add_period, as_known


class Command(LedgerCommand):
    help = "Print the recorded facts of one kind as tidy CSV, with corrections applied."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("kind", metavar="KIND")
        parser.add_argument("--security")
        add_period(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        period = options["since"], options["until"], as_known(options)
        self.write_csv(*tidy_table(options["kind"], options["security"], *period))
