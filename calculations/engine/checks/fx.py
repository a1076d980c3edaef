"""Checks on FX rates."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from calculations.engine.checks.findings import About, Finding, check_move, figure
from calculations.engine.errors import CalculationError
from calculations.engine.market.fx import Daily, Rate
from calculations.engine.market.market import Market
from events.numbers import ZERO, percent
from events.schemas.currencies import major_unit
from indices.methodology.common import Checks, Methodology


class Pair(NamedTuple):
    base: str
    quote: str
    source: str = ""
    tenor: str = "spot"

    def __str__(self) -> str:
        words = [f"{self.base}/{self.quote}"]
        if self.source:
            words.append(f"({self.source})")
        if self.tenor != "spot":
            words.append(f"{self.tenor} forward")
        return " ".join(words)


def _rate(market: Market, pair: Pair, day: dt.date) -> Rate | None:
    try:
        return market.fx.quote(pair.base, pair.quote, day, pair.source, pair.tenor)
    except CalculationError:  # not quoted until the day that it is needed
        return None


def _off_another_route(routes: Mapping[str, Daily], limit: Decimal, pair: Pair, rate: Rate) -> str | None:
    for route, rates in routes.items():
        if (other := rates.get(rate.date)) and abs(rate.value - other.value) > limit * other.value:
            return (
                f"{pair} is {figure(rate.value)} on {rate.date}, which is {percent(abs(rate.value / other.value - 1))} "
                f"off {route}, {figure(other.value)}; the limit is {percent(limit)}"
            )
    return None


def check_pair(
    market: Market, limits: Checks, pair: Pair, previous: dt.date, days: Sequence[dt.date]
) -> Iterator[Finding]:
    name, before = str(pair), _rate(market, pair, previous)
    daily, routes = market.fx.daily(*pair), market.fx.routes(*pair)
    for day in days:
        if (rate := daily.get(day) or _rate(market, pair, day)) is None:
            continue
        old = before.value if before else ZERO
        if abs(rate.value - old) > limits.max_fx_move * old:
            yield from check_move(
                day, "max_fx_move", name, old, rate.value, limits.max_fx_move, About("fx", rate.date, pair)
            )
        is_new = not before or rate.date > before.date or previous == day
        if is_new and (message := _off_another_route(routes, limits.max_fx_gap, pair, rate)):
            yield Finding(
                day, "max_fx_gap", name, message, holds=True, is_dated=True, about=About("fx", rate.date, pair)
            )
        before = rate
        if rate.date < day:
            about = About("fx", day, pair)
            yield Finding(day, "carried_fx", name, f"{name} is carried from {rate.date}", incomplete=True, about=about)
            if (age := np.busday_count(rate.date, day)) > limits.max_fx_age:
                message = f"{name} is {age} business days old; the limit is {limits.max_fx_age}"
                yield Finding(day, "max_fx_age", name, message, holds=True, inputs=(str(rate.date),), about=about)


def check_fx(
    market: Market,
    rules: Methodology,
    held: Iterable[str],
    previous: dt.date,
    days: Sequence[dt.date],
    tenor: str = "spot",
) -> Iterator[Finding]:
    """The rates from each currency `held` into each of the index's own."""
    majors = {major_unit(currency)[0] for currency in held}
    for wanted in rules.currencies:
        for base in sorted(majors - {wanted}):
            yield from check_pair(
                market, rules.checks, Pair(base, wanted, rules.fx_source(wanted), tenor), previous, days
            )
