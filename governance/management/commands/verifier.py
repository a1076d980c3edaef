from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from events.archive import whole_file
from events.toolkit.commands import LedgerCommand
from governance.audit.packs import verifier


class Command(LedgerCommand):
    help = "Write the separate verifier: one Python file that checks an evidence pack with none of this code."
    needs_database = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE", help=f"such as {verifier.NAME}")

    def handle(self, *args: Any, **options: Any) -> None:
        with whole_file(options["file"], "wb") as file:
            file.write(verifier.source())
