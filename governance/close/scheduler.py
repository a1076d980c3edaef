"""The periodic sweep. It finds what is due or behind the log, whatever became of earlier tasks."""

import datetime as dt
from bisect import bisect_right
from collections.abc import Sequence
from contextlib import suppress

from django.conf import settings
from django.db.models import Q
from django.utils import timezone

from calculations.engine.mends import LATEST
from calculations.facts.watching import Watchers
from calculations.models import Progress
from events.jobs.store import clear_old
from events.models import Event, Watermark
from events.schemas.prices import PRICE_EVENTS
from events.schemas.rows import KINDS
from events.storage.bulk import chunks
from events.storage.failures import failed_closes
from events.storage.locks import LockIsTaken, log_lock, named_lock
from events.tables import price_store
from governance import failures
from governance.close import broker
from governance.close.delivery import deliver_all, start_mail
from governance.close.dispatch import in_tasks, send_closes
from governance.close.together import close_together
from governance.models import FilesWritten
from indices.catalogue import in_waves
from indices.models import Index

_WAKE_ALL = {*KINDS, "proposal"} - {"calendars"}  # a recorded calendar never changes
_AT_REST = {Progress.Status.PUBLISHED, Progress.Status.CEASED}
_MOST_EVENTS = 100  # of closes that are read to spare an index; a longer run is a load of history


def _untouched(resting: Sequence[Progress], through: int) -> set[str]:
    """Those that none of the closes since their last attempt bears on."""
    if not resting:
        return set()
    oldest = min(progress.attempted for progress in resting)
    new = Event.objects.filter(type__in=PRICE_EVENTS, position__gt=oldest, position__lte=through)
    positions = sorted(new.order_by("-position").values_list("position", flat=True)[: _MOST_EVENTS + 1])
    by_seen: dict[int, set[str]] = {}
    for progress in resting:
        seen = bisect_right(positions, progress.attempted)
        if len(positions) - seen <= _MOST_EVENTS:
            by_seen.setdefault(seen, set()).add(progress.index)
    if not by_seen:
        return set()
    batches = price_store.batches(Q(position__in=positions[min(by_seen) :]))
    watchers, untouched = Watchers(), set[str]()
    for seen, codes in by_seen.items():
        unseen = set(positions[seen:])
        untouched |= codes - watchers.of({id_ for one in batches if one.position in unseen for id_ in one.securities})
    return untouched


def _pass_over(codes: set[str], position: int) -> None:
    """So that the same closes are not looked at again, and the index is not reported as behind."""
    for some in chunks(sorted(codes)):
        with log_lock():  # a commit updates these rows too, in another order
            Progress.objects.filter(index__in=some, attempted__lt=position).update(attempted=position)


def behind(now: dt.datetime) -> set[str]:
    """The indices that need a close. Any news wakes them all, but for closes, which wake those that they bear on."""
    marks = dict(Watermark.objects.values_list("topic", "position"))  # first, and at once, so that none is missed
    news, prices = max(marks.get(topic, 0) for topic in _WAKE_ALL), marks.get("prices", 0)
    publications = dict(Index.objects.values_list("code", "last_publication"))
    delivered = dict(FilesWritten.objects.filter(error="").values_list("index", "position"))
    cannot_write = set(FilesWritten.objects.exclude(error="").values_list("index", flat=True))
    codes, resting = set(publications), []
    for progress in Progress.objects.all():
        newest = max([news, *(publications.get(code, 0) for code in progress.components)])
        is_due = progress.due and progress.checked_at and progress.checked_at < progress.due <= now
        is_upgraded = progress.day and progress.mend < LATEST and progress.status != Progress.Status.FAILED
        was_cut_short = delivered.get(progress.index, 0) < progress.position and progress.index not in cannot_write
        if progress.attempted < newest or is_due or is_upgraded or was_cut_short:
            continue
        if progress.attempted >= prices:
            codes.discard(progress.index)
        elif progress.status in _AT_REST:
            resting.append(progress)
    untouched = _untouched(resting, prices)
    with failures.survived("Passing over indices with no news"):  # the others' closes do not depend on it
        _pass_over(untouched, prices)
    return codes - untouched


def _to_close() -> set[str]:
    """A close that raised an error is tried again until it does not, even with no news."""
    failed = set(failed_closes())
    unknown = failed - set(Index.objects.values_list("code", flat=True)) if failed else set()
    failures.note_closes({}, unknown)
    return behind(timezone.now()) | (failed - unknown)


def _send_to_workers() -> None:
    with suppress(LockIsTaken), named_lock("sweep", wait=False):  # two sweeps would each find the queue empty
        waiting = broker.waiting_closes()
        if codes := _to_close() - waiting:
            for wave in in_waves(codes):
                for task in in_tasks(sorted(codes.intersection(wave))):
                    send_closes(task, None, on_time=True, ignore_result=True)


def _close_here() -> None:
    if codes := _to_close():
        for wave in in_waves(codes):
            list(close_together(sorted(_to_close().intersection(wave)), None, on_time=True))


def sweep_once() -> None:
    try:
        with failures.reported("The sweep"):
            if settings.REDIS_URL:
                _send_to_workers()
            else:
                _close_here()
            deliver_all()
            clear_old()
    finally:
        with failures.survived("Starting a round of e-mail"):
            start_mail()
