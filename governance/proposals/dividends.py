"""Dividends beside their prices. One leaves the price and the divisor alone, so nothing else shows a mistyped one."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from decimal import Decimal, localcontext
from typing import NamedTuple

from calculations.engine.errors import CalculationError
from calculations.engine.market.fx import FxRates
from calculations.engine.market.market import RECENT
from calculations.facts.stored import StoredFacts
from events.numbers import EXACT, fixed, percent, plain
from events.schemas.actions import Action
from events.schemas.prices import from_millionths
from events.schemas.rows import Row
from events.tables import price_store
from governance.proposals.naming import instruments_of
from governance.schemas import ImpactTable
from indices.methodology.common import Checks
from indices.methodology.phrases import DAY

MOST_DAYS = 5  # of closes looked up, for a file of many years. The checks look at the dividends of past days too
MOST_ROWS = 40
_USUAL_LIMIT = Checks().max_dividend
_COLUMNS = ["security", "company", "ex-date", "dividend", "currency", "last close", "its currency", "yield"]


class Yield(NamedTuple):
    dividend: Action
    company: str
    currency: str  # the security's
    close: Decimal | None
    share: Decimal | None  # of the close


def _on_one_day(dividends: Sequence[Action], day: dt.date) -> Iterator[Yield]:
    closes, rates = price_store.closes(day - RECENT, day), FxRates(StoredFacts(), day - RECENT)
    listed = instruments_of({dividend.security for dividend in dividends})
    for dividend in dividends:
        if own := listed.get(dividend.security):
            last = closes.last_close(own.security, day)
            close, share = from_millionths(last[1]) if last else None, None
            with suppress(CalculationError), localcontext(EXACT):  # there may be no rate
                if close and dividend.amount is not None:
                    share = (
                        dividend.amount * rates.rate(dividend.currency or own.currency, own.currency, day, "") / close
                    )
            yield Yield(dividend, own.name, own.currency, close, share)


def yields_of(rows: Iterable[Row], as_of: dt.date) -> list[Yield]:
    """On the last close before each ex-date, as traded, the largest first."""
    by_day: dict[dt.date, list[Action]] = {}
    for row in rows:
        if isinstance(row, Action) and row.action in {"dividend", "special_dividend"}:
            by_day.setdefault(min(as_of, row.ex_date - DAY), []).append(row)
    found = [one for day in sorted(by_day)[-MOST_DAYS:] for one in _on_one_day(by_day[day], day)]
    return sorted(found, key=lambda one: -(one.share or 0))[:MOST_ROWS]


def yield_warnings(yields: Iterable[Yield]) -> list[str]:
    return [
        f"The dividend of {dividend.security} ({company}), {plain(dividend.amount or Decimal())} "
        f"{dividend.currency or currency} a share, is {percent(share)} of its last close, {plain(close)} {currency}. "
        "Check the amount and its currency."
        for dividend, company, currency, close, share in yields
        if close and share and share > _USUAL_LIMIT
    ]


def yields_table(yields: Iterable[Yield]) -> ImpactTable:
    rows = [
        [
            dividend.security,
            company,
            str(dividend.ex_date),
            plain(dividend.amount or Decimal()),
            dividend.currency or currency,
            plain(close) if close else "none",
            currency,
            "n/a" if share is None else f"{fixed(share * 100, 2)}%",
        ]
        for dividend, company, currency, close, share in yields
    ]
    return ImpactTable("Dividend yield", _COLUMNS, rows)
