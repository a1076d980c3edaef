"""What blends, futures indices and overlays share: each day's level is the last one's times a return."""

import datetime as dt
from abc import abstractmethod
from collections.abc import Mapping
from decimal import Decimal
from typing import Generic, NamedTuple, TypeVar, cast

from calculations.engine.calculator import Calculator, S
from calculations.engine.errors import CalculationError, NotYetKnown, blamed_on
from calculations.engine.facts import ALWAYS
from calculations.engine.market.calendars import next_open
from calculations.engine.market.market import Market
from calculations.engine.results import Constituent, DayReport, Open
from events.numbers import ONE, ZERO
from events.schemas.market import InterestRate
from indices.methodology.common import Methodology, Series
from indices.methodology.versions import Versions

M = TypeVar("M", bound=Methodology)
MONEY_MARKET_DAYS = 360


class Move(NamedTuple, Generic[S]):
    """From one close to the next. The first day has none before it."""

    before: S | None
    after: S


def cash(amount: Decimal, currency: str, fx: Decimal, level: Decimal) -> Constituent:
    """With the coming day's interest and fees already in it."""
    return Constituent("(cash)", ONE, currency, fx, amount, amount * fx, amount * fx / level if level else ZERO)


class DailyCalculator(Calculator[S], Generic[S, M]):
    def __init__(self, market: Market) -> None:
        super().__init__(market)
        self.versions = cast(Versions[M], market.versions)
        self.days: dict[dt.date, Move[S]] = {}

    @abstractmethod
    def reach(self, day: dt.date) -> dt.date:
        """The last date with a price for anything that the rules of `day` hold."""

    @abstractmethod
    def first(self, day: dt.date, levels: dict[str, Decimal]) -> S: ...

    @abstractmethod
    def advance(self, before: S, day: dt.date) -> S: ...

    @abstractmethod
    def describe(self, before: S | None, after: S, currency: str) -> DayReport: ...

    @abstractmethod
    def holdings(self, before: S, day: dt.date, series: Series) -> list[Constituent]:
        """What `day`'s level is the value of, at the last close's prices. Empty if it is no such sum."""

    def at_the_open(self, state: S, day: dt.date) -> Open:
        every = self.versions.on(day).series
        levels = {series: self.previous_level(state, series) for series in every}
        return Open(state.day, levels, {series: self.holdings(state, day, series) for series in every})

    def _calculates(self, day: dt.date) -> bool:
        with blamed_on(day):
            return self.market.calendars.calculates(self.versions.on(day), day)

    def _publish(self, before: S | None, after: S) -> S:
        for series in self.versions.on(after.day).series:
            self.output.publish(series, after.day, after.levels[str(series)])
        self.days[after.day] = Move(before, after)
        return after

    def start(self, levels: Mapping[Series, Decimal | None]) -> S | None:
        day = self.versions.first.start
        if not self._calculates(day):
            raise CalculationError(f"{self.market.code} starts on {day}, which is not a calculation day.")
        state = self.first(day, {str(series): level for series, level in levels.items() if level})
        return self._publish(None, state) if self.reach(day) >= day else None

    def next_day(self, state: S) -> dt.date:
        return next_open(state.day, self._calculates)

    def is_reached(self, state: S) -> bool:
        return self.reach(state.day) >= state.day

    def step(self, state: S, limit: dt.date) -> S | None:
        if state.day >= min(limit, max(self.reach(day) for day in (state.day, *self.versions.dates[1:]))):
            return None
        day = next_open(state.day, lambda day: day > limit or self._calculates(day))  # its calendar may end there
        if day > min(limit, self.reach(day)):
            return None
        with blamed_on(day):
            return self._publish(state, self.advance(state, day))

    def previous_level(self, before: S, series: Series) -> Decimal:
        """A series that a new version adds starts level with the index's first."""
        return before.levels.get(str(series), next(iter(before.levels.values())))

    def report(self, day: dt.date, currency: str) -> DayReport:
        return self.describe(*self.days[day], currency)

    def interest(self, name: str, day: dt.date) -> InterestRate:
        for since in (self.market.since, ALWAYS):
            if rate := self.market.facts.rows_about(InterestRate, name, since).latest(day):
                return rate
        raise NotYetKnown(f"There is no rate {name} on or before {day}. Record it in a rates file.")
