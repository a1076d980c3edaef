"""Lacks that any kind of index may have: calendar years, FX rates and interest rates."""

import datetime as dt
from collections.abc import Iterable
from typing import NamedTuple

from calculations.engine.errors import CalculationError
from calculations.engine.market.market import Market
from calculations.needs.report import Lacks
from events.schemas.market import InterestRate
from indices.methodology.common import Methodology


class Period(NamedTuple):
    first: dt.date
    last: dt.date


def check_calendars(market: Market, names: Iterable[str], period: Period, lacks: Lacks) -> None:
    for name in sorted(names):
        years = range(period.first.year, period.last.year + 1)
        if unknown := [str(year) for year in years if not market.calendars.knows(name, dt.date(year, 1, 1))]:
            lacks.add("sessions", f"The calendar {name} is not known for {', '.join(unknown)}.")


def check_pair(
    market: Market, rules: Methodology, held: str, wanted: str, period: Period, lacks: Lacks, *, tenor: str = "spot"
) -> None:
    source = rules.fx_source(wanted)
    try:
        market.fx.quote(held, wanted, period.first, source, tenor)
    except CalculationError as error:
        lacks.add("fx", str(error))
        return
    latest = market.fx.quote(held, wanted, period.last, source, tenor).date
    # The limit counts business days, which are never fewer than half of the days.
    if (period.last - latest).days > 2 * rules.checks.max_fx_age + 2:
        lacks.add(
            "fx", f"The {tenor} rates of {held}/{wanted} end on {latest}, and the index goes on to {period.last}."
        )


def check_conversions(market: Market, rules: Methodology, held: Iterable[str], period: Period, lacks: Lacks) -> None:
    for currency in sorted(held):
        for wanted in rules.currencies:
            check_pair(market, rules, currency, wanted, period, lacks)


def check_rates(market: Market, rules: Methodology, day: dt.date, lacks: Lacks) -> None:
    for name in rules.interest_rates():
        rates = market.facts.rows_about(InterestRate, name)
        if not rates.latest(day):
            begins = f" The first is of {rates[0].date}." if rates else ""
            lacks.add("rates", f"There is no rate {name} on or before {day}.{begins}")
