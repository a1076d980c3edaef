"""Ordinary dividends: what the index is owed, and what it is worth on the day that it counts."""

import datetime as dt
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from calculations.engine.errors import CalculationError, blamed_on
from calculations.engine.market.adjustments import shares_after
from calculations.engine.market.market import Market
from events.numbers import ONE, ZERO
from events.schemas.actions import Action
from indices.methodology.equity import Equity


@dataclass(frozen=True)
class Owed:
    """`gross` is the amount × the index shares of the ex-date. It counts on the first day from `due`."""

    due: dt.date
    security: str
    currency: str
    gross: Decimal
    tax_rate: Decimal
    events: tuple[int, ...]


def _owed(market: Market, rules: Equity, dividend: Action, shares: Decimal) -> Owed:
    security, due = dividend.security, market.actions.applied_on(dividend)
    countries = rules.dividends.pay_date_countries
    if countries and (country := market.field(security, "country", dividend.ex_date)) in countries:
        if dividend.pay_date is None:
            raise CalculationError(
                f"The dividend of {security} on {dividend.ex_date} has no pay_date, on which {country} dividends count."
            )
        due = dividend.pay_date
    tax = market.withholding(security, dividend.ex_date, rules.dividends.tax_table) if "net" in rules.returns else None
    currency = dividend.currency or market.currency_of(security)
    events = (dividend.position, tax.position) if tax else (dividend.position,)
    return Owed(due, security, currency, shares * (dividend.amount or ZERO), tax.rate if tax else ZERO, events)


def owed_over(
    market: Market, rules: Equity, index_shares: Mapping[str, Decimal], previous: dt.date, days: Sequence[dt.date]
) -> list[Owed]:
    """The members' dividends that go ex after `previous`, over days on which the holdings do not change."""
    if set(rules.returns) == {"price"}:
        return []
    found = []
    for dividend in market.actions.dividends_due(previous, days[-1]):
        if shares := index_shares.get(dividend.security):
            day = days[bisect_left(days, market.actions.applied_on(dividend))]
            if dividend.ex_date < day:  # ex on a holiday: shares issued since then did not earn it
                for later in market.actions.since_close(dividend.security, dividend.ex_date, day):
                    is_issue = later.action == "rights" and later.ex_date <= day and market.shares.is_taken_up(later)
                    if is_issue or later.action in {"split", "bonus"}:
                        shares /= shares_after(ONE, later)
            with blamed_on(day):
                found.append(_owed(market, rules, dividend, shares))
    return found


def worth(market: Market, owed: Sequence[Owed], currency: str, day: dt.date, source: str) -> dict[str, Decimal]:
    """The dividend value of each return type, converted straight from each dividend's own currency."""
    gross = net = ZERO
    for one in owed:
        value = one.gross * market.fx.rate(one.currency, currency, day, source, f"the dividend of {one.security}")
        gross += value
        net += value * (1 - one.tax_rate)
    return {"price": ZERO, "total": gross, "net": net}
