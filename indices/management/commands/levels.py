from argparse import ArgumentParser
from typing import Any

from events.errors import Refusal
from events.toolkit.commands import LedgerCommand, add_period, as_known
from indices import published
from indices.catalogue import index_named, versions_of


class Command(LedgerCommand):
    help = "Print an index's published levels as CSV."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("code", metavar="CODE")
        parser.add_argument("--currency", type=str.upper)
        parser.add_argument("--return", dest="return_type", type=str.lower)
        parser.add_argument("--full-precision", action="store_true", help="14 decimals")
        add_period(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        code = index_named(options["code"]).code
        for name in ("currency", "return_type"):
            known = sorted({getattr(series, name) for rules in versions_of(code) for series in rules.series})
            if options[name] not in {None, *known}:
                raise Refusal(f"{code} has no {options[name]} series. It has {', '.join(known)}.")
        filters = {name: options[name] for name in ("currency", "return_type", "since", "until")}
        found = published.levels(code, as_known=as_known(options), **filters)
        self.write_csv(
            published.LEVEL_COLUMNS, published.level_rows(published.by_series(found), options["full_precision"])
        )
