from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from events.toolkit.commands import LedgerCommand
from governance.announcements.signing_keys import key_warnings
from governance.close.rebuild import restore


class Command(LedgerCommand):
    help = "Read an exported log into an empty installation, and print its head."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, metavar="FILE")

    def handle(self, *args: Any, **options: Any) -> None:
        head = restore(options["file"])
        for warning in key_warnings():
            self.say(warning)
        self.stdout.write(str(head))
