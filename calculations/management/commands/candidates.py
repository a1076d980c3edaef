from argparse import ArgumentParser
from typing import Any

from calculations.reports.candidates import shortlist
from events.numbers import fixed
from events.toolkit.commands import LedgerCommand, iso_date
from indices.catalogue import index_named


class Command(LedgerCommand):
    help = "Rank the candidates for a vacancy in an index, as CSV."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("code", metavar="CODE")
        parser.add_argument("--date", type=iso_date, help="default: the latest published day")
        parser.add_argument("--sectors", action="store_true", help="the index's sector weights beside its universe's")

    def handle(self, *args: Any, **options: Any) -> None:
        found = shortlist(index_named(options["code"]), options["date"])
        if options["sectors"]:
            rows = ((name, fixed(own, 6), fixed(wider, 6)) for name, own, wider in found.groups)
            self.write_csv((found.compare_by, "index", "universe"), rows)
        else:
            self.write_csv(*found.table())
