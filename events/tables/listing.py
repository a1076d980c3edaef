"""The recorded facts of one kind as a tidy table, which `record` reads back."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from django.db.models import QuerySet, Value
from django.db.models.functions import StrIndex

from events import log
from events.errors import Refusal
from events.models import Fact, Roster
from events.numbers import plain
from events.reading.kinds import FILE_KINDS
from events.schemas.chain import canonical
from events.schemas.closes import Closes
from events.schemas.market import Attribute
from events.schemas.prices import NO_VOLUME, Close, from_millionths
from events.schemas.rows import KINDS, Row, cell_text
from events.storage.bulk import chunks
from events.tables import facts, price_store
from events.tables.price_history import PriceHistory

CloseRow = tuple[str, str, str, str]


def kind_named(name: str) -> type[Row]:
    kinds = FILE_KINDS | KINDS
    if name not in kinds:
        raise Refusal(f"'{name}' is not a kind of fact. The kinds are {', '.join(kinds)}.")
    return kinds[name]


def stored_facts(
    row_type: type[Row], security: str | None, since: dt.date | None, until: dt.date | None, as_known: int | None
) -> QuerySet[Fact]:
    """Of any kind but closes."""
    if security and "security" not in row_type.columns():
        raise Refusal(f"{row_type.KIND} have no security to filter by.")
    period = {name: day for name, day in (("day__gte", since), ("day__lte", until)) if day}
    stored = Fact.objects.filter(Fact.as_known(as_known), kind=row_type.KIND, **period)
    if security and "index" in row_type.columns():  # its subject is the index
        written = Value(canonical({"security": security})[1:-1])
        return stored.alias(at=StrIndex("value", written)).filter(at__gt=0)  # on SQLite, `contains` ignores case
    return stored.filter(subject=security) if security else stored


def tidy_table(
    kind: str, security: str | None, since: dt.date | None, until: dt.date | None, as_known: int | None
) -> tuple[list[str], Iterable[Sequence[Any]]]:
    row_type = kind_named(kind)
    if row_type is Close:
        return Close.columns(), close_rows(security, since, until, as_known)
    rows = facts.rows_of(row_type, stored_facts(row_type, security, since, until, as_known))
    if row_type is Attribute:
        return _attributes([row for row in rows if isinstance(row, Attribute)])
    return row_type.columns(), (row.cells() for row in rows)


def close_rows(
    security: str | None, since: dt.date | None, until: dt.date | None, as_known: int | None, backwards: bool = False
) -> Iterator[CloseRow]:
    """By date and security. They are read a few days at a time, so a caller pays only for those that it takes."""
    position, step = log.head().position if as_known is None else as_known, -1 if backwards else 1
    if security:
        history = PriceHistory(security, since, until, position)
        for day, (*_, last) in history.versions(history.days[::step], volumes=True):
            if last.close:
                yield day.isoformat(), security, plain(last.close), cell_text(last.volume)
        return
    days = Roster.objects.filter(price_store.between(since, until, position)).values_list("date", flat=True).distinct()
    for some in chunks(sorted(days)[::step], 5):
        rows = _closes(price_store.closes(min(some), max(some), position))
        yield from reversed(list(rows)) if backwards else rows


def _closes(closes: Closes) -> Iterator[CloseRow]:
    securities = sorted(closes.column_of)
    columns = closes.columns(securities)
    for row, day in enumerate(closes.dates):
        traded, volumes = closes.traded[row, columns], closes.volumes[row, columns]
        for at in np.flatnonzero(traded).tolist():
            volume = "" if volumes[at] == NO_VOLUME else str(volumes[at])
            yield day.isoformat(), securities[at], plain(from_millionths(int(traded[at]))), volume


def _attributes(rows: list[Attribute]) -> tuple[list[str], Iterable[Sequence[Any]]]:
    names = sorted({row.name for row in rows})
    wide: dict[tuple[dt.date, str], dict[str, str]] = {}
    for row in rows:
        wide.setdefault((row.date, row.security), {})[row.name] = row.value
    return ["date", "security", *names], ([*key, *map(values.get, names)] for key, values in wide.items())
