from argparse import ArgumentParser
from typing import Any

from calculations.reports import CONSTITUENT_COLUMNS, published_day
from events.commands import LedgerCommand, iso_date
from indices.catalogue import index_named


class Command(LedgerCommand):
    help = "Print an index's constituents at a close as CSV."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("code", metavar="CODE")
        parser.add_argument("--date", type=iso_date, help="default: the latest published day")
        parser.add_argument("--currency", type=str.upper, help="of fx and market_value; default: the index's first")

    def handle(self, *args: Any, **options: Any) -> None:
        day = published_day(index_named(options["code"]), options["date"])
        self.write_csv(CONSTITUENT_COLUMNS, map(day.cells, day.report(options["currency"]).constituents))
