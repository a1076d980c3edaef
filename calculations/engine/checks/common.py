"""Checks that every kind of index shares."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

import numpy as np

from calculations.engine.checks.findings import Finding
from calculations.engine.errors import CalculationError
from calculations.engine.market.market import Market
from events.numbers import percent, plain, rounded
from events.schemas.currencies import major_unit
from indices.methodology.common import Methodology


def some(names: Sequence[str], most: int = 12) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def check_move(
    day: dt.date, check: str, name: str, before: Decimal, after: Decimal, limit: Decimal
) -> Iterator[Finding]:
    if before and abs(move := after / before - 1) > limit:
        old, new = (plain(rounded(value, 6)) for value in (before, after))
        message = f"{name} moved by {percent(move)}, from {old} to {new}; the limit is {percent(limit)}"
        yield Finding(day, check, name, message, holds=True)


def check_missing(
    day: dt.date, missing: Sequence[str], due: int, weight: Decimal, limit: Decimal, what: str = "close"
) -> Iterator[Finding]:
    if len(missing) > limit * due or weight > limit:
        message = (
            f"{len(missing)} of the {due} due to trade ({percent(weight)} by weight) have no {what}: {some(missing)}; "
            f"the limit is {percent(limit)}"
        )
        yield Finding(day, "max_missing", "", message, holds=True)


def check_fx(
    market: Market,
    rules: Methodology,
    held: Iterable[str],
    previous: dt.date,
    days: Sequence[dt.date],
    tenor: str = "spot",
) -> Iterator[Finding]:
    """The rates from each currency `held` into each of the index's own."""
    for wanted in rules.currencies:
        source = rules.fx_source(wanted)
        for base in sorted({major_unit(currency)[0] for currency in held} - {wanted}):
            pair = f"{base}/{wanted}" + (f" ({source})" if source else "")
            if tenor != "spot":
                pair += f" {tenor} forward"
            try:
                before = market.fx.quote(base, wanted, previous, source, tenor).value
            except CalculationError:  # first quoted on the day that it is needed
                before = Decimal(0)
            for day in days:
                rate = market.fx.quote(base, wanted, day, source, tenor)
                if abs(rate.value - before) > rules.checks.max_fx_move * before:
                    yield from check_move(day, "max_fx_move", pair, before, rate.value, rules.checks.max_fx_move)
                before = rate.value
                if rate.date < day:
                    yield Finding(day, "carried_fx", pair, f"{pair} is carried from {rate.date}", incomplete=True)
                    if (age := np.busday_count(rate.date, day)) > rules.checks.max_fx_age:
                        message = f"{pair} is {age} business days old; the limit is {rules.checks.max_fx_age}"
                        yield Finding(day, "max_fx_age", pair, message, holds=True)
