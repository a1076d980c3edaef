"""Recorded closes. Compact events are read as they are; the others through a copy that is checked on every read."""

import datetime as dt
import zlib
from typing import Any

import numpy as np
from django.db.models import Q

from events import log
from events.models import Event, PackedCloses
from events.schemas.closes import Closes, DayCloses
from events.schemas.payloads import decode
from events.schemas.prices import (
    NO_VOLUME,
    PACKED_VERSION,
    PRICE_EVENTS,
    Close,
    PricesRecorded,
    PricesWithdrawn,
    from_millionths,
)
from events.storage.bulk import chunks, insert
from events.storage.projections import Batch, projects


def _checksum(position: int, day: dt.date, roster: str, closes: Any, volumes: Any) -> int:
    """Two sums in one number, so that closes can be checked without reading the volumes."""
    of_closes = zlib.crc32(closes, zlib.crc32(f"{position} {day} {roster}".encode()))
    return of_closes << 31 | zlib.crc32(volumes or b"") >> 1


@projects(PricesRecorded, PricesWithdrawn)
def project_prices(batch: Batch) -> None:
    rows = []
    for entry, payload in batch:
        if entry.version == PACKED_VERSION:
            continue
        day = DayCloses.of(entry.position, payload)
        volumes = None if day.volumes is None else day.volumes.astype("<i8").tobytes()
        row = (day.position, day.date, day.roster, day.closes.astype("<i8").tobytes(), volumes)
        rows.append((*row, _checksum(*row)))
    insert(PackedCloses, ("position", "date", "roster", "closes", "volumes", "checksum"), rows)


def batches(which: Q, *, volumes: bool = False) -> list[DayCloses]:
    """The price events that match a filter on `date` and `position`, in log order."""
    events = Event.objects.filter(which, type__in=PRICE_EVENTS)
    versions = dict(events.values_list("position", "version"))
    listed = {position for position, version in versions.items() if version != PACKED_VERSION}
    found = _from_copies(which, listed, volumes) if listed else {}
    if len(listed) < len(versions):
        for position, payload in events.filter(version=PACKED_VERSION).values_list("position", "payload").iterator(200):
            found[position] = DayCloses.of_packed(position, payload, volumes)
    return [found[position] for position in sorted(found)]


def _from_copies(which: Q, wanted: set[int], volumes: bool) -> dict[int, DayCloses]:
    columns = ("checksum", "position", "date", "roster", "closes", *(["volumes"] if volumes else []))
    found: dict[int, DayCloses] = {}
    rosters: dict[str, str] = {}
    unread = 0 if volumes else 31
    for checksum, position, day, roster, closes, *rest in (
        PackedCloses.objects.filter(which).values_list(*columns).iterator(200)
    ):
        packed = rest[0] if rest else None
        if position in wanted and _checksum(position, day, roster, closes, packed) >> unread == checksum >> unread:
            traded = None if packed is None else np.frombuffer(packed, "<i8")
            shared = rosters.setdefault(roster, roster)
            found[position] = DayCloses(position, day, shared, np.frombuffer(closes, "<i8"), traded)
    for positions in chunks(wanted - found.keys()):
        for entry in log.read(Event.objects.filter(position__in=positions)):
            found[entry.position] = DayCloses.of(entry.position, decode(entry))
    return found


def between(since: dt.date | None, until: dt.date | None, as_known: int | None) -> Q:
    which = Q(position__lte=log.head().position if as_known is None else as_known)
    if since and since != dt.date.min:
        which &= Q(date__gte=since)
    return which & Q(date__lte=until) if until else which


def closes(since: dt.date | None = None, until: dt.date | None = None, as_known: int | None = None) -> Closes:
    which = between(since, until, as_known)
    return Closes(batches(which), lambda: batches(which, volumes=True))


def close_on(security: str, day: dt.date) -> Close | None:
    that_day = closes(day, day)
    found = that_day.last_close(security, day)
    if found is None:
        return None
    volume = int(that_day.volumes[1, that_day.column_of[security]])
    return Close(
        date=day,
        security=security,
        close=from_millionths(found[1]),
        volume=None if volume == NO_VOLUME else volume,
        position=that_day.position_of(security, day),
    )
