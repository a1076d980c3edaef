"""Dividends beside their prices. One leaves the price and the divisor alone, so nothing else shows a mistyped one."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from decimal import Decimal, localcontext
from typing import NamedTuple

from calculations.engine.errors import CalculationError
from calculations.engine.market.actions import ex_moment
from calculations.engine.market.market import RECENT, Market
from calculations.facts.drafted import DraftFacts
from calculations.reports.changes.warnings import no_index
from events.numbers import EXACT, ZERO, fixed, percent, plain, rounded
from events.schemas.actions import Action
from events.schemas.prices import from_millionths
from events.schemas.rows import Recorded, Row, Withdrawn
from events.tables import price_store
from governance.proposals.naming import instruments_of
from governance.schemas import ImpactTable
from indices.methodology.common import Checks
from indices.methodology.phrases import DAY

MOST_DAYS = 5  # of closes looked up, for a file of many years. The checks look at the dividends of past days too
MOST_ROWS = 40
_USUAL_LIMIT = Checks().max_dividend
_COLUMNS = ["security", "company", "ex-date", "dividend", "currency", "last close"]


class Yield(NamedTuple):
    dividend: Action
    company: str
    currency: str  # the security's
    close: Decimal | None
    price: Decimal | None  # the close, after the actions between it and the dividend
    share: Decimal | None  # of the price

    @property
    def adjusted(self) -> str:
        return plain(rounded(self.price, 6)) if self.price and self.price != self.close else ""


def _price_and_amount(market: Market, dividend: Action, closed: dt.date, close: Decimal) -> tuple[Decimal, Decimal]:
    """Both for a share as it is when it goes ex: a close of 150 is 15 after a split of 10 for 1."""
    security, day = dividend.security, dividend.ex_date
    for other in market.actions.since_close(security, closed, day):
        if ex_moment(other) < ex_moment(dividend):
            close = market.prices.after(other, close)
    if dividend.basis == "old":
        own = market.actions.all(day - DAY).where("security", security)
        dividend = next((one for one in own if one.key() == dividend.key()), dividend)
    return close, dividend.amount or ZERO


def _on_one_day(facts: DraftFacts, dividends: Sequence[Action], day: dt.date) -> Iterator[Yield]:
    closes, market = price_store.closes(day - RECENT, day), Market(facts, "", day, no_index())
    listed = instruments_of({dividend.security for dividend in dividends})
    for dividend in dividends:
        if own := listed.get(dividend.security):
            last = closes.last_close(own.security, day)
            close = from_millionths(last[1]) if last else None
            price, share = close, None
            with suppress(CalculationError), localcontext(EXACT):  # there may be no rate
                if last and close and dividend.amount is not None:
                    price, amount = _price_and_amount(market, dividend, last[0], close)
                    share = amount * market.fx.rate(dividend.currency or own.currency, own.currency, day, "") / price
            yield Yield(dividend, own.name, own.currency, close, price, share)


def yields_of(rows: Iterable[Row], gone: Iterable[Row], as_of: dt.date) -> list[Yield]:
    """On the last close before each ex-date, after the actions since, the largest first."""
    by_day: dict[dt.date, list[Action]] = {}
    actions = [row for row in rows if isinstance(row, Action)]
    facts = DraftFacts([Withdrawn([row for row in gone if isinstance(row, Action)]), Recorded(actions)])
    for row in actions:
        if row.action in {"dividend", "special_dividend"}:
            by_day.setdefault(min(as_of, row.ex_date - DAY), []).append(row)
    found = [one for day in sorted(by_day)[-MOST_DAYS:] for one in _on_one_day(facts, by_day[day], day)]
    return sorted(found, key=lambda one: -(one.share or 0))[:MOST_ROWS]


def yield_warnings(yields: Iterable[Yield]) -> list[str]:
    return [
        f"The dividend of {one.dividend.security} ({one.company}), {plain(one.dividend.amount or ZERO)} "
        f"{one.dividend.currency or one.currency} a share, is {percent(one.share)} of its last close"
        f"{' after the actions since' if one.adjusted else ''}, {one.adjusted or plain(one.close)} {one.currency}. "
        "Check the amount and its currency."
        for one in yields
        if one.close and one.share and one.share > _USUAL_LIMIT
    ]


def yields_table(yields: Sequence[Yield]) -> ImpactTable:
    is_adjusted = any(one.adjusted for one in yields)
    rows = [
        [
            one.dividend.security,
            one.company,
            str(one.dividend.ex_date),
            plain(one.dividend.amount or ZERO),
            one.dividend.currency or one.currency,
            plain(one.close) if one.close else "none",
            *([one.adjusted] if is_adjusted else []),
            one.currency,
            "n/a" if one.share is None else f"{fixed(one.share * 100, 2)}%",
        ]
        for one in yields
    ]
    adjusted = ["after the actions since"] if is_adjusted else []
    return ImpactTable("Dividend yield", [*_COLUMNS, *adjusted, "its currency", "yield"], rows)
