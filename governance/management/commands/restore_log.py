from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from events.toolkit.commands import LedgerCommand
from governance.close.rebuild import restore


class Command(LedgerCommand):
    help = "Read an exported log into an empty installation, and print its head."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")

    def handle(self, *args: Any, **options: Any) -> None:
        self.stdout.write(str(restore(options["file"])))
