"""The engine's facts, read from the derived tables as they stood at one position."""

import datetime as dt
import threading
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple, TypeVar, cast

from calculations.engine.facts import ALWAYS, Facts, PublishedLevel, Table
from calculations.engine.mends import LATEST, Mends
from events import log
from events.models import Watermark
from events.schemas.actions import Action
from events.schemas.chain import Anchor
from events.schemas.closes import Closes
from events.schemas.market import Session, ShareRecord
from events.schemas.rows import R
from events.storage.statements import compiled
from events.tables import facts, price_store
from indices import calendars, published
from indices.methodology.common import Series
from indices.schemas import CalendarYear

T = TypeVar("T")


class _Loaded(NamedTuple):
    mark: str | None
    since: dt.date
    value: Any


class _Key(NamedTuple):
    kind: str
    subject: str | None
    part: str = ""


_PRICES = _Key("prices", None)

# A worker closes many indices on the same market data, so the last load of each kind is kept until it changes.
# So are the last few about one index or rate, which a close asks for several times.
_shared: dict[_Key, _Loaded] = {}
_shared_lock = threading.Lock()
_SHARED_CELLS = 30_000_000
_SHARED_LOADS = 200
_watermarks = compiled(lambda: Watermark.objects.values_list("topic", "position", "hash"))


def forget_loaded_facts() -> None:
    _shared.clear()


def _share(key: _Key, loaded: _Loaded) -> None:
    with _shared_lock:
        _shared[key] = loaded
        if len(_shared) > _SHARED_LOADS:
            del _shared[next(old for old in _shared if old.subject is not None)]


class StoredFacts(Facts):
    def __init__(self, position: int | None = None, mend: int = LATEST) -> None:
        self.mends = Mends(mend)
        self.position = log.head().position if position is None else position
        self.kinds_read: set[str] = set()
        self.indices_read: set[str] = set()
        self.new_calendars: list[CalendarYear] = []  # taken from a library: record them before publishing
        self._marks = {topic: Anchor(at, hash_) for topic, at, hash_ in _watermarks()}
        self._loaded: dict[Any, _Loaded] = {}
        self._calendars: dict[tuple[str, int], CalendarYear | None] = {}

    def topics_since(self, position: int) -> set[str]:
        return {topic for topic, newest in self._marks.items() if newest.position > position}

    def _own(self, key: Any, since: dt.date, load: Callable[[dt.date], T]) -> T:
        found = self._loaded.get(key)
        if found is None or found.since > since:
            since = since if found is None else ALWAYS  # asked twice: rather one large load than many
            found = self._loaded[key] = _Loaded(None, since, load(since))
        return cast(T, found.value)

    def _with_others(self, key: _Key, since: dt.date, load: Callable[[dt.date], T]) -> T:
        found = self._loaded.get(key)
        if found is None or found.since > since:
            self.kinds_read.add(key.kind)
            newest = self._marks.get(key.kind, Anchor())
            mark = newest.hash if newest.position <= self.position else None
            found = _shared.get(key) if mark else None
            if found is None or found.mark != mark or found.since > since:
                since = ALWAYS if key in self._loaded and key.kind != "prices" else since
                found = _Loaded(mark, since, load(since))
                if mark and (not isinstance(found.value, Closes) or found.value.traded.size < _SHARED_CELLS):
                    _share(key, found)
            self._loaded[key] = found
        return cast(T, found.value)

    def _select(self, row_type: type[R], subject: str | None, since: dt.date) -> Table[R]:
        def load(first: dt.date) -> Table[R]:
            if row_type.KIND not in self._marks:
                return Table()
            return Table(facts.recorded(row_type, subject=subject, since=first, as_known=self.position))

        return self._with_others(_Key(row_type.KIND, subject), since, load)

    def rows(self, row_type: type[R], since: dt.date = ALWAYS) -> Table[R]:
        found = self._loaded.get((row_type.KIND, None, ""))  # equal to its _Key, and quicker to make
        return found.value if found and found.since <= since else self._select(row_type, None, since)

    def rows_about(self, row_type: type[R], subject: str, since: dt.date = ALWAYS) -> Table[R]:
        if "index" in row_type.__dataclass_fields__:
            self.indices_read.add(subject)
        return self._select(row_type, subject, since)

    def _has_loaded(self, row_type: type[R], since: dt.date) -> bool:
        found = self._loaded.get((row_type.KIND, None, ""))
        return found is not None and found.since <= since

    def capital_changes(self, since: dt.date) -> Table[Action]:
        if self._has_loaded(Action, since):
            return super().capital_changes(since)
        key = _Key(Action.KIND, None, "capital")
        return self._with_others(key, since, lambda first: Table(facts.capital_changes(first, self.position)))

    def shares_before(self, day: dt.date) -> Table[ShareRecord]:
        if self._has_loaded(ShareRecord, ALWAYS):
            return super().shares_before(day)
        key = _Key(ShareRecord.KIND, str(day), "before")
        return self._with_others(key, ALWAYS, lambda _: Table(facts.last_share_records(day, self.position)))

    def closes(self, since: dt.date = ALWAYS) -> Closes:
        return self._with_others(_PRICES, since, lambda first: price_store.closes(first, as_known=self.position))

    def _recorded_years(self, name: str) -> list[CalendarYear]:
        key, mark = _Key("calendar years", name), self._marks.get(CalendarYear.KIND, Anchor()).hash
        found = _shared.get(key)
        if found is None or found.mark != mark:
            _share(key, found := _Loaded(mark, ALWAYS, facts.recorded(CalendarYear, subject=name)))
        return cast("list[CalendarYear]", found.value)

    def calendar(self, name: str, year: int) -> CalendarYear | None:
        if (name, year) not in self._calendars:
            # A year is recorded once and never changes, so it holds at every position.
            recorded = self._own(name, ALWAYS, lambda _: self._recorded_years(name))
            found = next((row for row in recorded if row.year == year), None)
            if found is None:
                found = calendars.first_look(name, year, self.rows(Session).where("calendar", name))
                if found:
                    self.new_calendars.append(found)
            self._calendars[name, year] = found
        return self._calendars[name, year]

    def levels(self, code: str, series: Series, since: dt.date = ALWAYS) -> Sequence[PublishedLevel]:
        def load(first: dt.date) -> list[PublishedLevel]:
            found = published.levels(code, **series._asdict(), since=first, as_known=self.position)
            rows = found.values_list("date", "level", "position")
            return [PublishedLevel(day, Decimal(level), position) for day, level, position in rows]

        return self._own((code, series), since, load)
