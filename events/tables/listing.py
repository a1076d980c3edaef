"""The recorded facts of one kind as a tidy table, which `record` reads back."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from events.errors import Refusal
from events.numbers import plain
from events.reading.kinds import FILE_KINDS
from events.schemas.closes import Closes
from events.schemas.market import Attribute
from events.schemas.prices import NO_VOLUME, Close, from_millionths
from events.schemas.rows import KINDS, Row
from events.tables import facts, price_store


def kind_named(name: str) -> type[Row]:
    kinds = FILE_KINDS | KINDS
    if name not in kinds:
        raise Refusal(f"'{name}' is not a kind of fact. The kinds are {', '.join(kinds)}.")
    return kinds[name]


def tidy_table(
    kind: str, security: str | None, since: dt.date | None, until: dt.date | None, as_known: int | None
) -> tuple[list[str], Iterable[Sequence[Any]]]:
    row_type = kind_named(kind)
    if security and "security" not in row_type.columns():
        raise Refusal(f"{kind} have no security to filter by.")
    if row_type is Close:
        return Close.columns(), _closes(price_store.closes(since, until, as_known), security)
    rows = facts.recorded(row_type, since=since, until=until, as_known=as_known)
    rows = [row for row in rows if not security or getattr(row, "security", None) == security]
    if row_type is Attribute:
        return _attributes([row for row in rows if isinstance(row, Attribute)])
    return row_type.columns(), (row.cells() for row in rows)


def _closes(closes: Closes, only: str | None) -> Iterator[tuple[str, str, str, str]]:
    securities = [only] if only else sorted(closes.column_of)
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
