from argparse import ArgumentParser, ArgumentTypeError
from decimal import Decimal
from pathlib import Path
from typing import Any

from events.numbers import ONE, number_or_none
from events.reading.options import ReadOptions
from events.reading.to_levels import read_levels
from events.toolkit.commands import LedgerCommand, add_dialect, iso_date
from indices import comparing
from indices.catalogue import index_named


def _tolerance(text: str) -> Decimal:
    number = number_or_none(text)
    if number is None or number < 0:
        raise ArgumentTypeError(f"'{text}' is not a number of basis points, such as 0.5")
    return number


class Command(LedgerCommand):
    help = "Print published levels beside another calculator's, with the difference in basis points."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("code", metavar="CODE")
        parser.add_argument("file", type=Path, metavar="FILE", help="date, level, and optionally currency, return")
        parser.add_argument("--within", type=_tolerance, default=ONE, metavar="BP", help="fail above this (default 1)")
        parser.add_argument("--from", dest="since", type=iso_date, metavar="DATE")
        parser.add_argument("--to", dest="until", type=iso_date, metavar="DATE")
        add_dialect(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        code = index_named(options["code"]).code
        others, warnings = read_levels(options["file"], ReadOptions.among(options))
        rows = comparing.compare(code, others, options["since"], options["until"])
        self.write_csv(comparing.COLUMNS, (row.cells() for row in rows))
        for line in (*(f"Warning: {warning}" for warning in warnings), *comparing.one_sided(rows)):
            self.say(line)
        self.say(comparing.verdict(rows, options["within"]))
