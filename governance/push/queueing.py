"""Finding what is new for each destination. It reads what a close leaves behind, so a close does nothing for it."""

import datetime as dt
import logging
from bisect import bisect_left
from collections.abc import Iterable

from django.db import transaction
from django.db.models import Max
from django.utils import timezone

from events import log
from events.storage.bulk import chunks
from governance.clients import files
from governance.models import Announcement, Destination, FilesWritten, Push, PushMark
from governance.push.destinations import WEBHOOK, entitled
from indices.models import Index, Level

logger = logging.getLogger(__name__)
Items = dict[str, str]  # each `Push.item`, with its title


def _events(code: str, after: int, through: int) -> Items:
    levels = Level.objects.filter(index=code, position__gt=after, position__lte=through)
    found = {
        position: f"{'Restatement' if version > 1 else 'Publication'} to {day}"
        for position, day, version in levels.values_list("position").annotate(Max("date"), Max("version"))
    }
    released = Announcement.objects.filter(index=code, status="released")
    for notice in released.filter(released_by__gt=after, released_by__lte=through):
        found[notice.released_by or 0] = f"Notice: {notice.title}"
    return {str(position): found[position] for position in sorted(found)}


def _newest_versions(code: str, days: Iterable[dt.date]) -> Items:
    newest = ((day, folder.name) for day in sorted(days) for folder in files.versions_of_day(code, day)[-1:])
    return {f"{day}/{version}": f"Files of {day}, {version}" for day, version in newest}


def _periodic(code: str) -> Items:
    return {f"{path.name}@{path.stat().st_mtime_ns}": path.name for path in files.latest_periodic(code)}


def _last_day(code: str, position: int) -> list[dt.date]:
    return list(
        Level.objects.filter(index=code, position__lte=position).order_by("-date").values_list("date", flat=True)[:1]
    )


def _files(code: str, after: int, through: int) -> Items:
    """Of the days that can have a new version: those whose levels changed, the day before each, and the last."""
    levels = Level.objects.filter(index=code, position__gt=after, position__lte=through)
    changed, on_disk = set(levels.values_list("date", flat=True)), files.days_on_disk(code)
    eves = {on_disk[at - 1] for day in changed if (at := bisect_left(on_disk, day))}
    last = filter(None, Index.objects.filter(code=code).values_list("published_through", flat=True))
    return _periodic(code) | _newest_versions(code, {*changed, *eves, *last}.intersection(on_disk))


def _add(destination: Destination, code: str, items: Items, **state: object) -> None:
    own = {"destination": destination.id, "client": destination.client, "kind": destination.kind, "index": code}
    pushes = [Push(item=item, title=title, queued_at=timezone.now(), **own, **state) for item, title in items.items()]
    Push.objects.bulk_create(pushes, ignore_conflicts=True)


def _queue_index(destination: Destination, code: str, mark: int | None, through: int) -> None:
    after = destination.since if mark is None else mark
    items = (_events if destination.kind == WEBHOOK else _files)(code, after, through)
    had: Items = {}
    if mark is None and destination.is_restored and destination.kind != WEBHOOK:
        had = _newest_versions(code, _last_day(code, after))
    with transaction.atomic():
        if mark is None:  # a client who is entitled again starts with the latest files, as a new one does
            Push.objects.filter(destination=destination.id, index=code, status=Push.Status.DROPPED).delete()
        _add(destination, code, had, status=Push.Status.DROPPED, error="It is from before the log was restored.")
        _add(destination, code, items, next_try=timezone.now())
        PushMark.objects.update_or_create(
            destination=destination.id, index=code, defaults={"position": max(after, through)}
        )


def _newest_events() -> dict[str, int]:
    head = log.head().position  # first, so that nothing before it can be missed by either query
    released = Announcement.objects.filter(status="released").values_list("index").annotate(Max("released_by"))
    newest = dict(Index.objects.values_list("code", "last_publication"))
    for code, position in released:
        newest[code] = max(newest.get(code, 0), position)
    return {code: min(position, head) for code, position in newest.items()}


def queue_news() -> None:
    """Doing this twice queues nothing twice."""
    destinations = list(Destination.objects.order_by("id"))
    if not destinations:
        return
    events, written = _newest_events(), dict(FilesWritten.objects.exclude(position=0).values_list("index", "position"))
    for destination in destinations:
        own = PushMark.objects.filter(destination=destination.id)
        codes, marks = entitled(destination.client), dict(own.values_list("index", "position"))
        for lost in chunks(marks.keys() - codes):
            own.filter(index__in=lost).delete()
        newest = events if destination.kind == WEBHOOK else written
        for code in sorted(codes & newest.keys()):
            if code not in marks or marks[code] < newest[code]:
                try:
                    _queue_index(destination, code, marks.get(code), newest[code])
                except (OSError, ValueError) as error:  # one damaged folder must not keep the other indices back
                    logger.error("The files of %s could not be listed for pushing: %s", code, error)
