"""What an equity index holds, day by day. Levels and divisors are worked out from this in `equity`."""

import datetime as dt
from abc import ABC, abstractmethod
from decimal import Decimal
from functools import cached_property
from typing import cast

from calculations.engine.equity.opening import Opening
from calculations.engine.errors import CalculationError, blamed_on
from calculations.engine.market.calendars import days_between, next_open
from calculations.engine.market.market import Market
from calculations.engine.reviews.stages import Reviews
from calculations.engine.state import Composition
from events.schemas.market import Security
from indices.methodology.equity import Equity
from indices.methodology.phrases import DAY
from indices.methodology.versions import Versions

LONGEST_SPAN = 128 * DAY  # bounds memory, and the distance between checkpoints


class Portfolio(ABC):
    def __init__(self, market: Market) -> None:
        if not isinstance(market.versions.first, Equity):
            raise CalculationError(f"{market.code} is not an equity index, so it has no members to follow.")
        self.market = market
        self.versions = cast(Versions[Equity], market.versions)
        self._exchanges: tuple[object, dt.date, set[str]] = (None, dt.date.min, set())

    @cached_property
    def reviews(self) -> Reviews:
        return Reviews(self.market)

    @abstractmethod
    def start(self) -> Composition:
        """The holdings at the close of the first day."""

    @abstractmethod
    def opened(self, composition: Composition, day: dt.date, prices_children: bool) -> tuple[Composition, Opening]:
        """Apply everything that takes effect between the composition's close and the open of `day`."""

    def open(self, composition: Composition, day: dt.date) -> tuple[Composition, Opening]:
        """A child with no stated price joins at 0, which needs no close. If it is then traded, it needs one."""
        opened, opening = self.opened(composition, day, prices_children=False)
        if opening.trades_at_zero():
            return self.opened(composition, day, prices_children=True)
        return opened, opening

    @abstractmethod
    def close(self, composition: Composition, day: dt.date) -> Composition:
        """Move on to the close of one of the composition's quiet days."""

    @abstractmethod
    def next_change(self, composition: Composition, horizon: dt.date) -> dt.date:
        """No opening before this date changes anything. Nothing past `horizon` is looked at."""

    @abstractmethod
    def incoming(self, composition: Composition, day: dt.date) -> list[str]:
        """Securities that may join by the open of `day`."""

    @abstractmethod
    def pro_forma(self, composition: Composition) -> tuple[str, dict[str, Decimal]] | None:
        """The name and frozen shares of the next review that has been weighed."""

    def scheme_on(self, day: dt.date) -> str | None:
        return self.versions.on(day).scheme

    def runs_on(self, composition: Composition, day: dt.date) -> bool:
        """Whether the holdings are opened and valued on this day."""
        return self.publishes(composition, day)

    def publishes(self, composition: Composition, day: dt.date) -> bool:
        rules = self.versions.on(day)
        exchanges = self._exchanges_of(composition, day) if rules.calendar == "members" else ()
        try:  # not `blamed_on`, since this is called for every calendar day and a try costs nothing
            return self.market.calendars.calculates(rules, day, exchanges)
        except CalculationError as error:
            error.day = day
            raise

    def _exchanges_of(self, composition: Composition, day: dt.date) -> set[str]:
        members = composition.holdings.index_shares
        for review in composition.reviews:
            if review.frozen and review.dates.effective < day:
                members = review.frozen.index_shares
        listed = self.market.facts.rows(Security).latest(day)
        key = (members, listed.day if listed else day)
        if key[0] is not self._exchanges[0] or key[1] != self._exchanges[1]:
            self._exchanges = (*key, set(self.market.exchanges_of(members, day)))
        return self._exchanges[2]

    def next_day(self, composition: Composition, limit: dt.date = dt.date.max) -> dt.date:
        """Any day after `limit` will do, since the calendar may not be known there."""
        return next_open(composition.day, lambda day: day > limit or self.runs_on(composition, day))

    def quiet_days(self, composition: Composition, limit: dt.date) -> list[dt.date]:
        """The composition's day, and those after it through `limit` that open with the same holdings."""
        limit = min(limit, composition.day + LONGEST_SPAN)
        limit = min(limit, self.next_change(composition, limit) - DAY)
        return [composition.day, *(d for d in days_between(composition.day, limit) if self.runs_on(composition, d))]

    def advanced(self, composition: Composition | None, day: dt.date) -> Composition:
        """The composition at the last close on or before `day`, from an earlier one or from the start."""
        composition = composition or self.start()
        while True:
            following = composition.day + DAY
            while following <= day and not self.runs_on(composition, following):
                following += DAY
            if following > day:
                return composition
            with blamed_on(following):
                opened, _ = self.open(composition, following)
            composition = self.close(opened, self.quiet_days(opened, day)[-1])

    def _checked_start(self, composition: Composition) -> Composition:
        if not self.publishes(composition, composition.day):
            raise CalculationError(f"{self.market.code} starts on {composition.day}, which is not a calculation day.")
        return self.close(composition, composition.day)
