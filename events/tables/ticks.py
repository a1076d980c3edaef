"""Recording ticks, and finding the newest in a stretch of time."""

import datetime as dt
from collections.abc import Collection
from decimal import Decimal
from typing import NamedTuple

from django.db import connection
from django.db.models import Max
from django.utils import timezone

from events import log
from events.errors import Refusal
from events.models import LatestTick
from events.numbers import plain
from events.schemas.market import Security
from events.schemas.rows import KEY_SEPARATOR
from events.schemas.ticks import TicksRecorded
from events.storage.bulk import chunks
from events.storage.projections import Batch, projects
from events.tables import facts

# Besides the newest tick of all (slot 0), the newest of each five minutes is kept, for trading after hours.
_SLOT = 300_000_000
_KEPT = 4 * 24 * 3600 * 10**6
_CLOCK_SKEW = dt.timedelta(minutes=5)
_EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)
_MICROSECOND = dt.timedelta(microseconds=1)
FX = KEY_SEPARATOR  # starts the names of pairs, and can be in no security's id


class Tick(NamedTuple):
    time: dt.datetime
    value: Decimal
    pair: tuple[str, ...]  # base and quote, for FX


def _microseconds(time: dt.datetime) -> int:
    return (time - _EPOCH) // _MICROSECOND


@projects(TicksRecorded)
def project_ticks(batch: Batch) -> None:
    newest: dict[tuple[str, int], tuple[int, str]] = {}
    for _, payload in batch:
        ticks = [(tick.security, tick.time, plain(tick.price)) for tick in payload.prices]
        ticks += [
            (FX + " ".join(sorted((t.base, t.quote))), t.time, f"{plain(t.rate)} {t.base} {t.quote}")
            for t in payload.fx
        ]
        for name, time, value in ticks:
            at = _microseconds(time)
            for slot in (0, -(-at // _SLOT)):
                if at > newest.get((name, slot), (-1, ""))[0]:
                    newest[name, slot] = at, value
    table = LatestTick._meta.db_table
    with connection.cursor() as cursor:
        for rows in chunks((*key, *tick) for key, tick in newest.items()):
            cursor.execute(
                f"INSERT INTO {table} (name, slot, at, value) VALUES {', '.join(['(%s, %s, %s, %s)'] * len(rows))} "
                "ON CONFLICT (slot, name) DO UPDATE SET at = excluded.at, value = excluded.value "
                f"WHERE excluded.at > {table}.at",
                [cell for row in rows for cell in row],
            )
    LatestTick.objects.filter(slot__gt=0, slot__lt=(min(at for at, _ in newest.values()) - _KEPT) // _SLOT).delete()


def record_ticks(ticks: TicksRecorded, origin: log.Origin) -> int:
    times = [*(tick.time for tick in ticks.prices), *(tick.time for tick in ticks.fx)]
    if not times:
        raise Refusal("The batch holds no ticks.")
    if max(times) > timezone.now() + _CLOCK_SKEW or min(times) <= _EPOCH:
        raise Refusal(f"The ticks run from {min(times)} to {max(times)}: none may be in the future, or before 1970.")
    if unknown := facts.unknown_subjects(Security, {tick.security for tick in ticks.prices}):
        raise Refusal(f"These are not the ids of recorded securities: {', '.join(sorted(unknown)[:20])}.")
    return log.append(origin, ticks)


def last_time() -> dt.datetime | None:
    at = LatestTick.objects.filter(slot=0).aggregate(last=Max("at"))["last"]
    return None if at is None else _EPOCH + at * _MICROSECOND


def newest_between(securities: Collection[str], first: dt.datetime, last: dt.datetime) -> dict[str, Tick]:
    """For these securities and every pair."""
    start, end, found = _microseconds(first), _microseconds(last), {}
    for name, at, value in LatestTick.objects.filter(slot=0, at__gte=start).values_list("name", "at", "value"):
        if name in securities or name.startswith(FX):
            if at > end:
                earlier = LatestTick.objects.filter(name=name, slot__gte=start // _SLOT, at__range=(start, end))
                at, value = earlier.order_by("-slot").values_list("at", "value").first() or (0, "")
            if value:
                number, *pair = value.split()
                found[name] = Tick(_EPOCH + at * _MICROSECOND, Decimal(number), tuple(pair))
    return found
