from argparse import ArgumentParser
from typing import Any

from events.log import Origin
from events.recording.record import withdraw
from events.toolkit.commands import LedgerCommand


class Command(LedgerCommand):
    help = "Record that a fact was wrong and has no replacement. Example: withdraw actions 2024-03-05 ACME dividend"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("kind", metavar="KIND")
        parser.add_argument("key", nargs="+", metavar="KEY")
        parser.add_argument("--reason", required=True, metavar="TEXT")

    def handle(self, *args: Any, **options: Any) -> None:
        plan = withdraw(options["kind"], options["key"], Origin.shell(options["reason"]))
        for warning in plan.warnings:
            self.say(f"Warning: {warning}")
        self.stdout.write(f"Withdrawn: {plan.gone[0].describe()}")
