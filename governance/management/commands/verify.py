from argparse import ArgumentParser
from typing import Any

from events.toolkit.commands import LedgerCommand
from governance.audit.anchors import anchor_from
from governance.audit.verify import verify


class Command(LedgerCommand):
    help = "Check the chain, signatures and originals, and that replay gives each publication. Prints the head last."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "--anchor", action="append", default=[], metavar="POSITION:HASH", help="an earlier head, or a manifest.json"
        )

    def handle(self, *args: Any, **options: Any) -> None:
        found = verify([anchor_from(text) for text in options["anchor"]])
        self.say(
            f"{found.head.position:,} events, {found.publications:,} publications and {found.levels:,} levels hold."
        )
        self.say(f"Original files checked: {found.originals:,}.")
        self.say(f"Signed heads checked: {found.signed_heads:,}.")
        for position in found.unendorsed_keys:
            self.say(f"Event {position} introduces a key that the previous key did not endorse.")
        self.stdout.write(str(found.head))
