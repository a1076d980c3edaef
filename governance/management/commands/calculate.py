from argparse import ArgumentParser
from typing import Any

from events.toolkit.commands import Failed, LedgerCommand, iso_date
from governance.close.dispatch import calculate


class Command(LedgerCommand):
    help = "Replay, check and publish each index, components first."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("codes", nargs="*", metavar="CODE", help="default: every index")
        parser.add_argument("--through", type=iso_date, metavar="DATE")

    def handle(self, *args: Any, **options: Any) -> None:
        troubled, count = [], 0
        for outcome in calculate(options["codes"] or None, options["through"]):
            count += 1
            self.stdout.write(outcome.headline())
            if outcome.message:
                self.say(f"{outcome.index} {outcome.status}: {outcome.message}")
            for note in outcome.notes:
                self.say(f"{outcome.index} {note}")
            if outcome.is_trouble:
                troubled.append(f"{outcome.index} ({outcome.status})")
        if not count:
            self.say("There is no index yet. Record a methodology file first.")
        if troubled:
            raise Failed(f"Not up to date: {', '.join(troubled)}.")
