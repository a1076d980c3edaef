from argparse import ArgumentParser
from typing import Any

from events.schemas.chain import Anchor
from events.toolkit.commands import LedgerCommand
from governance.audit.verify import verify


class Command(LedgerCommand):
    help = "Check the hash chain, the originals, and that replay gives each publication. Prints the head last."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--anchor", action="append", default=[], metavar="POSITION:HASH", help="an earlier head")

    def handle(self, *args: Any, **options: Any) -> None:
        found = verify([Anchor.parse(text) for text in options["anchor"]])
        self.say(
            f"{found.head.position:,} events, {found.publications:,} publications and {found.levels:,} levels hold."
        )
        self.say(f"Original files checked: {found.originals:,}.")
        self.stdout.write(str(found.head))
