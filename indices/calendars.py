"""Calendars from the libraries. Each year is recorded when first needed, and the record is used from then on."""

import datetime as dt
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib.metadata import version
from statistics import multimode
from typing import Any

from events.schemas.market import Session
from indices import calendar_table, listed_holidays
from indices.methodology.phrases import is_weekday
from indices.schemas import CalendarYear

TARGET_FIRST_YEAR = 1999
YEARS_AT_ONCE = 10
_building = threading.Lock()
OWN = "sessions"  # the "library" of a calendar that recorded sessions define


def _days_of(year: int) -> list[dt.date]:
    first = dt.date(year, 1, 1)
    return [first + dt.timedelta(days) for days in range((first.replace(year=year + 1) - first).days)]


@contextmanager
def _only_holidays_of(first_year: int, last_year: int) -> Iterator[None]:
    """Left alone, pandas works out every holiday from 1970 to 2200, which takes ten seconds for Seoul."""
    from pandas import Timestamp
    from pandas.tseries.holiday import AbstractHolidayCalendar as Rules

    with _building:
        usual = Rules.start_date, Rules.end_date
        Rules.start_date, Rules.end_date = Timestamp(first_year, 1, 1), Timestamp(last_year, 12, 31)
        try:
            yield
        finally:
            Rules.start_date, Rules.end_date = usual


@cache
def _exchange(name: str, first_year: int) -> Any:
    """Several years at a time, since building a calendar costs more than its length does."""
    import exchange_calendars

    if name not in exchange_calendars.get_calendar_names():
        return None
    canonical = exchange_calendars.resolve_alias(name)
    if canonical != name:
        return _exchange(canonical, first_year)
    factory = exchange_calendars.calendar_utils._default_calendar_factories[name]
    start, end = dt.date(first_year, 1, 1), dt.date(first_year + YEARS_AT_ONCE - 1, 12, 31)
    start = max(start, factory.bound_min().date()) if factory.bound_min() else start
    end = min(end, factory.bound_max().date()) if factory.bound_max() else end
    plain = type(factory.__name__, (factory,), {"special_opens": (), "special_closes": ()})  # half days are not kept
    with _only_holidays_of(first_year - 1, first_year + YEARS_AT_ONCE):
        return plain(start=start, end=end) if start < end else None


def from_library(name: str, year: int) -> CalendarYear | None:
    """None if no library has all of that year."""
    is_complete = all(listed_holidays.are_complete(known_as, year) for known_as in _names_of(name))
    return _as_far_as_known(name, year) if is_complete else None


def was_checked(name: str, year: int) -> bool:
    """Whether a record of the year has its listed holidays, whichever release of the library gave it."""
    return all(listed_holidays.was_checked(known_as, year) for known_as in _names_of(name))


def _as_far_as_known(name: str, year: int) -> CalendarYear | None:
    if name == "TARGET":
        import holidays

        closed = sorted(filter(is_weekday, holidays.financial_holidays("XECB", years=year)))
        library = f"holidays {version('holidays')}"
        known = year >= TARGET_FIRST_YEAR and closed
        return CalendarYear(calendar=name, year=year, library=library, closed=closed, open=[]) if known else None
    return calendar_table.year_of(name, year) if calendar_table.covers(year) else worked_out(name, year)


def worked_out(name: str, year: int) -> CalendarYear | None:
    exchange = _exchange(name, year - year % YEARS_AT_ONCE)
    if exchange is None:
        return None
    in_year = exchange.sessions.year == year
    sessions = exchange.sessions[in_year]
    starts_late = exchange.bound_min() and exchange.bound_min().date() > dt.date(year, 1, 7)
    ends_early = exchange.bound_max() and exchange.bound_max().date() < dt.date(year, 12, 25)
    if not len(sessions) or starts_late or ends_early:
        return None
    open_days = set(sessions.date)
    usual_hours = [
        min(multimode(times.array[in_year].tz_convert(exchange.tz).time)) for times in (exchange.opens, exchange.closes)
    ]
    return CalendarYear(
        calendar=name,
        year=year,
        library=calendar_table.library(),
        closed=[day for day in _days_of(year) if is_weekday(day) and day not in open_days],
        open=sorted(day for day in open_days if not is_weekday(day)),
        zone=str(exchange.tz),
        opens=usual_hours[0],
        closes=usual_hours[1],
    )


def supplied_years(sessions: Iterable[Session]) -> set[int]:
    """Those whose holidays a user has given. A disrupted or failed session says nothing of them."""
    return {session.date.year for session in sessions if session.status in {"open", "closed"}}


def first_look(name: str, year: int, sessions: Sequence[Session]) -> CalendarYear | None:
    """A year that is not recorded yet: the library's, or else something for the calendar's sessions to work on.

    Sessions in any year define a calendar that no library knows. Past a library's end they must be in that year,
    and add to the holidays that it still gives by rule.
    """
    if found := from_library(name, year):
        return found
    if year in supplied_years(sessions) or (sessions and not library_knows(name)):
        weekdays = CalendarYear(calendar=name, year=year, library=OWN, closed=[], open=[])
        return _as_far_as_known(name, year) or weekdays
    return None


def library_knows(name: str) -> bool:
    return name == "TARGET" or bool(_names_of(name))


def _names_of(name: str) -> list[str]:
    """The exchange's MIC and its aliases, or nothing if the library does not know it."""
    if calendar_table.is_current():
        return calendar_table.names_of(name)
    return [alias for alias, exchange in _aliases().items() if exchange == _aliases().get(name)]


@cache
def _aliases() -> dict[str, str]:
    """Every name that the library knows, and the exchange that it stands for."""
    import exchange_calendars

    return {name: exchange_calendars.resolve_alias(name) for name in exchange_calendars.get_calendar_names()}


def write_table() -> None:
    lines, aliases = [calendar_table.library()], _aliases()
    for exchange in sorted(set(aliases.values())):
        known_as = sorted(name for name in aliases if aliases[name] == exchange)
        years = (worked_out(exchange, year) for year in calendar_table.YEARS)
        lines.append(calendar_table.line_of(known_as, filter(None, years)))
    calendar_table.PATH.write_text("\n".join(lines) + "\n")
