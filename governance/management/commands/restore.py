from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from events.toolkit.commands import LedgerCommand
from governance.backup.restoring import restore_backup


class Command(LedgerCommand):
    help = "Read a backup into an empty installation, on either database, and print its head."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")

    def handle(self, *args: Any, **options: Any) -> None:
        restored = restore_backup(options["file"])
        for note in restored.notes:
            self.say(note)
        self.stdout.write(str(restored.head))
