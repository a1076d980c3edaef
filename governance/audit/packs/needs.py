"""The events that a replay from a state needs, found by noting what it asks for.

The engine asks for some kinds of fact from the beginning, though it uses only those still in force. So the events are
offered in ever wider windows, and the caller takes the first that proves to be enough.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import localcontext
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

from django.db.models import Q, QuerySet

from calculations.engine.facts import ALWAYS, Facts, PublishedLevel, Table
from calculations.engine.market.adjustments import PRICE_AFTER
from calculations.engine.market.market import RECENT
from calculations.engine.replay import replay
from calculations.engine.state import Checkpoint
from calculations.facts.stored import StoredFacts
from events.models import Event, Fact
from events.numbers import EXACT
from events.schemas.actions import Action
from events.schemas.closes import Closes
from events.schemas.decisions import PortfolioRow
from events.schemas.market import Attribute, FxQuote, InterestRate, Settlement, ShareRecord
from events.schemas.prices import PRICE_EVENTS
from events.schemas.rows import R, Row
from events.storage.bulk import chunks
from events.tables import price_store
from indices.methodology.common import Series
from indices.methodology.phrases import DAY
from indices.models import Level
from indices.schemas import CalendarYear, LevelsPublished, ReviewOutcome

# Of these kinds a row holds until the next with the same key but for its date.
_SERIES = {ShareRecord, Attribute, FxQuote, InterestRate, Settlement}
# These too grow with the history, and so are cut to the window. Of any other kind, all that is asked for is kept.
_DATED = {Action, ReviewOutcome, PortfolioRow}
_AHEAD, _FAR_AHEAD = 7 * DAY, 31 * DAY  # a day with no closes is published for the sake of a later one
_FAR_BACK = (60 * DAY, 400 * DAY, 800 * DAY, 1600 * DAY)
_LEAST_WIDENING = 30 * DAY


class _Window(NamedTuple):
    since: dt.date
    until: dt.date


class _NotedFacts(Facts):
    """Notes the dates from which each kind of fact is asked for."""

    def __init__(self, facts: Facts) -> None:
        self._facts, self.mends = facts, facts.mends
        self.asked_rows: dict[tuple[type[Row], str | None], set[dt.date]] = defaultdict(set)
        self.asked_levels: dict[str, set[dt.date]] = defaultdict(set)
        self.asked_closes: set[dt.date] = set()
        self.asked_changes: set[dt.date] = set()
        self.calendar_events: set[int] = set()

    def rows(self, row_type: type[R], since: dt.date = ALWAYS) -> Table[R]:
        self.asked_rows[row_type, None].add(since)
        return self._facts.rows(row_type, since)

    def rows_about(self, row_type: type[R], subject: str, since: dt.date = ALWAYS) -> Table[R]:
        self.asked_rows[row_type, subject].add(since)
        return self._facts.rows_about(row_type, subject, since)

    def capital_changes(self, since: dt.date) -> Table[Action]:
        self.asked_changes.add(since)
        return self._facts.capital_changes(since)

    def shares_before(self, day: dt.date) -> Table[ShareRecord]:
        self.asked_rows[ShareRecord, None].add(day)
        return self._facts.shares_before(day)

    def closes(self, since: dt.date = ALWAYS) -> Closes:
        self.asked_closes.add(since)
        return self._facts.closes(since)

    def levels(self, code: str, series: Series, since: dt.date = ALWAYS) -> Sequence[PublishedLevel]:
        self.asked_levels[code].add(since)
        return self._facts.levels(code, series, since)

    def calendar(self, name: str, year: int) -> CalendarYear | None:
        found = self._facts.calendar(name, year)
        if found and found.position:
            self.calendar_events.add(found.position)
        return found


def _in_force(row_type: type[Row], rows: Sequence[Row]) -> Iterator[Row]:
    """The last of each series to give each column, as a share record may give only a count or only an IWF."""
    series_of = attrgetter(*(column for column in row_type.KEY if column != "date"))
    columns = [column for column in row_type.columns() if column not in row_type.KEY]
    given: set[tuple[object, str]] = set()
    for row in reversed(rows):
        if new := {(series_of(row), column) for column in columns if getattr(row, column) is not None} - given:
            given |= new
            yield row


def _versions(stored: QuerySet[Fact] | QuerySet[Level], through: int) -> set[int]:
    """The events up to a position that gave these rows, and those that took them back."""
    pairs = stored.filter(position__lte=through).values_list("position", "superseded_at").distinct()
    return {at for pair in pairs for at in pair if at and at <= through}


def with_successors(events: set[int], through: int) -> set[int]:
    """An event comes with all its rows, so those that replace or withdraw any of them must come too."""
    new = events
    while new:
        replaced = (Fact.objects.filter(position__in=some).exclude(superseded_at=None) for some in chunks(new))
        new = {at for stored in replaced for at in _versions(stored, through)} - events
        events = events | new
    return events


class Needs:
    """Of a replay from `state` through `last_day`, by the facts and rules of a publication."""

    def __init__(self, code: str, published: LevelsPublished, state: Checkpoint, last_day: dt.date) -> None:
        self._position, self._first_day, self._last_day = published.replayed_to, state.day, last_day
        self._facts = StoredFacts(self._position, published.mend)
        self._noted = _NotedFacts(self._facts)
        self._result = replay(self._noted, code, last_day, state)
        self.outdated = set(self._result.output.outdated)  # the recorded reviews that even the whole log does not give

    def ever_wider(self) -> Iterator[set[int]]:
        for window in self._windows():
            yield with_successors(self._events_in(window), self._position)

    def _windows(self) -> list[_Window]:
        """The usual one, then back to each date that was asked for, and then further."""
        noted, usual = self._noted, self._first_day - RECENT
        asked = noted.asked_closes.union(*noted.asked_levels.values(), *noted.asked_rows.values()) - {ALWAYS}
        earlier: list[dt.date] = []
        for day in sorted(day for day in asked if day < usual):
            if not earlier or day - earlier[-1] >= _LEAST_WIDENING:
                earlier.append(day)
        near = [_Window(day, self._last_day + _AHEAD) for day in (usual, *earlier)]
        far = [_Window(self._first_day - back, self._last_day + _FAR_AHEAD) for back in _FAR_BACK]
        return sorted(near + far, reverse=True)

    @cached_property
    def _carried(self) -> dict[str, tuple[int, ...]]:
        """The first day's members, with the events behind their prices. A suspended one's may be very old."""
        calculator, day = self._result.calculator, min(self._result.days, default=None)
        if day is None:
            return {}
        with localcontext(EXACT):
            members = calculator.report(day, calculator.market.versions.on(day).currency).constituents
        return {member.security: member.events for member in members}

    def _events_in(self, window: _Window) -> set[int]:
        noted = self._noted
        events = noted.calendar_events.union(*self._carried.values())
        if noted.asked_closes:
            events |= self._closes(window, events)
        for code in noted.asked_levels:
            events |= _versions(Level.objects.filter(index=code, date__range=window), self._position)
        alive = self._alive(window)
        for (row_type, subject), asked in noted.asked_rows.items():
            stored = Fact.objects.filter(Q(subject=subject) if subject else Q(), kind=row_type.KIND)
            if row_type in _SERIES:
                stored = stored.filter(day__range=window)
                events |= {row.position for row in self._older_rows(row_type, subject, window, alive)}
            elif row_type in _DATED:
                stored = stored.filter(day__range=window, day__gte=min(asked))
            else:
                stored = stored.filter(day__gte=min(asked))
            events |= _versions(stored, self._position)
        if noted.asked_changes:
            events |= {action.position for action in self._changes(window, alive)}
        return events

    def _closes(self, window: _Window, carried: set[int]) -> set[int]:
        """All the price events of each day, so that no close is parted from its correction."""
        prices = Event.objects.filter(type__in=PRICE_EVENTS, position__lte=self._position)
        days = Q(date__range=window) | Q(date__in=prices.filter(position__in=carried).values("date"))
        return set(prices.filter(days).values_list("position", flat=True))

    def _alive(self, window: _Window) -> set[str]:
        """The securities whose older rows may count. Those of one that ended long ago are left behind."""
        if not self._noted.asked_closes:
            return set(self._carried)
        priced = price_store.closes(*window, self._position)
        return {*priced.column_of, *self._carried}

    def _older_rows(self, row_type: type[Row], subject: str | None, window: _Window, alive: set[str]) -> Iterator[Row]:
        table = self._facts.rows_about(row_type, subject) if subject else self._facts.rows(row_type)
        rows = table.between(ALWAYS, window.since - DAY)
        if "security" in row_type.KEY:
            rows = [row for row in rows if row.subject in alive]
        return _in_force(row_type, rows)

    def _changes(self, window: _Window, alive: set[str]) -> Iterator[Action]:
        """Before the window, only those that end or halt a security, or that its last share count does not reflect."""
        asked, counted = min(self._noted.asked_changes), {}
        if (ShareRecord, None) in self._noted.asked_rows:
            records = self._facts.shares_before(window.since).between(ALWAYS, window.since - DAY)
            counted = {record.security: record.date for record in records if record.shares}
        for action in self._facts.capital_changes(asked):
            is_reflected = action.action in PRICE_AFTER and action.ex_date <= counted.get(action.security, dt.date.max)
            is_of_the_living = action.security in alive or action.other in alive
            is_recent = window.since <= action.ex_date
            if asked <= action.ex_date <= window.until and (is_recent or (is_of_the_living and not is_reflected)):
                yield action
