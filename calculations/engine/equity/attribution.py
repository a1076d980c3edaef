"""The constituents of an equity index at a close, and each one's contribution to the day's move."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal

from calculations.engine.equity import dividends
from calculations.engine.equity.spans import Span, opening_price
from calculations.engine.market.market import Market
from calculations.engine.results import Constituent, Contribution, DayReport, Term
from events.numbers import ZERO, fixed, percent, plain


def valued(
    market: Market,
    index_shares: Mapping[str, Decimal],
    day: dt.date,
    currency: str,
    source: str,
    given: Mapping[str, Decimal] | None = None,
) -> list[Constituent]:
    """Holdings at a day's prices (or those `given`) and FX, largest first."""
    securities = list(index_shares)
    prices, currencies = market.prices.on(securities, day, given), list(map(market.currency_of, securities))
    rates = {own: market.fx.quote(own, currency, day, source).value for own in dict.fromkeys(currencies)}
    values = [
        index_shares[security] * price * rates[own]
        for security, price, own in zip(securities, prices, currencies, strict=True)
    ]
    total = sum(values, ZERO)
    found = [
        Constituent(security, price, own, rates[own], index_shares[security], value, value / total)
        for security, price, own, value in zip(securities, prices, currencies, values, strict=True)
    ]
    return sorted(found, key=lambda member: (-member.weight, member.security))


def _traced(market: Market, member: Constituent, day: dt.date, currency: str, source: str) -> Constituent:
    """With the date of its price, and the events behind that and its FX rate."""
    last, rate = market.prices.last_close(member.security, day), market.fx.quote(member.currency, currency, day, source)
    events = (*(market.prices.events_behind(member.security, day) if last else ()), *rate.events)
    return replace(member, price_date=last.date if last else None, events=events)


def report_close(market: Market, span: Span, day: dt.date, currency: str) -> DayReport:
    previous, divisor = span.day_before(day), span.adjusted.divisors[currency]
    members = valued(market, span.index_shares, day, currency, span.rules.fx_source(currency))
    return DayReport(day, previous if previous < day else None, currency, "price", members, divisor=divisor)


def report_day(market: Market, span: Span, day: dt.date, currency: str) -> DayReport:
    """Price is the move at yesterday's FX; currency is the change in FX on today's price."""
    at, source = span.days.index(day), span.rules.fx_source(currency)
    previous, divisor = span.day_before(day), span.adjusted.divisors[currency]
    report = report_close(market, span, day, currency)
    report.constituents = members = [_traced(market, member, day, currency, source) for member in report.constituents]
    if report.previous:
        for member in members:
            old_price = opening_price(market, span, member.security, day)
            old_fx, points = market.fx.rate(member.currency, currency, previous, source), member.index_shares / divisor
            from_price, from_fx = (member.price - old_price) * old_fx, member.price * (member.fx - old_fx)
            report.contributions.append(Contribution(member.security, points * from_price, points * from_fx))
    if at == 0:
        exits = span.adjusted.exit_points.get(currency, {})
        report.contributions += [Contribution(security, points, ZERO) for security, points in exits.items()]
        report.divisor_changes = [change for change in span.adjusted.changes if change.currency == currency]
        causes = [*(step.cause for step in span.opening.rebalances), *(step.cause for step in span.opening.steps)]
        changed = {change.cause for change in report.divisor_changes}
        report.adjustments = [cause for cause in causes if cause not in changed]
    for owed in span.dividends.get(day, ()):
        rates_of = day if span.rules.dividends.reinvest == "close" else previous
        worth = dividends.worth(market, [owed], currency, rates_of, source)
        if owed.is_special:
            lost = f"{fixed(worth['net'] / divisor, 6)} points of net return"
            report.terms.append(Term(f"Tax on the special dividend of {owed.security}", lost, owed.events))
            continue
        gross = worth["total"] / divisor
        tax = f", taxed at {percent(owed.tax_rate, 4)}" if "net" in span.rules.returns else ""
        report.terms.append(Term(f"Dividend of {owed.security}", f"{fixed(gross, 6)} points{tax}", owed.events))
    report.terms.append(Term("Market value", f"{plain(Decimal(fixed(span.values[currency][at], 4)))} {currency}"))
    return report
