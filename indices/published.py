"""The published record of levels."""

import datetime as dt
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import Q, QuerySet

from events import log
from events.errors import NotFound, Refusal
from events.models import Versioned
from events.numbers import fixed, rounded
from events.storage.bulk import chunks, insert, update
from events.storage.projections import Batch, projects
from events.storage.statements import compiled, snapshot
from indices.catalogue import rules_in_force, versions_by_code
from indices.methodology.common import Series
from indices.models import Index, Level, shown
from indices.schemas import LEVEL_PLACES, LevelsPublished

Levels = dict[Series, dict[dt.date, Decimal]]
LEVEL_COLUMNS = ("date", "currency", "return", "level")
CHART_POINTS = 1500


@compiled
def _versions_from(code: str, day: dt.date) -> QuerySet[Level, Any]:
    found = Level.objects.filter(index=code, date__gte=day).order_by("version")
    return found.values_list("pk", "date", "currency", "return_type", "version", "superseded_at", "level")


@compiled
def _last_day(code: str) -> QuerySet[Level, Any]:
    return levels(code).order_by("-date").values_list("date")[:1]


class _Versions(NamedTuple):
    """What one publication does to the table."""

    new: list[tuple[Any, ...]]
    superseded: list[int]


def _versions_of(position: int, published: LevelsPublished) -> _Versions:
    rows = {
        (day, series.currency, series.return_type): fixed(level, LEVEL_PLACES)
        for series in published.series
        for day, level in zip(published.dates, series.levels, strict=True)
        if level is not None
    }
    rows |= {(day, one.currency, one.return_type): "" for one in published.series for day in one.withdrawn or ()}
    versions: dict[tuple[dt.date, str, str], int] = {}
    superseded = []
    earlier = _versions_from(published.index, min(published.dates + published.withdrawn))
    for pk, day, currency, return_type, version, ended, old_level in earlier:
        versions[key := (day, currency, return_type)] = version
        if ended is None and (key in rows or day in published.withdrawn):
            if old_level and not published.restates:
                raise Refusal(f"Event {position} would publish a level of {published.index} twice.")
            superseded.append(pk)
    rows |= {key: "" for key in versions if key[0] in published.withdrawn}
    new = [(published.index, *key, level, versions.get(key, 0) + 1, position) for key, level in rows.items()]
    return _Versions(new, superseded)


def _project_together(publications: Mapping[str, tuple[int, LevelsPublished]]) -> None:
    with snapshot(publications):
        changes = {position: _versions_of(position, published) for position, published in publications.values()}
    for position, versions in changes.items():
        for keys in chunks(versions.superseded):
            Level.objects.filter(pk__in=keys).update(superseded_at=position)
    columns = ("index", "date", "currency", "return_type", "level", "version", "position")
    insert(Level, columns, (row for versions in changes.values() for row in versions.new))
    with snapshot(publications):
        last_days = {code: next((day for (day,) in _last_day(code)), None) for code in publications}
    rows = ((last_days[code], position, code) for code, (position, _) in publications.items())
    update(Index, ("published_through", "last_publication"), rows)


@projects(LevelsPublished)
def project_levels(batch: Batch) -> None:
    together: dict[str, tuple[int, LevelsPublished]] = {}
    for entry, published in batch:
        if published.index in together:
            _project_together(together)
            together = {}
        together[published.index] = entry.position, published
    _project_together(together)


def levels(
    code: str,
    *,
    currency: str | None = None,
    return_type: str | None = None,
    since: dt.date | None = None,
    until: dt.date | None = None,
    as_known: int | None = None,
    with_withdrawn: bool = False,
) -> QuerySet[Level]:
    filters = {"currency": currency, "return_type": return_type, "date__gte": since, "date__lte": until}
    given = {name: value for name, value in filters.items() if value}
    found = Level.objects.filter(Versioned.as_known(as_known), index=code, **given)
    return (found if with_withdrawn else found.exclude(level="")).order_by("date", "currency", "return_type")


def last_ordinary_publication(code: str) -> tuple[int, LevelsPublished]:
    """The last that published new days and restated none, with its position."""
    positions = Level.objects.filter(index=code).order_by("-position").values_list("position", flat=True)
    position = positions[0]
    while (publication := log.payload_at(position)).restates:
        position = positions.filter(position__lt=position)[0]
    return position, publication


def by_series(found: QuerySet[Level]) -> Levels:
    series: Levels = {}
    for day, currency, return_type, level in found.values_list("date", "currency", "return_type", "level"):
        series.setdefault(Series(currency, return_type), {})[day] = Decimal(level)
    return series


def published_day(index: Index, day: dt.date | None) -> dt.date:
    """`day` (default: the latest), refused unless it has a published level."""
    if index.published_through is None:
        raise NotFound(f"{index.code} has no published level yet. Run calculate.")
    if day and not levels(index.code, since=day, until=day).exists():
        before = levels(index.code, until=day).last()
        hint = f"The nearest earlier day is {before.date}." if before else "That is before its first day."
        raise NotFound(f"{index.code} has no published level on {day}. {hint}")
    return day or index.published_through


class Headline(NamedTuple):
    series: Series
    published: str
    change: str

    @classmethod
    def of(cls, series: Series, levels: Sequence[Decimal]) -> "Headline":
        moved = len(levels) > 1 and levels[-2]
        return cls(series, shown(levels[-1]), f"{rounded((levels[-1] / levels[-2] - 1) * 100, 2):+}%" if moved else "")


def headline_levels(indices: Sequence[Index]) -> dict[str, Headline]:
    """The latest level of each index's first series."""
    recent = Q(pk=None)
    for index in indices:
        if index.published_through:
            recent |= Q(index=index.code, date__gte=index.published_through - dt.timedelta(days=10))
    found: dict[tuple[str, Series], list[Decimal]] = {}
    for level in Level.objects.filter(recent, superseded_at=None).exclude(level="").order_by("date"):
        found.setdefault((level.index, Series(level.currency, level.return_type)), []).append(Decimal(level.level))
    versions = versions_by_code([index.code for index in indices])
    firsts = [(index.code, rules_in_force(index, versions[index.code]).series[0]) for index in indices]
    return {code: Headline.of(series, found[code, series]) for code, series in firsts if (code, series) in found}


def chart_points(
    lines: Mapping[str, Mapping[dt.date, Decimal]], thinned: bool = True
) -> tuple[list[str], dict[str, list[str | None]]]:
    """Dates, and each line's level on them. What is stored or printed is thinned to what a screen can show."""
    days = sorted({day for own in lines.values() for day in own})
    if thinned:
        days = days[:: -(len(days) // CHART_POINTS + 1)][::-1]
    return list(map(str, days)), {
        name: [shown(own[day]) if day in own else None for day in days] for name, own in lines.items()
    }


def level_rows(found: Levels, full_precision: bool) -> list[tuple[dt.date, str, str, str]]:
    """Under `LEVEL_COLUMNS`."""
    return sorted(
        (day, *series, shown(level, full_precision)) for series, own in found.items() for day, level in own.items()
    )
