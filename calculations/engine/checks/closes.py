"""Checks on closes."""

import datetime as dt
from collections.abc import Iterator

import numpy as np

from calculations.engine.checks.findings import About, Finding, check_move, figure, on_a_shut_day
from calculations.engine.checks.scope import MARGIN, Scope
from events.numbers import percent
from events.schemas.market import CheckPrice
from indices.methodology.phrases import DAY


def _may_have_moved(scope: Scope) -> set[tuple[dt.date, str]]:
    """The large changes in raw closes, and every price that is more than a raw close."""
    closes, prices = scope.rough_closes, scope.market.prices
    is_large = abs(closes[1:] - closes[:-1]) > closes[:-1] * float(scope.limits.max_move) * MARGIN
    found = {(scope.days[row], scope.securities[column]) for row, column in np.argwhere(is_large).tolist()}
    found |= scope.capital_changes.keys()
    found |= scope.opening_prices.keys()
    found |= {(day, security) for security in prices.followers for day in scope.days}
    found |= {
        (scope.day_of(until), security)
        for _, until, security in prices.adjusted_stretches
        if scope.previous < until <= scope.days[-1]
    }
    return {(day, security) for day, security in found if scope.column(security) is not None}


def _is_listed_again(scope: Scope, security: str, day: dt.date) -> bool:
    last = scope.market.prices.last_close(security, scope.day_before(day))
    since = scope.market.actions.since_close(security, last.date, day) if last else []
    return any(action.action == "relisting" for action in since)


def price_moves(scope: Scope) -> Iterator[Finding]:
    """After its actions: a fall of 45% is no finding if a dividend explains 10 points of it."""
    limit = scope.limits.max_move
    for day, security in sorted(_may_have_moved(scope)):
        if not scope.close(security, day) or not (before := scope.opening_price(security, day)):
            continue
        if _is_listed_again(scope, security, day):
            continue
        after = scope.market.prices.price(security, day)
        paid = scope.cash(scope.dividends.get((day, security), ()))
        if after > before or after + paid < before * (1 - limit):
            yield from check_move(day, "max_move", security, before, after, limit, About("prices", day, (security,)))


def closes_on_shut_days(scope: Scope) -> Iterator[Finding]:
    """Vendors repeat the last close on a holiday, which is harmless. So is one that a later close replaces in time."""
    market, closes = scope.market, scope.market.prices.closes
    rows = range(closes.row_at(scope.previous) + 1, closes.row_at(scope.days[-1]) + 1)
    exchanges = market.exchanges_of(scope.securities, scope.days[0])
    for exchange in sorted(set(exchanges)):
        shut = [row for row in rows if market.calendars.is_known_to_be_shut(exchange, closes.dates[row])]
        listed = [id_ for id_, own in zip(scope.securities, exchanges, strict=True) if own == exchange] if shut else []
        columns = closes.columns(listed)
        for row in shut:
            dated, traded = closes.dates[row], closes.traded[row, columns]
            for at in np.flatnonzero((traded > 0) & (traded != closes.latest[row - 1, columns])).tolist():
                security, day = listed[at], scope.day_of(dated)
                in_use, before = (market.prices.last_close(security, date) for date in (day, dated - DAY))
                is_in_use = in_use is not None and in_use.date == dated
                if is_in_use and in_use and before and in_use.close != before.close:
                    yield on_a_shut_day(day, About("prices", dated, (security,)), exchange, before.close, in_use.close)


def second_source(scope: Scope) -> Iterator[Finding]:
    market, limit = scope.market, scope.limits.max_source_gap
    for other in market.facts.rows(CheckPrice, market.since).between(scope.previous, scope.days[-1]):
        own = market.prices.last_close(other.security, other.date) if scope.column(other.security) is not None else None
        if own and own.date == other.date and (gap := abs(own.close / other.close - 1)) > limit:
            message = (
                f"{other.security} closed at {figure(own.close)} on {other.date}, which is {percent(gap)} off the "
                f"second source's {figure(other.close)}; the limit is {percent(limit)}"
            )
            day, about = scope.day_of(other.date), About("prices", other.date, (other.security,))
            yield Finding(day, "max_source_gap", other.security, message, holds=True, is_dated=True, about=about)
