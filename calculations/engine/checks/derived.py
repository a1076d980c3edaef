"""Checks on the days of blends, futures indices and overlays."""

import datetime as dt
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from calculations.engine.checks.findings import About, Finding, check_missing, check_move, on_a_shut_day, some
from calculations.engine.checks.fx import check_fx
from calculations.engine.checks.scope import Scope
from calculations.engine.checks.table import check_securities
from calculations.engine.derived.blend import BlendCalculator, BlendState
from calculations.engine.derived.calculator import DailyCalculator
from calculations.engine.derived.futures import FuturesCalculator
from calculations.engine.derived.overlay import OverlayCalculator, OverlayState
from calculations.engine.errors import NotYetKnown
from calculations.engine.state import Checkpoint
from events.numbers import ONE, ZERO
from indices.methodology.common import Series, Uses
from indices.methodology.phrases import DAY


def _components(
    calculator: BlendCalculator | OverlayCalculator, weights: Mapping[str, Decimal], previous: dt.date, day: dt.date
) -> Iterator[Finding]:
    """A published series has passed its own checks, so only recorded closes can hold the day."""
    market, rules = calculator.market, calculator.market.versions.on(day)
    due, missing = [], []
    for name in weights:
        source = calculator.sources[name]
        quote = source.quote(day)
        if source.series:
            due.append(name)
        else:
            yield from check_securities(Scope(market, rules.checks, Uses(), [name], previous, [day]))
            if market.calendars.expects_closes(market.exchanges_of([name], day)[0], day):
                due.append(name)
                if quote.date < day:
                    missing.append(name)
        if quote.date < day:
            about = About() if source.series else About("prices", day, (name,))
            yield Finding(
                day,
                "carried_level",
                name,
                f"{name} is carried from {quote.date}",
                incomplete=name in missing,
                about=about,
            )
    if missing:
        share = sum((weights[name] for name in missing), ZERO) / sum(weights[name] for name in due)
        yield from check_missing(day, missing, len(due), share, rules.checks.max_missing)
    yield from check_fx(market, rules, {calculator.sources[name].currency for name in weights}, previous, [day])


def _interest(
    calculator: DailyCalculator[Any, Any], name: str | None, previous: dt.date, day: dt.date
) -> Iterator[Finding]:
    if name and previous < day and (rate := calculator.interest(name, previous)).date < previous:
        yield Finding(day, "carried_rate", name, f"The rate {name} for {previous} is carried from {rate.date}")


def check_blend(calculator: BlendCalculator, before: BlendState, after: BlendState) -> Iterator[Finding]:
    rules = calculator.versions.on(after.day)
    for return_type in rules.returns:
        values = calculator.values(after.units, rules, Series(rules.currency, return_type), after.day)
        weights = {name: abs(value) for name, value in values.items() if name not in calculator.rates}
        yield from _components(calculator, weights, before.day, after.day)
    for name in rules.interest_rates():
        yield from _interest(calculator, name, before.day, after.day)


def check_futures(calculator: FuturesCalculator, before: Checkpoint, after: Checkpoint) -> Iterator[Finding]:
    day, price = after.day, calculator.price
    rules, held = calculator.versions.on(day), calculator.position(before.day)
    for leg in held:
        old, new = price(leg, before.day).price, price(leg, day).price
        yield from check_move(
            day, "max_move", leg.name, old, new, rules.checks.max_move, About("settlements", day, (leg.name,))
        )
    legs = {leg.name: leg for leg in (*calculator.position(day), *held)}
    for leg in legs.values():
        settled = price(leg, day)
        is_incoming = all(leg.name != other.name for other in held)
        is_shut = settled.date > before.day and calculator.market.calendars.is_known_to_be_shut(
            rules.calendar, settled.date
        )
        if is_incoming or is_shut:
            try:
                old = price(leg, settled.date - DAY).price
            except NotYetKnown:
                continue
            about = About("settlements", day, (leg.name,))
            if is_incoming:
                yield from check_move(day, "max_move", leg.name, old, settled.price, rules.checks.max_move, about)
            if is_shut and old != settled.price:
                yield on_a_shut_day(day, about._replace(date=settled.date), rules.calendar, old, settled.price)
    if missing := [name for name, leg in legs.items() if price(leg, day).date < day]:
        message, about = f"Carried, with no settlement: {some(missing, 50)}", About("settlements", day, tuple(missing))
        yield Finding(day, "carried_price", "", message, incomplete=True, about=about)
        value = sum((leg.quantity * price(leg, day).price for leg in held if leg.name in missing), ZERO)
        weight = value / calculator.worth(held, day)
        yield from check_missing(day, missing, len(legs), weight, rules.checks.max_missing, "settlement")
    if disrupted := [name for name in rules.contracts if calculator.roll.is_disrupted(name, day)]:
        yield Finding(day, "disrupted", "", f"Disrupted, and so not rolled: {some(disrupted)}")
    if "total" in rules.returns:
        yield from _interest(calculator, rules.collateral, before.day, day)
    yield from check_fx(calculator.market, rules, [rules.currency], before.day, [day])


def check_overlay(calculator: OverlayCalculator, before: OverlayState, after: OverlayState) -> Iterator[Finding]:
    rules = calculator.versions.on(after.day)
    yield from _components(calculator, {rules.underlying: ONE}, before.day, after.day)
    if not before.level:
        return
    for name in rules.interest_rates():
        yield from _interest(calculator, name, before.day, after.day)
    if after.hedged:
        for tenor in ("spot", "1M"):
            yield from check_fx(calculator.market, rules, after.hedged.notionals, before.day, [after.day], tenor)
