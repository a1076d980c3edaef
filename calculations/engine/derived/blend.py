"""The weighted return method: units of each component are set at a review, and the level moves with their value."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import cast

from calculations.engine.derived.calculator import MONEY_MARKET_DAYS, DailyCalculator
from calculations.engine.derived.components import Cash, Sources
from calculations.engine.errors import CalculationError
from calculations.engine.market.market import Market
from calculations.engine.results import Cause, Constituent, Contribution, DayReport, Term
from calculations.engine.reviews.schedule import Schedule
from calculations.engine.reviews.stages import WEIGHT_PLACES
from calculations.engine.state import Checkpoint, Holdings, Outdated, PendingReview, ReviewDates
from events.numbers import ONE, ZERO, percent, rounded
from indices.methodology.common import Series
from indices.methodology.derived import Blend, cash_name
from indices.methodology.phrases import DAY
from indices.schemas import ReviewOutcome

Units = dict[str, Decimal]  # by source


@dataclass(frozen=True)
class BlendState(Checkpoint):
    units: Units
    reviews: tuple[PendingReview, ...] = ()

    def pending(self) -> tuple[PendingReview, ...]:
        return self.reviews

    def under_way(self) -> list[ReviewDates]:
        return [review.dates for review in self.reviews]


@dataclass(frozen=True)
class _Weighed:
    dates: ReviewDates
    recordable: ReviewOutcome

    def outcome(self) -> ReviewOutcome:
        return self.recordable


def _held(rules: Blend, return_type: str) -> list[str]:
    return [component.source(return_type) for component in rules.components]


class BlendCalculator(DailyCalculator[BlendState, Blend]):
    State = BlendState

    def __init__(self, market: Market) -> None:
        super().__init__(market)
        self.sources, self._schedule = Sources(market), Schedule(market)
        self.rates = {cash_name(rate): rate for rules in self.versions for rate in rules.interest_rates()}
        self.sources.update({name: Cash(market, name) for name in self.rates})

    def _accrued(self, units: Units, previous: dt.date, day: dt.date) -> Units:
        """Three days at 3.6% make 100 of cash 100.03."""
        years = Decimal((day - previous).days) / MONEY_MARKET_DAYS
        rates = {name: self.interest(rate, previous).rate for name, rate in self.rates.items() if name in units}
        return units | {name: rounded(units[name] * (1 + rate * years), 30) for name, rate in rates.items()}

    def reach(self, day: dt.date) -> dt.date:
        return max(self.sources[name].last_date() for name in self.versions.on(day).sources())

    def _weigh(self, rules: Blend, day: dt.date) -> Units:
        """Half of a blend in a component at 200 is 0.0025 units."""
        units = {}
        for component in rules.components:
            for name in map(component.source, rules.returns):
                if not (value := self.sources[name].value(rules.currency, day)):
                    raise CalculationError(f"{name} is at zero on {day}, so it cannot be given a weight.")
                units[name] = rounded(component.weight / value, 30)
        return units

    def values(self, units: Mapping[str, Decimal], rules: Blend, series: Series, day: dt.date) -> Units:
        return {
            name: units[name] * self.sources[name].value(series.currency, day)
            for name in _held(rules, series.return_type)
        }

    def _weights(self, units: Mapping[str, Decimal], rules: Blend, day: dt.date) -> Units:
        values = self.values(units, rules, rules.series[0], day)
        total = sum(values.values(), ZERO) or ONE
        return {name: value / total for name, value in values.items()}

    def _frozen(self, dates: ReviewDates, held: Units) -> PendingReview:
        rules = cast(Blend, self._schedule.rule(dates.name)[0])
        units, recorded = self._weigh(rules, dates.weigh), self._schedule.recorded(dates)
        if recorded:
            # A return type that a version has added since has no recorded units.
            stands = units | dict(zip(recorded.securities, recorded.index_shares, strict=True))
            gap, name = max((abs(units[name] / stands[name] - 1), name) for name in units)
            if gap > Decimal("1e-6"):
                difference = f"the components' units would differ, most for {name}: by {percent(gap, 4)}"
                self.output.outdated[dates.name] = Outdated(
                    difference, recorded, self._weighed(rules, dates, units, held)
                )
            return PendingReview(dates, frozen=Holdings(stands), events=(recorded.position,))
        self.output.reviews[dates.name] = self._weighed(rules, dates, units, held)
        return PendingReview(dates, frozen=Holdings(units))

    def _weighed(self, rules: Blend, dates: ReviewDates, units: Units, held: Units) -> _Weighed:
        now, before = (
            self._weights(units, rules, dates.weigh),
            self._weights(held, self.versions.on(dates.weigh), dates.weigh),
        )
        weights = [rounded(now.get(name, ZERO), WEIGHT_PLACES) for name in units]
        outcome = ReviewOutcome(
            index=self.market.code,
            review=dates.name,
            select=dates.select,
            weigh=dates.weigh,
            announce=dates.announce,
            effective=dates.effective,
            basis=dates.basis,
            securities=list(units),
            index_shares=list(units.values()),
            counts=[None] * len(units),
            iwfs=[ONE] * len(units),
            uncapped_weights=weights,
            weights=weights,
            previous_weights={name: rounded(before.get(name, ZERO), WEIGHT_PLACES) for name in held},
            verdicts=[],
        )
        return _Weighed(dates, outcome)

    def _with_weighed(self, state: BlendState, after: dt.date, through: dt.date) -> BlendState:
        """A blend's select date only appears in its schedule, so a review counts from its weighing."""
        due = self._schedule.reviews(after, through, weighing=True)
        return (
            replace(state, reviews=(*state.reviews, *(self._frozen(dates, state.units) for dates in due)))
            if due
            else state
        )

    def first(self, day: dt.date, levels: dict[str, Decimal]) -> BlendState:
        return self._with_weighed(BlendState(day, levels, self._weigh(self.versions.first, day)), day - DAY, day)

    def _opened(self, before: BlendState, day: dt.date) -> BlendState:
        """With the units that `day` is valued on."""
        rules, old_rules = self.versions.on(day), self.versions.on(before.day)
        state = self._with_weighed(before, before.day, day - DAY)
        units = state.units
        for review in state.reviews:
            if review.frozen and review.dates.effective < day:
                units, self.output.took_effect[review.dates.name] = review.frozen.index_shares, day
        has_changed = (rules.components, rules.returns) != (old_rules.components, old_rules.returns)
        if has_changed or rules.reset or old_rules.reset:
            units = self._weigh(rules, before.day)
        return replace(state, units=units)

    def holdings(self, before: BlendState, day: dt.date, series: Series) -> list[Constituent]:
        units, level = self._opened(before, day).units, self.previous_level(before, series)
        earning = self._accrued(units, before.day, day)
        return self._worth(level, units, self.versions.on(day), series, before.day, earning)

    def advance(self, before: BlendState, day: dt.date) -> BlendState:
        rules, state = self.versions.on(day), self._opened(before, day)
        units, levels = self._accrued(state.units, before.day, day), {}
        for series in rules.series:
            then = sum(self.values(state.units, rules, series, before.day).values(), ZERO)
            now, level = sum(self.values(units, rules, series, day).values(), ZERO), self.previous_level(before, series)
            if then < 0 < level:
                raise CalculationError(
                    f"The units that take effect on {day} are worth less than nothing. Weigh them again."
                )
            levels[str(series)] = max(level * now / then, ZERO) if then > 0 else ZERO
        waiting = tuple(
            replace(review, frozen=Holdings(self._accrued(review.frozen.index_shares, before.day, day)))
            for review in state.reviews
            if review.frozen and review.dates.effective >= day
        )
        return self._with_weighed(BlendState(day, levels, units, waiting), day - DAY, day)

    def _worth(
        self, level: Decimal, units: Units, rules: Blend, series: Series, day: dt.date, shown: Units | None = None
    ) -> list[Constituent]:
        """The components, scaled so that `units` are worth the level. Those `shown` may have interest added."""
        values = self.values(units, rules, series, day)
        scale = level / (sum(values.values(), ZERO) or ONE)
        return [
            self.sources[name].constituent((shown or units)[name] * scale, level, series.currency, day)
            for name in values
        ]

    def _members(self, units: Units, rules: Blend, state: BlendState, currency: str) -> list[Constituent]:
        series = Series(currency, rules.returns[0])
        return self._worth(state.levels.get(str(series), ONE), units, rules, series, state.day)

    def describe(self, before: BlendState | None, after: BlendState, currency: str) -> DayReport:
        rules = self.versions.on(after.day)
        members = self._members(after.units, rules, after, currency)
        report = DayReport(after.day, before.day if before else None, currency, rules.returns[0], members)
        if before is None:
            return report
        opened = self._opened(before, after.day).units
        for member in members:
            source, units = self.sources[member.security], member.index_shares
            old_level, old_fx = source.quote(before.day).level, source.fx(currency, before.day)
            if member.security in self.rates:
                old_level *= opened[member.security] / after.units[member.security]
                rate = self.interest(self.rates[member.security], before.day)
                words = f"{percent(rate.rate, 4)} as of {rate.date}"
                report.terms.append(Term(f"The rate {rate.name}", words, (rate.position,)))
            parts = units * (member.price - old_level) * old_fx, units * member.price * (member.fx - old_fx)
            report.contributions.append(Contribution(member.security, *parts))
        if before.units != opened:
            events = tuple(at for review in before.reviews for at in review.events)
            report.adjustments.append(Cause("review", "The components' units were set anew", events))
        return report

    def pro_forma(self, state: BlendState, currency: str) -> tuple[str, list[Constituent]] | None:
        for review in (review for review in state.reviews if review.frozen):
            assert review.frozen
            rules = cast(Blend, self._schedule.rule(review.dates.name)[0])
            return review.dates.name, self._members(review.frozen.index_shares, rules, state, currency)
        return None
