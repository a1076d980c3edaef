"""One pass over the inbox. No file stops another."""

import logging
from contextlib import suppress

from django.db import InterfaceError, OperationalError
from django.utils import timezone

from events.errors import Refusal
from events.schemas.access import OPERATIONS
from events.schemas.text import storable
from events.storage.disk import is_disk_full
from events.storage.locks import LockIsTaken, named_lock
from governance import mail
from governance.feeds import folders
from governance.feeds.folders import Queued
from governance.feeds.recording import Changed, feed_for, take
from governance.models import Arrival

logger = logging.getLogger(__name__)
_MOST_CRASHES = 3


def _refused(file: Queued, feed: str, error: Exception) -> Arrival:
    if not isinstance(error, Refusal):
        logger.error("Could not record %s", file.path.name, exc_info=error)
    cause = str(error) if isinstance(error, Refusal) else f"It could not be read: {error!r}"
    feed, name, cause = map(storable, (feed, file.path.name, cause))
    return Arrival(file.ticket, feed, name, outcome=Arrival.Outcome.SET_ASIDE, notes=cause, at=timezone.now())


def _attempt(file: Queued) -> Arrival | None:
    """The arrival of a bad file is not yet saved. None means that it is tried again later."""
    feed, marks = file.feed or "", file.folder / "attempts"
    crashes = marks.stat().st_size if marks.exists() else 0
    try:
        if file.is_being_written:
            return None
        found = feed_for(file)
        feed = found.name
        if crashes >= _MOST_CRASHES:
            raise Refusal(f"The scheduler stopped {crashes} times while reading it. It may be too large.")
        marks.write_text("." * (crashes + 1))
        arrival = take(file, found)
    except Exception as error:
        if is_disk_full(error):  # no fault of the file's, so it stays in the queue
            marks.write_text("." * crashes)
            raise
        if isinstance(error, Changed | OperationalError | InterfaceError):
            logger.warning("%s will be tried again: %r", file.path.name, error)
            arrival = None
        else:
            arrival = _refused(file, feed, error)
    marks.write_text("." * crashes)
    return arrival


def _finish(file: Queued, arrival: Arrival) -> Arrival:
    """The file leaves the queue last, so a crash may repeat an e-mail but never loses one."""
    if arrival.outcome == Arrival.Outcome.SET_ASIDE:
        arrival.save()
        advice = f"It is in {folders.aside(file.ticket)}. Move it back to the inbox to try again, or delete it."
        mail.alert(OPERATIONS, f"{arrival.name} was set aside", f"{arrival.notes}\n\n{advice}")
        file.set_aside()
    else:
        file.remove()
    return arrival


def _work_through(files: list[Queued]) -> list[Arrival]:
    done, refused = [], []
    for file in files:
        if saved := Arrival.objects.filter(ticket=file.ticket).first():
            done.append(_finish(file, saved))
        elif arrival := _attempt(file):
            if arrival.outcome == Arrival.Outcome.SET_ASIDE:
                refused.append((file, arrival))
            else:
                done.append(_finish(file, arrival))
    if done and refused:  # closes may have come just before their new securities
        return done + _work_through([file for file, _ in refused])
    return done + [_finish(file, arrival) for file, arrival in refused]


def receive() -> list[Arrival]:
    """Take in every whole file, unless another process is doing so."""
    with suppress(LockIsTaken), named_lock("inbox", wait=False):
        for path, feed in folders.settled():
            try:
                folders.enqueue(path, feed)
            except OSError as error:
                if is_disk_full(error):
                    raise
                logger.error("Could not take %s from the inbox: %s", path.name, error)
        return _work_through(folders.queued())
    return []
