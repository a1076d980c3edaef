"""Ordinary dividends: what the index is owed, and what it is worth on the day that it counts."""

import datetime as dt
from bisect import bisect_left
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal

from calculations.engine.equity.opening import Opening
from calculations.engine.errors import CalculationError, blamed_on
from calculations.engine.market.adjustments import Ratio, shares_after
from calculations.engine.market.market import Market
from calculations.engine.mends import Mend
from calculations.engine.state import Owed
from events.numbers import ONE, ZERO
from events.schemas.actions import Action
from indices.methodology.equity import Equity
from indices.methodology.phrases import DAY


def _earning_part(market: Market, dividend: Action, that_day: Iterable[Action]) -> Decimal:
    """New shares from a rights issue get no dividend of the same ex-date: with 1 new for 4, it is 4/5."""
    part, prices, currency = ONE, market.prices, market.currency_of(dividend.security)
    for rights in that_day:
        if rights.action == "rights" and (price := prices.before(rights)):
            paid = prices.cash_in(dividend, currency) if dividend.action == "dividend" else ZERO
            is_in_the_money = prices.cash_in(rights, currency) < price - paid
            if is_in_the_money and market.facts.mends.applies(Mend.DIVIDEND_ON_NEW_RIGHTS_SHARES, dividend.ex_date):
                part /= shares_after(ONE, rights)
    return part


def _awaits_close(market: Market, dividend: Action) -> bool:
    """A suspended member's carried price still holds its dividend, which would otherwise count twice."""
    security, day = dividend.security, dividend.ex_date
    if market.prices.has_close(security, day) or not market.actions.is_suspended(security, day):
        return False
    return market.facts.mends.applies(Mend.DIVIDEND_WHILE_SUSPENDED, day)


def _owed(market: Market, rules: Equity, dividend: Action, shares: Decimal) -> Owed:
    security = dividend.security
    due = ex_date = market.actions.applied_on(dividend)
    is_special = dividend.action == "special_dividend"
    countries = () if is_special else rules.dividends.pay_date_countries
    if countries and (country := market.field(security, "country", dividend.ex_date)) in countries:
        if dividend.pay_date is None:
            raise CalculationError(
                f"The dividend of {security} on {dividend.ex_date} has no pay_date, on which {country} dividends count."
            )
        due = dividend.pay_date
    tax = market.withholding(security, dividend.ex_date, rules.dividends.tax_table) if "net" in rules.returns else None
    currency = dividend.currency or market.currency_of(security)
    events = (dividend.position, tax.position) if tax else (dividend.position,)
    rate = tax.rate if tax else ZERO
    awaits_close = security if not is_special and _awaits_close(market, dividend) else None
    return Owed(
        ex_date, due, security, currency, dividend.amount or ZERO, shares, rate, events, awaits_close, is_special
    )


def owed_over(
    market: Market, rules: Equity, index_shares: Mapping[str, Decimal], opening: Opening, days: Sequence[dt.date]
) -> list[Owed]:
    """The members' dividends that go ex from an opening on, over days on which the holdings do not change."""
    if set(rules.returns) == {"price"}:
        return []
    found, previous = [], opening.previous
    due = market.actions.dividends_due(previous, days[-1])
    if rules.dividends.tax_special and "net" in rules.returns:
        due = [*due, *(one for one in market.actions.due(previous, days[-1]) if one.action == "special_dividend")]
    earliest = min((dividend.ex_date for dividend in due), default=market.since)
    changes = market.actions.capital_changes(min(market.since, earliest)).by("security", "ex_date")
    for dividend in due:
        shares = index_shares.get(dividend.security)
        if (succession := opening.successions.get(dividend.security)) and dividend.ex_date <= days[0]:
            # The successor opens at a price that still holds this dividend.
            new, old = Ratio.of(succession)
            shares = index_shares.get(succession.other or "", ZERO) * old / new
        if shares:
            day = days[bisect_left(days, market.actions.applied_on(dividend))]
            if dividend.ex_date < day:  # ex on a holiday: shares issued since then did not earn it
                for later in market.actions.since_close(dividend.security, dividend.ex_date, day):
                    is_issue = later.action == "rights" and later.ex_date <= day and market.shares.is_taken_up(later)
                    if is_issue or later.action in {"split", "bonus"}:
                        shares /= shares_after(ONE, later)
            with blamed_on(day):
                if that_day := changes.get((dividend.security, dividend.ex_date)):
                    shares *= _earning_part(market, dividend, that_day)
                found.append(_owed(market, rules, dividend, shares))
    return found


def resumed(
    market: Market, opening: Opening, members: Collection[str], through: dt.date, owed: Iterable[Owed]
) -> Iterator[Owed]:
    """With a date for each whose member trades again by `through`, and without those that left in a carried price."""
    for one in owed:
        if not one.awaits_close:
            yield one
        elif one.awaits_close not in members:
            member = one.awaits_close
            if (succession := opening.successions.get(member)) and succession.other in members:
                handed_on = replace(one, awaits_close=succession.other, due=max(one.due, opening.day))
                yield from resumed(market, opening, members, through, [handed_on])
            elif any(move.gain and move.security == member for step in opening.steps for move in step.moves):
                yield replace(one, due=max(one.due, opening.day), awaits_close=None)
        elif traded := market.prices.first_close(one.awaits_close, max(one.ex_date, opening.previous + DAY), through):
            yield replace(one, due=max(one.due, traded), awaits_close=None)
        else:
            yield one


def worth(market: Market, owed: Sequence[Owed], currency: str, day: dt.date, source: str) -> dict[str, Decimal]:
    """The dividend value of each return type, converted straight from each dividend's own currency."""
    gross = net = ZERO
    for one in owed:
        rate = market.fx.rate(one.currency, currency, day, source, f"the dividend of {one.security}")
        value = one.shares * one.amount * rate
        counted = ZERO if one.is_special else value
        gross += counted
        net += counted - value * one.tax_rate
    return {"price": ZERO, "total": gross, "net": net}
