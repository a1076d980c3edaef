from argparse import ArgumentParser
from typing import Any

from calculations.reports.day import CONSTITUENT_COLUMNS, current_day, published_day
from events.toolkit.commands import LedgerCommand, iso_date
from indices.catalogue import index_named


class Command(LedgerCommand):
    help = "Print an index's constituents at a close as CSV."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("code", metavar="CODE")
        parser.add_argument("--date", type=iso_date, help="default: the latest published day")
        parser.add_argument("--pro-forma", action="store_true", help="the frozen shares of the coming review")
        parser.add_argument("--currency", type=str.upper, help="of fx and market_value; default: the index's first")

    def handle(self, *args: Any, **options: Any) -> None:
        pro_forma, currency = options["pro_forma"], options["currency"]
        day = (current_day if pro_forma else published_day)(index_named(options["code"]), options["date"])
        members = day.pro_forma(currency)[1] if pro_forma else day.at_the_close(currency).constituents
        self.write_csv(CONSTITUENT_COLUMNS, map(day.cells, members))
