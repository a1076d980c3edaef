from argparse import ArgumentParser
from typing import Any

from calculations.reports.schedule import Scheduled, coming_dates
from events.toolkit.commands import LedgerCommand, iso_date
from indices.catalogue import index_named


class Command(LedgerCommand):
    help = "Print the dates of an index's coming reviews and scheduled updates as CSV."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("code", metavar="CODE")
        parser.add_argument(
            "--from", dest="since", type=iso_date, metavar="DATE", help="default: the latest published day"
        )
        parser.add_argument("--to", dest="until", type=iso_date, metavar="DATE", help="default: 13 months from today")

    def handle(self, *args: Any, **options: Any) -> None:
        found = coming_dates(index_named(options["code"]), options["since"], options["until"])
        self.write_csv(Scheduled._fields, found.entries)
        if found.note:
            self.say(f"The list stops here. {found.note}")
