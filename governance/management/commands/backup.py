import signal
import sys
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from events.errors import Refusal
from events.toolkit.commands import LedgerCommand
from governance.backup.taking import take_backup


class Command(LedgerCommand):
    help = "Write the log, accounts, keys and files as of one moment, and print the head. The system may be running."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", metavar="FILE", help="or a folder, for a file named by the time")
        parser.add_argument("--without-key", action="store_true", help="even though the private signing key is lost")

    def run_from_argv(self, argv: list[str]) -> None:
        signal.signal(signal.SIGTERM, lambda *_: sys.exit("Stopped, so no backup was written."))  # with no draft left
        super().run_from_argv(argv)

    def handle(self, *args: Any, **options: Any) -> None:
        path = Path(options["file"])
        if str(options["file"]).endswith("/") and not path.is_dir():
            raise Refusal(f"There is no folder {path}.")
        taken = take_backup(path, options["without_key"])
        for note in taken.notes:
            self.say(note)
        self.say(f"Wrote {taken.path}. It holds secrets, and is not encrypted.")
        self.stdout.write(str(taken.head))
