"""The engine's entry point: facts and an optional checkpoint in; levels, holdings and divisor changes out."""

import datetime as dt
from collections.abc import Collection
from dataclasses import dataclass, replace
from decimal import Decimal, localcontext
from functools import cached_property
from typing import Any

from calculations.engine.calculator import Calculator, Output
from calculations.engine.checks.findings import Finding
from calculations.engine.checks.replays import findings_of
from calculations.engine.derived.blend import BlendCalculator
from calculations.engine.derived.futures import FuturesCalculator
from calculations.engine.derived.overlay import OverlayCalculator
from calculations.engine.equity.calculator import EquityCalculator
from calculations.engine.errors import CalculationError, blamed_on
from calculations.engine.facts import Facts
from calculations.engine.market.market import Market
from calculations.engine.state import Checkpoint
from events.numbers import EXACT
from events.progress import stage
from indices.methodology.common import Series
from indices.methodology.phrases import DAY
from indices.schemas import Cessation

CALCULATORS: dict[str, type[Calculator[Any]]] = {
    "equity": EquityCalculator,
    "blend": BlendCalculator,
    "futures": FuturesCalculator,
    "overlay": OverlayCalculator,
}
_BETWEEN_CHECKPOINTS = 80 * DAY


@dataclass
class Replay:
    calculator: Calculator[Any]
    checkpoints: list[Checkpoint]  # a few a year, then the last day
    state: Checkpoint | None  # at the last day, or the checkpoint that it resumed from

    @property
    def output(self) -> Output:
        return self.calculator.output

    @property
    def days(self) -> list[dt.date]:
        return sorted({day for levels in self.output.levels.values() for day in levels})

    def findings(self, after: dt.date = dt.date.min) -> list[Finding]:
        with localcontext(EXACT):
            return sorted(set(findings_of(self.calculator, after)))

    @cached_property
    def _following(self) -> dt.date | None:
        try:
            return self.calculator.next_day(self.state) if self.state else self.calculator.market.versions.first.start
        except CalculationError:
            return None

    def has_ceased(self) -> bool:
        market = self.calculator.market
        return self._following is not None and self._following > _last_day(market.facts, market.code)

    def first_day_after(self, today: dt.date) -> dt.date | None:
        """The next calculation day, if it has not begun and yet has closes."""
        day, market = self.next_day(), self.calculator.market
        if not self.state or day is None or day <= today:
            return None
        usual, market.today = market.today, dt.date.max
        try:
            return day if self.calculator.is_reached(replace(self.state, day=day)) else None
        finally:
            market.today = usual

    def next_day(self) -> dt.date | None:
        """The next calculation day, unless the index has ceased or its calendar does not reach so far."""
        return None if self.has_ceased() else self._following


def _last_day(facts: Facts, code: str) -> dt.date:
    return min((row.date for row in facts.rows_about(Cessation, code)), default=dt.date.max)


def calculator_for(facts: Facts, code: str, resumed_at: dt.date | None = None) -> Calculator[Any]:
    market = Market(facts, code, resumed_at)
    return CALCULATORS[market.versions.first.kind](market)


def replay(
    facts: Facts,
    code: str,
    through: dt.date | None = None,
    checkpoint: Checkpoint | None = None,
    *,
    without_closes: bool = False,
    today: dt.date = dt.date.max,
    stops: Collection[dt.date] = (),
) -> Replay:
    """Calculate an index through the last day that its data reaches, or through an earlier day.

    `without_closes` goes on to `through` on carried prices, as an indicative level must. Closes dated after
    `today` are taken to be mistakes: no day is calculated for their sake. Each of `stops` gets a checkpoint too.
    """
    limit = min(through or dt.date.max, _last_day(facts, code), today)
    with localcontext(EXACT):
        calculator = calculator_for(facts, code, checkpoint.day if checkpoint else None)
        calculator.market.today = today
        if without_closes:
            calculator.market.prices.assumed_through = limit
        if checkpoint:
            return _run(calculator, checkpoint, limit, [], stops)
        rules = calculator.market.versions.first
        first = None
        if rules.start <= limit:
            with blamed_on(rules.start):
                first = calculator.start(_first_levels(facts, code))
        return _run(calculator, first, limit, [first], stops) if first else Replay(calculator, [], None)


def _run(
    calculator: Calculator[Any],
    state: Checkpoint,
    limit: dt.date,
    checkpoints: list[Checkpoint],
    stops: Collection[dt.date] = (),
) -> Replay:
    first = kept = state
    at_most = (limit - first.day).days if limit < dt.date.max else None
    with stage(f"Replaying {calculator.market.code}", at_most, "days") as replaying:
        for stop in (*sorted(day for day in stops if day < limit), limit):
            while following := calculator.step(state, stop):
                state = following
                replaying.done = (state.day - first.day).days
                if state.day - kept.day >= _BETWEEN_CHECKPOINTS and state.is_whole():
                    checkpoints.append(kept := state)
            if state is not kept:
                checkpoints.append(kept := state)
    return Replay(calculator, checkpoints, state)


def _first_levels(facts: Facts, code: str) -> dict[Series, Decimal | None]:
    """The base value; or, for a history that starts earlier, the levels from which each series arrives at it."""
    trial = calculator_for(facts, code)
    rules = trial.market.versions.first
    levels = {series: rules.base.level_of(series) for series in rules.series}
    if rules.start == rules.base.date or not rules.base.value:
        return levels
    first = trial.start(levels)
    reached = _run(trial, first, rules.base.date, []).state if first else None
    if not reached or reached.day != rules.base.date or not all(reached.levels.values()):
        raise CalculationError(
            f"The history of {code} cannot be scaled: there is no level on its base date, {rules.base.date}."
        )
    return {
        series: value and value * value / reached.levels.get(str(series), value) for series, value in levels.items()
    }
