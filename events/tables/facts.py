"""The recorded facts, as they stand or as they stood at any position. Closes are in `price_store`."""

import datetime as dt
from collections.abc import Iterable
from typing import Any

import orjson
from django.db.models import Max, Q, QuerySet, TextField
from django.db.models.functions import Cast

from events.models import Fact, Watermark
from events.schemas.actions import Action
from events.schemas.chain import canonical
from events.schemas.market import ShareRecord
from events.schemas.payloads import SCHEMAS, adapter, to_json
from events.schemas.rows import KINDS, R, Recorded, Withdrawn
from events.storage.bulk import chunks, insert
from events.storage.projections import Batch, projects
from events.storage.statements import compiled


@projects(Recorded, Withdrawn)
def project_facts(batch: Batch) -> None:
    pending: list[tuple[str, str, str, str, str, int]] = []

    def flush() -> None:
        insert(Fact, ("kind", "key", "day", "subject", "value", "position"), pending)
        pending.clear()

    for entry, payload in batch:
        kind = payload.rows[0].KIND
        if isinstance(payload, Withdrawn) or payload.replaces:
            flush()
            for keys in chunks(row.key() for row in payload.rows):
                Fact.objects.filter(kind=kind, key__in=keys, superseded_at=None).update(superseded_at=entry.position)
        if isinstance(payload, Recorded):
            # Writing the rows out again would take longer than reading what the event already holds.
            is_current = entry.version == SCHEMAS[entry.type].version
            values = orjson.loads(entry.payload)["rows"] if is_current else map(to_json, payload.rows)
            pending += [
                (kind, row.key(), row.day.isoformat(), row.subject, canonical(value), entry.position)
                for row, value in zip(payload.rows, values, strict=True)
            ]
    flush()


def _columns(stored: QuerySet[Fact]) -> QuerySet[Fact, Any]:
    return stored.values_list(Cast("day", TextField()), "key", "position", "value")


def rows_of(row_type: type[R], stored: QuerySet[Fact]) -> list[R]:
    """Decode stored facts, ordered by date and key, whatever order they were recorded in."""
    return _decoded(row_type, _columns(stored))


def _decoded(row_type: type[R], stored: Iterable[tuple[str, str, int, str]]) -> list[R]:
    found = sorted(stored)  # here, because the two databases collate text differently
    if not found:
        return []
    rows: list[R] = adapter(list[row_type]).validate_json(f"[{','.join(fact[3] for fact in found)}]")  # type: ignore[valid-type]
    for row, fact in zip(rows, found, strict=True):
        row.stamp(fact[2])
    return rows


@compiled
def _stored(
    kind: str, subject: str | None, since: dt.date | None, until: dt.date | None, as_known: int | None
) -> QuerySet[Fact, Any]:
    filters = {"kind": kind, "subject": subject, "day__gte": since, "day__lte": until}
    given = {name: value for name, value in filters.items() if value is not None}
    return _columns(Fact.objects.filter(Fact.as_known(as_known), **given))


def recorded(
    row_type: type[R],
    *,
    subject: str | None = None,
    since: dt.date | None = None,
    until: dt.date | None = None,
    as_known: int | None = None,
) -> list[R]:
    return _decoded(row_type, _stored(row_type.KIND, subject, None if since == dt.date.min else since, until, as_known))


@compiled
def _but_dividends(since: dt.date, as_known: int) -> QuerySet[Fact, Any]:
    actions = Fact.objects.filter(Fact.as_known(as_known), kind=Action.KIND, day__gte=since)
    return _columns(actions.exclude(value__startswith='{"action":"dividend",'))  # the keys are sorted


def capital_changes(since: dt.date, as_known: int) -> list[Action]:
    return _decoded(Action, _but_dividends(since, as_known))


def last_share_records(before: dt.date, as_known: int) -> list[ShareRecord]:
    """Each security's last with a count, and its last with an IWF."""
    records = Fact.objects.filter(Fact.as_known(as_known), kind=ShareRecord.KIND)
    last = {column: Max("key", filter=Q(value__contains=f'"{column}":')) for column in ("shares", "iwf")}
    found = records.filter(day__lt=before).values("subject").annotate(**last).values_list(*last)
    keys = {key for pair in found for key in pair if key}  # a key starts with its date
    return _decoded(ShareRecord, (row for some in chunks(keys) for row in _columns(records.filter(key__in=some))))


def with_keys(row_type: type[R], keys: Iterable[str]) -> dict[str, R]:
    current = Fact.objects.filter(kind=row_type.KIND, superseded_at=None)
    return {row.key(): row for chunk in chunks(keys) for row in rows_of(row_type, current.filter(key__in=chunk))}


def positions_of(row_type: type[R], keys: Iterable[str]) -> dict[str, int]:
    current = Fact.objects.filter(kind=row_type.KIND, superseded_at=None).values_list("key", "position")
    return {key: position for chunk in chunks(keys) for key, position in current.filter(key__in=chunk)}


def unknown_subjects(row_type: type[R], subjects: set[str]) -> set[str]:
    current = Fact.objects.filter(kind=row_type.KIND, superseded_at=None)
    return subjects - {
        name
        for chunk in chunks(subjects)
        for name in current.filter(subject__in=chunk).values_list("subject", flat=True)
    }


def last_fact(*other_topics: str) -> int:
    """The position of the newest fact, or event of the other topics. Calendars never change, so they do not count."""
    topics = {*KINDS, "prices", *other_topics} - {"calendars"}
    return int(Watermark.objects.filter(topic__in=topics).aggregate(last=Max("position"))["last"] or 0)
