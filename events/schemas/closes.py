"""Closes as arrays. No database here."""

import datetime as dt
from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import orjson

from events.schemas.packing import Ints
from events.schemas.prices import NO_CLOSE, NO_VOLUME, PricesRecorded, PricesWithdrawn, packed_columns


class DayCloses(NamedTuple):
    """One price event. A withdrawal is a batch of `NO_CLOSE`."""

    position: int
    date: dt.date
    roster: str  # the securities, a line each: most days have the same, so it is cheap to compare
    closes: Ints
    volumes: Ints | None

    @property
    def securities(self) -> list[str]:
        return self.roster.split("\n")

    @classmethod
    def of_packed(cls, position: int, payload: str, with_volumes: bool = True) -> "DayCloses":
        """Straight from the compact event, with no object for each close."""
        values = orjson.loads(payload)
        return cls(position, dt.date.fromisoformat(values["date"]), *packed_columns(values, with_volumes))

    @classmethod
    def of(cls, position: int, payload: PricesRecorded | PricesWithdrawn) -> "DayCloses":
        roster = "\n".join(payload.securities)
        if isinstance(payload, PricesWithdrawn):
            return cls(position, payload.date, roster, np.full(len(payload.securities), NO_CLOSE, np.int64), None)
        volumes = None if payload.volumes is None else np.array(payload.volumes, np.int64)
        return cls(position, payload.date, roster, np.array(payload.close_millionths, np.int64), volumes)


class Columns:
    """Numbers securities in the order first seen."""

    def __init__(self) -> None:
        self.of: dict[str, int] = {}
        self._rosters: dict[str, Ints] = {}

    def number(self, security: str) -> int:
        return self.of.setdefault(security, len(self.of))

    def for_roster(self, roster: str) -> Ints:
        if roster not in self._rosters:
            self._rosters[roster] = np.array([self.number(security) for security in roster.split("\n")], np.int64)
        return self._rosters[roster]


class Closes:
    """Dates × securities, in millionths, with corrections applied.

    Row 0 and the last column are empty. They stand for "before any date" and "any other security".
    """

    def __init__(self, batches: Sequence[DayCloses], with_volumes: Callable[[], Iterable[DayCloses]] | None = None):
        self.dates = [dt.date.min, *sorted({batch.date for batch in batches})]
        self.row_of = {day: row for row, day in enumerate(self.dates)}
        self._columns = Columns()
        self._events: dict[dt.date, list[tuple[int, Ints]]] = {}
        self._with_volumes = with_volumes or (lambda: batches)
        for batch in batches:
            self._events.setdefault(batch.date, []).append((batch.position, self._columns.for_roster(batch.roster)))
        self.column_of = self._columns.of
        self.traded = np.zeros((len(self.dates), len(self.column_of) + 1), np.int64)
        for batch in batches:
            self.traded[self.row_of[batch.date]][self._columns.for_roster(batch.roster)] = batch.closes

    @cached_property
    def latest(self) -> Ints:
        """Each security's latest close on or before each date."""
        latest = self.traded
        for row in (np.flatnonzero(~self.traded[2:, :-1].all(axis=1)) + 2).tolist():
            if latest is self.traded:
                latest = latest.copy()
            np.copyto(latest[row], latest[row - 1], where=latest[row] == NO_CLOSE)
        return latest

    @cached_property
    def volumes(self) -> Ints:
        volumes = np.full_like(self.traded, NO_VOLUME)
        for batch in self._with_volumes():
            given = NO_VOLUME if batch.volumes is None else batch.volumes
            volumes[self.row_of[batch.date], self._columns.for_roster(batch.roster)] = given
        return volumes

    @cached_property
    def first_rows(self) -> Ints:
        """That of each security's first close, or 0."""
        return np.asarray((self.traded != NO_CLOSE).argmax(axis=0))

    def row_at(self, day: dt.date) -> int:
        """The row of the latest date on or before `day`."""
        return bisect_right(self.dates, day) - 1

    def columns(self, securities: Iterable[str]) -> Ints:
        column_of = self.column_of.get
        return np.array([column_of(security, -1) for security in securities], np.int64)

    def last_close(self, security: str, day: dt.date) -> tuple[dt.date, int] | None:
        row, column = self.row_at(day), self.column_of.get(security, -1)
        if not self.traded[row, column]:
            earlier = np.flatnonzero(self.traded[:row, column])
            if not earlier.size:
                return None
            row = int(earlier[-1])
        return self.dates[row], int(self.traded[row, column])

    def position_of(self, security: str, day: dt.date) -> int:
        """The event that gave this security its close of this day."""
        column, (first, *later) = self.column_of[security], self._events[day]
        return next((position for position, columns in reversed(later) if column in columns), first[0])
