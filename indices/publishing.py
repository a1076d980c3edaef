"""From replayed levels to the event that publishes them, and the calendars that they rest on."""

import datetime as dt
from collections.abc import Iterable, Mapping
from decimal import Decimal

from events import log
from events.errors import Refusal
from events.numbers import EXACT, rounded
from events.schemas.rows import Recorded
from events.storage.locks import log_lock
from events.tables import facts
from indices.methodology.common import Series
from indices.published import Levels
from indices.schemas import LEVEL_PLACES, CalendarYear, CommittedStates, LevelsPublished, PublishedSeries


def scaled(level: Decimal, factor: Decimal | None) -> Decimal:
    return level if factor is None else rounded(EXACT.multiply(level, factor), LEVEL_PLACES)


def publication(
    code: str,
    position: int,
    replayed: Levels,
    days: Iterable[dt.date],
    factors: Mapping[Series, Decimal],
    *,
    mend: int,
    states: CommittedStates | None,
    restates: bool = False,
    withdrawn: Iterable[dt.date] = (),
) -> LevelsPublished:
    dates = sorted(days)
    series = [
        PublishedSeries(
            *name,
            [scaled(levels[day], factors.get(name)) if day in levels else None for day in dates],
            factors.get(name),
        )
        for name, levels in replayed.items()
    ]
    return LevelsPublished(code, position, dates, series, restates, sorted(withdrawn), mend, states)


def record_years(years: list[CalendarYear]) -> None:
    """Record the years that a replay took from the libraries, unless another process just did."""
    if not years:
        return
    with log_lock():
        recorded = facts.with_keys(CalendarYear, (year.key() for year in years))
        for year in years:
            other = recorded.get(year.key(), year)
            if (other.closed, other.open) != (year.closed, year.open):
                raise Refusal(f"Another process recorded a different {year.calendar} for {year.year}. Calculate again.")
        log.append(log.SYSTEM, *(Recorded([year]) for year in years if year.key() not in recorded))
