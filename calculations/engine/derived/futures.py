"""A futures index: the return on yesterday's closing position, with or without interest on its collateral."""

import datetime as dt
from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache

from calculations.engine.derived.calculator import DailyCalculator, cash
from calculations.engine.derived.roll import Leg, Roll
from calculations.engine.errors import CalculationError
from calculations.engine.market.market import Market
from calculations.engine.results import Constituent, Contribution, DayReport, Term
from calculations.engine.state import Checkpoint
from events.numbers import ONE, ZERO, percent
from events.schemas.market import Settlement
from indices.methodology.common import Series
from indices.methodology.derived import Futures


@lru_cache(1024)
def bill_return(rate: Decimal) -> Decimal:
    """A day's return on a 91-day bill bought at a discount rate: 5% gives 0.000139784."""
    return (1 - rate * 91 / 360) ** (-ONE / 91) - 1


class FuturesCalculator(DailyCalculator[Checkpoint, Futures]):
    State = Checkpoint

    def __init__(self, market: Market) -> None:
        super().__init__(market)
        self.roll = Roll(market)
        self.position = lru_cache(None)(self.roll.position)

    def reach(self, day: dt.date) -> dt.date:
        settlements = self.market.facts.rows(Settlement, self.market.since).by("commodity")
        own = (settlements[name] for name in self.versions.on(day).contracts if name in settlements)
        return max((last.date for rows in own if (last := rows.latest(self.market.today))), default=dt.date.min)

    def price(self, leg: Leg, day: dt.date) -> Settlement:
        return self.roll.settlement(leg.commodity, leg.contract, day)

    def worth(self, position: Sequence[Leg], day: dt.date) -> Decimal:
        value = sum((leg.quantity * self.price(leg, day).price for leg in position), ZERO)
        if value <= 0:
            raise CalculationError(f"The contracts of {self.market.code} are worth nothing, or less, on {day}.")
        return value

    def _fx(self, currency: str, day: dt.date) -> Decimal:
        rules = self.versions.on(day)
        return self.market.fx.rate(rules.currency, currency, day, rules.fx_source(currency), self.market.code)

    def first(self, day: dt.date, levels: dict[str, Decimal]) -> Checkpoint:
        self.worth(self.position(day), day)
        return Checkpoint(day, levels)

    def advance(self, before: Checkpoint, day: dt.date) -> Checkpoint:
        rules, position = self.versions.on(day), self.position(before.day)
        self.worth(self.position(day), day)  # tonight's contracts must have prices too
        growth = {"excess": self.worth(position, day) / self.worth(position, before.day)}
        if rules.collateral and "total" in rules.returns:
            interest = bill_return(self.interest(rules.collateral, before.day).rate)
            growth["total"] = (growth["excess"] + interest) * (1 + interest) ** ((day - before.day).days - 1)
        return Checkpoint(
            day,
            {
                str(series): self.previous_level(before, series)
                * growth[series.return_type]
                * (self._fx(series.currency, day) / self._fx(series.currency, before.day))
                for series in rules.series
            },
        )

    def holdings(self, before: Checkpoint, day: dt.date, series: Series) -> list[Constituent]:
        rules, position = self.versions.on(day), self.position(before.day)
        level, fx, interest = self.previous_level(before, series), self._fx(series.currency, before.day), ZERO
        if rules.collateral and series.return_type == "total":
            interest = bill_return(self.interest(rules.collateral, before.day).rate)
        invested, worth = level / fx * (1 + interest) ** ((day - before.day).days - 1), self.worth(position, before.day)
        members = []
        for leg in position:
            settled, units = self.price(leg, before.day), leg.quantity * invested / worth
            value = units * settled.price * fx
            figures = settled.price, rules.currency, fx, units, value, value / level
            members.append(Constituent(leg.name, *figures, settled.date, (), leg.roll_weight))
        return [*members, cash(invested * interest, rules.currency, fx, level)] if interest else members

    def describe(self, before: Checkpoint | None, after: Checkpoint, currency: str) -> DayReport:
        rules, day = self.versions.on(after.day), after.day
        series, position, fx = Series(currency, rules.returns[0]), self.position(day), self._fx(currency, day)
        total, members = self.worth(position, day), []
        for leg in position:
            settled, value = self.price(leg, day), leg.quantity * self.price(leg, day).price
            events = (settled.position, self.roll.production(leg.commodity, leg.year).position)
            figures = (settled.price, rules.currency, fx, leg.quantity, value * fx, value / total)
            members.append(Constituent(leg.name, *figures, settled.date, events, leg.roll_weight))
        report = DayReport(day, before.day if before else None, currency, series.return_type, members)
        if before:
            held, level = self.position(before.day), self.previous_level(before, series)
            points = level / self.worth(held, before.day)
            for leg in held:
                move = self.price(leg, day).price - self.price(leg, before.day).price
                report.contributions.append(Contribution(leg.name, points * leg.quantity * move, ZERO))
            in_own_currency = after.levels[str(series)] * self._fx(currency, before.day) / fx
            if rules.collateral and "total" in rules.returns:
                rate = self.interest(rules.collateral, before.day)
                report.terms.append(
                    Term(f"The rate {rate.name}", f"{percent(rate.rate, 4)} as of {rate.date}", (rate.position,))
                )
            if series.return_type == "total":
                interest = in_own_currency - level - sum(part.price for part in report.contributions)
                report.contributions.append(Contribution("(interest)", interest, ZERO))
            if currency != rules.currency:
                report.contributions.append(
                    Contribution(f"({rules.currency})", ZERO, after.levels[str(series)] - in_own_currency)
                )
        return report
