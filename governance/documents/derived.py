"""How blends, futures indices and overlays are calculated, in sentences."""

import calendar
from collections.abc import Iterator
from decimal import Decimal

from events.words import heading
from governance.documents.words import RETURNS, counted, listed, number, share, source
from indices.methodology.derived import MONTH_LETTERS, Blend, Component, Futures, Overlay, OverlayTerms

_FLOOR = "A level that reaches zero stays there."


def _sources(rules: Blend, part: Component) -> str:
    if len({part.source(name) for name in rules.returns}) == 1:
        return source(part.source(rules.returns[0]))
    return listed(f"{source(part.source(name))} (for this index's {RETURNS[name]})" for name in rules.returns)


def blend(rules: Blend) -> Iterator[str]:
    yield "The index holds these components:"
    for part in rules.components:
        sources = _sources(rules, part)
        held = f"cash, at the rate {part.cash} on an actual/360 basis" if part.cash else sources
        yield f"- {share(part.weight)}{' (a short position)' if part.weight < 0 else ''} in {held}."
    if rules.reset:
        yield "It goes back to these weights at every close."
    elif rules.reviews:
        yield "It goes back to these weights at each review. In between, they drift with the components' levels."
    else:
        yield "No review is scheduled, so the weights drift with the components' levels."
    yield _FLOOR


def futures(rules: Futures) -> Iterator[str]:
    yield (
        "The index holds futures in the quantities of the year's production weights. At the start of each month from "
        "January to December, it holds the next contract for delivery in:"
    )
    for commodity, letters in rules.contracts.items():
        months = ", ".join(calendar.month_abbr[MONTH_LETTERS.index(one) + 1] for one in letters)
        yield f"- {heading(commodity)}: {months}."
    yield (
        f"It rolls into the next month's contracts in equal parts over {counted(rules.roll.days, 'business day')}, "
        f"from business day {rules.roll.first_day} of the month. A commodity whose settlement is disrupted waits "
        "for its next undisrupted day."
    )
    yield "The excess return is the change in the value of the previous day's position, at settlement prices."
    if "total" in rules.returns:
        yield f"The total return adds interest at {rules.collateral}, taken as the discount rate of a 91-day bill."


def _financing(terms: OverlayTerms) -> Iterator[str]:
    if not terms.rate:
        yield "No interest is earned or paid on cash."
    elif terms.funded:
        yield f"Cash earns, and borrowing costs, the previous day's {terms.rate} rate, on an actual/360 basis."
    else:
        yield f"It is an excess return: the whole exposure is financed at the previous day's {terms.rate} (actual/360)."
    if terms.borrow:
        yield f"The short position also pays the {terms.borrow} rate for borrowed stock."
    yield _FLOOR


def overlay(rules: Overlay) -> Iterator[str]:
    terms = rules.overlay
    yield f"The underlying is {source(rules.underlying)}."
    if terms.type == "decrement":
        fee = f"{number(terms.points)} index points" if terms.points else share(terms.percent or Decimal(0))
        yield (
            f"The index earns the underlying's return, less {fee} a year. This is deducted for each calendar day, on "
            f"a year of {terms.days_in_year or 365} days. {_FLOOR}"
        )
    elif terms.type == "leveraged":
        yield (
            f"Each day the index earns {number(terms.factor or Decimal(0))} times the underlying's return. The "
            "exposure is reset daily, so the return over a longer period can be far from that multiple."
        )
        yield from _financing(terms)
    elif terms.target and terms.max_factor and terms.decays:
        lag = f", as measured {counted(terms.lag, 'day')} earlier" if terms.lag else ""
        yield (
            f"The index aims at a volatility of {share(terms.target)} a year. Its exposure is that target divided by "
            f"the underlying's volatility{lag}, and at most {share(terms.max_factor)}."
        )
        yield (
            "Volatility is the highest of the exponentially weighted estimates with decay factors of "
            f"{listed(map(number, terms.decays))}, at 252 days a year. Each starts from {terms.warmup} daily returns."
        )
        yield from _financing(terms)
    elif terms.type == "hedged":
        yield (
            f"The index earns the underlying's return in {rules.currency}, plus the result of selling its foreign "
            "currencies forward. The hedge is renewed on the last day of each month, at the currency weights of the "
            "day before, and is valued in between at a rate that runs from the forward to the spot."
        )
    else:
        yield "The level is the underlying's, with each member's price multiplied by that day's fair value factor."
