"""How the engine asks for facts. A source answers for one fixed position of the log."""

import datetime as dt
from bisect import bisect_right
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from decimal import Decimal
from functools import cache, cached_property
from operator import attrgetter
from typing import Any, NamedTuple, Protocol, TypeVar, cast

from calculations.engine.mends import Mends
from events.schemas.actions import Action
from events.schemas.closes import Closes, DayCloses
from events.schemas.market import ShareRecord
from events.schemas.rows import R, Row
from indices.methodology.common import Series
from indices.schemas import CalendarYear

ALWAYS = dt.date.min
T = TypeVar("T")


class Table(list[R]):
    """Rows in date order, with lookups that are built once and shared by every index that reads the table."""

    @cached_property
    def days(self) -> list[dt.date]:
        return [row.day for row in self]

    @cached_property
    def _built(self) -> dict[Any, Any]:
        return {}

    def view(self, name: Any, build: Callable[[], T]) -> T:
        if name not in self._built:
            self._built[name] = build()
        return cast(T, self._built[name])

    def by(self, *columns: str) -> dict[Any, "Table[R]"]:
        if columns not in self._built:
            groups: dict[Any, Table[R]] = {}
            for key, row in zip(map(attrgetter(*columns), self), self, strict=True):
                if key not in groups:
                    groups[key] = Table()
                groups[key].append(row)
            self._built[columns] = groups
        return cast("dict[Any, Table[R]]", self._built[columns])

    def where(self, column: str, value: Any) -> "Table[R]":
        return self.by(column).get(value) or Table()

    def between(self, after: dt.date, through: dt.date) -> list[R]:
        return self[bisect_right(self.days, after) : bisect_right(self.days, through)]

    def latest(self, day: dt.date) -> R | None:
        at = bisect_right(self.days, day)
        return self[at - 1] if at else None

    def next_day(self, after: dt.date) -> dt.date:
        at = bisect_right(self.days, after)
        return self.days[at] if at < len(self) else dt.date.max


class PublishedLevel(NamedTuple):
    date: dt.date
    level: Decimal
    position: int


LevelRecord = Mapping[tuple[str, Series], Mapping[dt.date, PublishedLevel]]


class Facts(Protocol):
    """`since` lets a daily close load only recent facts. A source may return more than was asked for."""

    mends: Mends

    def rows(self, row_type: type[R], since: dt.date = ALWAYS) -> Table[R]: ...

    def rows_about(self, row_type: type[R], subject: str, since: dt.date = ALWAYS) -> Table[R]: ...

    def closes(self, since: dt.date = ALWAYS) -> Closes: ...

    def calendar(self, name: str, year: int) -> CalendarYear | None: ...

    def levels(self, code: str, series: Series, since: dt.date = ALWAYS) -> Sequence[PublishedLevel]: ...

    def capital_changes(self, since: dt.date) -> Table[Action]:
        """Everything but ordinary dividends, which far outnumber the rest and change no holding."""
        table = self.rows(Action, since)
        return table.view("capital", lambda: Table(row for row in table if row.action != "dividend"))

    def shares_before(self, day: dt.date) -> Table[ShareRecord]:
        """At least each security's last count and last IWF before a day."""
        return self.rows(ShareRecord)


def in_order(rows: Iterable[R]) -> Table[R]:
    return Table(sorted(rows, key=lambda row: (row.day, row.key())))


class MemoryFacts(Facts):
    """Facts held in memory."""

    def __init__(self, rows: Iterable[Row], prices: Sequence[DayCloses] = ()) -> None:
        by_kind: dict[type[Row], list[Row]] = {}
        for row in rows:
            by_kind.setdefault(type(row), []).append(row)
        self._tables = {row_type: in_order(own) for row_type, own in by_kind.items()}
        self._closes = Closes(prices)
        self.mends = Mends()
        self._levels: Callable[[], LevelRecord] = dict
        self._series: dict[tuple[str, Series], list[PublishedLevel]] = {}

    def with_levels(self, levels: Callable[[], LevelRecord], mend: int) -> "MemoryFacts":
        """The same facts with a published record, which is only put together if an index is built on it."""
        facts = copy(self)
        facts.mends = Mends(mend)
        facts._levels, facts._series = cache(levels), {}
        return facts

    def rows(self, row_type: type[R], since: dt.date = ALWAYS) -> Table[R]:
        return cast("Table[R]", self._tables.setdefault(row_type, Table()))

    def rows_about(self, row_type: type[R], subject: str, since: dt.date = ALWAYS) -> Table[R]:
        return self.rows(row_type).where("subject", subject)

    def closes(self, since: dt.date = ALWAYS) -> Closes:
        return self._closes

    def calendar(self, name: str, year: int) -> CalendarYear | None:
        return next(iter(self.rows(CalendarYear).by("calendar", "year").get((name, year), ())), None)

    def levels(self, code: str, series: Series, since: dt.date = ALWAYS) -> Sequence[PublishedLevel]:
        if (code, series) not in self._series:
            self._series[code, series] = sorted(self._levels().get((code, series), {}).values())
        return self._series[code, series]
