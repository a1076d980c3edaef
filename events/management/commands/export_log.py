from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from events.archive import export_log
from events.toolkit.commands import LedgerCommand


class Command(LedgerCommand):
    help = "Write the whole log as JSON Lines, and print its head."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")

    def handle(self, *args: Any, **options: Any) -> None:
        self.stdout.write(str(export_log(options["file"])))
