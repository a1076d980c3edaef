"""What a replay produces, and what each kind of index must do to produce it."""

import datetime as dt
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import ClassVar, Generic, TypeVar

from calculations.engine.market.market import Market
from calculations.engine.results import Constituent, DayReport, DivisorChange, Open
from calculations.engine.state import Checkpoint, Outdated, WeighedReview
from events.numbers import rounded
from indices.methodology.common import Series
from indices.schemas import LEVEL_PLACES

S = TypeVar("S", bound=Checkpoint)


@dataclass
class Output:
    levels: dict[Series, dict[dt.date, Decimal]] = field(default_factory=dict)
    divisor_changes: list[DivisorChange] = field(default_factory=list)
    holdings: list[tuple[dt.date, Mapping[str, Decimal]]] = field(default_factory=list)  # each from its date on
    reviews: dict[str, WeighedReview] = field(default_factory=dict)  # weighed, and not yet recorded
    outdated: dict[str, Outdated] = field(default_factory=dict)
    took_effect: dict[str, dt.date] = field(default_factory=dict)  # the first day under each review

    def publish(self, series: Series, day: dt.date, level: Decimal) -> None:
        self.levels.setdefault(series, {})[day] = rounded(level, LEVEL_PLACES)


class Calculator(ABC, Generic[S]):
    State: ClassVar[type[Checkpoint]]

    def __init__(self, market: Market) -> None:
        self.market, self.output = market, Output()

    @abstractmethod
    def start(self, levels: Mapping[Series, Decimal | None]) -> S | None:
        """The first day's close, at these levels. None if the data does not reach that day yet."""

    @abstractmethod
    def step(self, state: S, limit: dt.date) -> S | None:
        """One or more further days, through `limit` at most. None if there are no more."""

    @abstractmethod
    def next_day(self, state: S) -> dt.date: ...

    @abstractmethod
    def is_reached(self, state: S) -> bool:
        """Whether anything that it holds has a price on its day or later, as it must have had to get there."""

    @abstractmethod
    def report(self, day: dt.date, currency: str) -> DayReport:
        """One of the days that this calculator has been through, taken apart."""

    def at_the_close(self, day: dt.date, currency: str) -> DayReport:
        """At least the constituents and the divisor of `report`, for those who need no explanation."""
        return self.report(day, currency)

    @abstractmethod
    def at_the_open(self, state: S, day: dt.date) -> Open:
        """What the next day opens with."""

    def pro_forma(self, state: S, currency: str) -> tuple[str, list[Constituent]] | None:
        """The name of the review that has been weighed, and its frozen shares at the state's close."""
        return None
