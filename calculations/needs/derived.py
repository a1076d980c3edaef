"""What blends, overlays and futures indices lack."""

import datetime as dt
from collections.abc import Iterator

from calculations.engine.derived.components import Source
from calculations.engine.derived.roll import Roll, contract_held
from calculations.engine.errors import CalculationError
from calculations.engine.facts import ALWAYS
from calculations.engine.market.market import Market
from calculations.needs.equity import check_field, members_of
from calculations.needs.market import Period, check_conversions, check_pair
from calculations.needs.report import Lacks, some
from indices.methodology.common import Methodology
from indices.methodology.derived import Futures, Overlay
from indices.methodology.phrases import add_months, days_of_month


def check_sources(market: Market, rules: Methodology, period: Period, lacks: Lacks) -> None:
    for name in dict.fromkeys(rules.sources()):
        with lacks.noting("component"):
            source = Source(market, name)
            check_conversions(market, rules, [source.currency], period, lacks)
            levels = len(source.dates(ALWAYS, period.first))
            warmup = rules.overlay.warmup if isinstance(rules, Overlay) else None
            if not levels:
                remedy = f"Calculate {source.series.code}" if source.series else "Record its closes"
                lacks.add("component", f"{name} has no level on or before {period.first}. {remedy}, or start later.")
            elif warmup and levels <= warmup:
                lacks.add("component", f"A warmup of {warmup} needs more levels of {name} than {levels}.")


def check_underlying_members(market: Market, rules: Overlay, period: Period, lacks: Lacks) -> None:
    """A hedge sells their currencies, and a fair value reads their factors."""
    if rules.overlay.type not in {"hedged", "fair_value"} or "/" not in rules.underlying:
        return
    with lacks.noting("component"):
        members = members_of(market, rules.underlying.partition("/")[0], period.first)
        currencies = {market.currencies[security] for security in members}
        check_conversions(market, rules, currencies, period, lacks)
        if rules.overlay.type == "fair_value":
            check_field(market, "fair_value_factor", members, period.last, lacks)
            return
        for currency in sorted(currencies):
            check_pair(market, rules, currency, rules.currency, period, lacks, tenor="1M")


def _holdings(market: Market, rules: Futures, period: Period) -> Iterator[tuple[dt.date, dt.date, int]]:
    """(first day needed, the month whose letter gives the contract, the year of its weight), for each roll's sides."""
    month = period.first.replace(day=1)
    while month <= period.last:
        days = [day for day in days_of_month(month) if market.calendars.expects_closes(rules.calendar, day)]
        rolling = days[rules.roll.first_day - 1 :][: rules.roll.days]
        if rolling and period.first < rolling[-1]:
            yield max(period.first, days[0]), month, add_months(month, -1).year
        if rolling and rolling[0] <= period.last:
            yield max(period.first, rolling[0]), add_months(month, 1), month.year
        month = add_months(month, 1)


def check_contracts(market: Market, rules: Futures, period: Period, lacks: Lacks) -> None:
    roll, holdings = Roll(market), list(_holdings(market, rules, period))
    check_conversions(market, rules, [rules.currency], period, lacks)
    for commodity, letters in rules.contracts.items():
        contracts: dict[str, str] = {}
        years = set()
        for day, month, year in holdings:
            contract = contract_held(letters, month)
            try:
                roll.settlement(commodity, contract, day)
            except CalculationError:
                contracts.setdefault(contract, f"{contract} by {day}")
            try:
                roll.production(commodity, year)
            except CalculationError:
                years.add(str(year))
        if contracts:
            lacks.add("settlements", f"No price of {commodity} {some(contracts.values())}.")
        if years:
            lacks.add("production", f"No weight of {commodity} for {', '.join(sorted(years))}.")
