"""The years of a calendar that lack holidays, or soon will."""

import datetime as dt
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from events.numbers import counted
from events.schemas.market import Session
from events.tables import facts
from indices import calendars
from indices.schemas import CalendarYear

NOTICE = dt.timedelta(183)

_UNKNOWN = (
    "No library has all its holidays. An index that follows it stops, and its securities' closes are expected on "
    "every weekday."
)
_INCOMPLETE = "It was recorded without some of its holidays, which count as business days."
_OWN = "It is your own calendar, and has no holiday that year. Every weekday counts as a business day."


class Gap(NamedTuple):
    calendar: str
    year: int
    consequence: str


def _is_incomplete(recorded: CalendarYear) -> bool:
    """A later library may have the whole year, but the record stands."""
    if recorded.library != calendars.OWN and calendars.was_checked(recorded.calendar, recorded.year):
        return False
    whole = calendars.from_library(recorded.calendar, recorded.year)
    return whole is None or not set(whole.closed) <= set(recorded.closed)


def _with_too_few(name: str, year: int, sessions: list[Session]) -> Gap | None:
    """One session makes a year known, so a list that is only begun would let levels be published on holidays."""
    given, known = calendars.first_look(name, year, sessions), None
    for earlier in range(year - 1, year - calendars.YEARS_AT_ONCE, -1):
        if known := calendars.from_library(name, earlier):
            break
    if not given or not known or calendars.from_library(name, year):
        return None
    closed = {*given.closed, *(one.date for one in sessions if one.date.year == year and one.status == "closed")}
    if 2 * len(closed) >= len(known.closed):
        return None
    few = f"It has only {counted(len(closed), 'closed day')}, where {known.year} has {len(known.closed)}."
    return Gap(name, year, f"{few} Holidays that are not recorded count as business days.")


def _gaps_of(name: str, coming: set[int], sessions: list[Session]) -> Iterator[Gap]:
    sessions = [session for session in sessions if session.calendar == name]
    supplied = calendars.supplied_years(sessions)
    if not calendars.library_knows(name):
        if supplied:
            yield from (Gap(name, year, _OWN) for year in sorted(coming) if year > max(supplied))
        return
    yield from filter(None, (_with_too_few(name, year, sessions) for year in sorted(coming & supplied)))
    recorded = {one.year: one for one in facts.recorded(CalendarYear, subject=name)}
    for year in sorted((coming | recorded.keys()) - supplied):
        if year in recorded and _is_incomplete(recorded[year]):
            yield Gap(name, year, _INCOMPLETE)
        elif year not in recorded and calendars.from_library(name, year) is None:
            yield Gap(name, year, _UNKNOWN)


def gaps(names: Iterable[str], today: dt.date) -> list[Gap]:
    """Up to six months ahead. Recording a year's holidays as sessions closes its gap."""
    coming, sessions = {today.year, (today + NOTICE).year}, facts.recorded(Session)
    return [gap for name in sorted(names) for gap in _gaps_of(name, coming, sessions)]
