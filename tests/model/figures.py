"""Figures, worked out one session at a time."""

import calendar
from decimal import Context
from fractions import Fraction
from itertools import pairwise
from math import prod

from tests.model.market import DAY, latest
from tests.model.terms import ratio, share_ratio

DIGITS = Context(prec=50)


def sqrt(value):
    return Fraction(DIGITS.divide(value.numerator, value.denominator).sqrt(DIGITS))


def months_before(day, months):
    year, month = divmod(day.year * 12 + day.month - 1 - months, 12)
    return day.replace(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def sessions_to(market, security, day):
    """A year of them, oldest first."""
    days = (day - back * DAY for back in range(365, -1, -1))
    return [date for date in days if market.is_open(market.securities[security].exchange, date)]


def lineage(market, security, day):
    """The succession by which a new line began, if it did."""
    action = market.succeeds(security, day)
    return action if action and not latest(market.closes.get(security, []), action.ex_date - DAY) else None


def growth(market, security, previous, day):
    """A price ÷ the previous one, adjusted for the actions since."""
    succession = lineage(market, security, day.max)
    if succession and day < succession.ex_date:
        return growth(market, succession.security, previous, day)
    listing = succession.security if succession and previous < succession.ex_date else security
    price = market.price(listing, previous)
    for action in (action for action in market.actions if previous < action.ex_date <= day):
        if action == succession:
            listing, price = security, market.inherited(action, price)
        elif action.security == listing:
            price = market.adjusted(price, action)
    return market.price(security, day) / price


def growths(market, security, sessions):
    """None without a close on or before the first session."""
    succession = lineage(market, security, sessions[0].max)
    if not any(market.has_traded(s, sessions[0]) for s in [security, *([succession.security] if succession else [])]):
        return None
    return [growth(market, security, *pair) for pair in pairwise(sessions)]


def price_return(market, security, day, months, skip=0):
    start, sessions = months_before(day, months + skip), sessions_to(market, security, months_before(day, skip))
    daily = growths(market, security, sessions[sum(date <= start for date in sessions) - 1 :])
    return daily and prod(daily) - 1


def volatility(market, security, day, count):
    daily = growths(market, security, sessions_to(market, security, day)[-count - 1 :])
    return daily and sqrt(252 * sum((one - sum(daily) / count) ** 2 for one in daily) / (count - 1))


def dividend_yield(market, security, day, months):
    succession, paid = lineage(market, security, day), Fraction(0)
    listings = {security, succession and succession.security}
    for dividend in (a for a in market.actions if a.action == "dividend" and a.security in listings):
        if months_before(day, months) < dividend.ex_date <= day:
            stated = dividend.currency or market.currency(dividend.security)
            amount = dividend.amount * market.rate(stated, market.currency(security), dividend.ex_date, market.source)
            later = (a for a in market.actions if a.security in listings and dividend.ex_date < a.ex_date <= day)
            amount /= prod(share_ratio(a) for a in later if a.action in ("split", "bonus"))
            paid += amount if dividend.security == security else amount / ratio(succession)
    return paid / market.price(security, day)


def share(values):
    total = sum(value for value in values.values() if value is not None)
    return {s: value / total if value is not None and total else None for s, value in values.items()}


def zscore(values):
    known = [value for value in values.values() if value is not None]
    mean = sum(known) / len(known) if known else 0
    deviation = known and sqrt(sum((value - mean) ** 2 for value in known) / len(known))
    return {s: None if value is None else deviation and (value - mean) / deviation for s, value in values.items()}


FORMULAS = {
    "momentum": "price_return(1)",
    "earlier": "price_return(1, 1)",
    "risk": "volatility(10)",
    "income": "dividend_yield(1)",
    "part": "share(float_cap)",
    "z": "coalesce(clip(zscore(risk), -1, 1), 0)",
    "score": "1 + z if z >= 0 else 1 / (1 - z)",
}


def worked_out(market, population, day, currency):
    """FORMULAS, as {name: {security: value}}."""

    def each(function, *window):
        return {s: function(market, s, day, *window) for s in population}

    risk = each(volatility, 10)
    z = {s: Fraction(max(-1, min(value or 0, 1))) for s, value in zscore(risk).items()}
    return {
        "momentum": each(price_return, 1),
        "earlier": each(price_return, 1, 1),
        "risk": risk,
        "income": each(dividend_yield, 1),
        "part": share({s: market.field(s, "float_cap", day, currency) for s in population}),
        "z": z,
        "score": {s: 1 + value if value >= 0 else 1 / (1 - value) for s, value in z.items()},
    }
