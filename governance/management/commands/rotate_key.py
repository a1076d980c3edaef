from argparse import ArgumentParser
from typing import Any

from events.log import Origin
from events.toolkit.commands import LedgerCommand
from governance.announcements.signing_keys import rotate


class Command(LedgerCommand):
    help = "Sign with a new key from now on, delete the old private key, and print the new public key."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--reason", required=True, help="kept in the log; clients do not see it")

    def handle(self, *args: Any, **options: Any) -> None:
        new = rotate(Origin.shell(options["reason"]))
        self.say(f"Event {new.position} introduces the key. {new.standing}.")
        self.stdout.write(new.key)
