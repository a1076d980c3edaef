"""The engine's facts, read from events alone. Audits use these, so that they trust no derived table."""

import datetime as dt
from bisect import bisect_right
from decimal import Decimal
from typing import Any

from calculations.engine.facts import MemoryFacts, PublishedLevel
from events.schemas.chain import Entry
from events.schemas.closes import DayCloses
from events.schemas.payloads import decode
from events.schemas.prices import PACKED_VERSION, PricesRecorded, PricesWithdrawn
from events.schemas.rows import Recorded, Row, Rows
from indices.methodology.common import Series
from indices.schemas import CalendarYear, LevelsPublished


class History:
    """Fed events in order, it gives the facts as they stood at any position."""

    def __init__(self) -> None:
        self.publications: list[tuple[int, LevelsPublished]] = []
        self._rows: list[tuple[int, Rows[Row]]] = []
        self._prices: list[DayCloses] = []
        self._calendars: list[Row] = []
        self._dated: list[tuple[int, dt.date]] = []
        self._last: tuple[tuple[int, int, int], MemoryFacts] | None = None

    def read(self, entry: Entry) -> None:
        if (entry.type, entry.version) == (PricesRecorded.TYPE, PACKED_VERSION):
            self._add_closes(DayCloses.of_packed(entry.position, entry.payload))
        else:
            self.add(entry, decode(entry))

    def _add_closes(self, closes: DayCloses) -> None:
        self._prices.append(closes)
        self._dated.append((closes.position, closes.date))

    def add(self, entry: Entry, payload: Any) -> None:
        if isinstance(payload, LevelsPublished):
            self.publications.append((entry.position, payload))
        elif isinstance(payload, PricesRecorded | PricesWithdrawn):
            self._add_closes(DayCloses.of(entry.position, payload))
        elif isinstance(payload, Rows) and isinstance(payload.rows[0], CalendarYear):
            self._calendars += payload.rows
        elif isinstance(payload, Rows):
            for row in payload.rows:
                row.stamp(entry.position)
            self._rows.append((entry.position, payload))
            replaces = not isinstance(payload, Recorded) or payload.replaces  # the replaced row may be earlier
            self._dated.append((entry.position, dt.date.min if replaces else entry.date or dt.date.min))

    def earliest_fact(self, after: int, through: int) -> dt.date:
        """The earliest date that the facts recorded between two positions are about."""
        first, last = (bisect_right(self._dated, position, key=lambda item: item[0]) for position in (after, through))
        return min((day for _, day in self._dated[first:last]), default=dt.date.max)

    def levels_at(self, position: int) -> dict[tuple[str, Series], dict[dt.date, PublishedLevel]]:
        levels: dict[tuple[str, Series], dict[dt.date, PublishedLevel]] = {}
        for at, published in self.publications:
            if at > position:
                break
            if published.withdrawn:
                for own in (own for (code, _), own in levels.items() if code == published.index):
                    for day in published.withdrawn:
                        own.pop(day, None)
            for series in published.series:
                own = levels.setdefault((published.index, Series(series.currency, series.return_type)), {})
                for day in series.withdrawn or ():
                    own.pop(day, None)
                for day, level in zip(published.dates, series.levels, strict=True):
                    if isinstance(level, Decimal):
                        own[day] = PublishedLevel(day, level, at)
        return levels

    def at(self, position: int, mend: int) -> MemoryFacts:
        key = (
            bisect_right(self._rows, position, key=lambda item: item[0]),
            bisect_right(self._prices, position, key=lambda batch: batch.position),
            bisect_right(self.publications, position, key=lambda item: item[0]),
        )
        if self._last is None or self._last[0][:2] != key[:2]:
            rows: dict[tuple[str, str], Row] = {}
            for _, payload in self._rows[: key[0]]:
                for row in payload.rows:
                    if isinstance(payload, Recorded):
                        rows[row.KIND, row.key()] = row
                    else:
                        rows.pop((row.KIND, row.key()), None)
            self._last = key, MemoryFacts([*rows.values(), *self._calendars], self._prices[: key[1]])
        return self._last[1].with_levels(lambda: self.levels_at(position), mend)
