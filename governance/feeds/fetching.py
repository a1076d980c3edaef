"""Bringing a feed's new files from its server to the queue."""

import datetime as dt
import logging
import shutil
import threading
from contextlib import suppress
from pathlib import Path
from zoneinfo import ZoneInfo

from django.conf import settings
from django.db import connection, transaction
from django.utils import timezone

from events.reading.feeds import FeedSettings, settings_of
from events.schemas.access import OPERATIONS
from events.schemas.feeds import Feed
from events.schemas.fetching import Fetch
from events.storage.locks import LockIsTaken, named_lock
from events.storage.originals import digest_of, sync
from events.tables import facts
from governance import failures, mail
from governance.feeds import folders
from governance.feeds.servers import Listed, Server, connected, without_secrets
from governance.models import Poll, RemoteFile

logger = logging.getLogger(__name__)


def _bring(feed: str, server: Server, file: Listed, known: RemoteFile, target: Path) -> bool:
    """Queue it if it is new and has stopped changing. Returns whether it is still waited for."""
    if known.taken and (known.taken == file.stamp or file.is_past):
        return False
    if file.stamp is None:
        try:
            server.download(file.address, target)
        except FileNotFoundError:  # not yet published
            return False
    stamp, now = file.stamp or digest_of(target), timezone.now()
    if stamp == known.taken:
        return False
    if stamp != known.stamp:
        known.stamp, known.since = stamp, now
        known.save()
    quiet = (now - known.since).total_seconds()  # by our clock, since the server's may be wrong
    if quiet < settings.SETTLE_SECONDS:
        return True
    if file.stamp:
        server.download(file.address, target)
        if file not in server.files():
            return True
    if quiet < folders.quiet_seconds(target):
        return True
    sync(target)
    folders.enqueue(target, feed)
    known.taken = stamp  # a crash before this fetches it again, and the inbox knows it by its digest
    known.save()
    return False


def _look(feed: FeedSettings, fetch: Fetch, scratch: Path) -> tuple[bool, list[str]]:
    """Whether a file is waited for, and what went wrong."""
    today = timezone.now().astimezone(ZoneInfo(feed.expected.timezone if feed.expected else "UTC")).date()
    known = {one.address: one for one in RemoteFile.objects.filter(feed=feed.feed)}
    waits, faults = False, []
    with connected(fetch, today) as server:
        for file in sorted(server.files(), key=lambda file: file.name):
            if folders.is_unfinished(file.name) or (file.stamp and feed.files and not feed.takes(file.name)):
                continue
            own = known.get(file.address) or RemoteFile(feed=feed.feed, address=file.address)
            try:
                waits |= _bring(feed.feed, server, file, own, scratch / file.name)
            except Exception as error:
                faults.append(f"{file.name}: {without_secrets(error)}")
    return waits, faults


def _poll(feed: FeedSettings, fetch: Fetch) -> None:
    scratch = folders.inbox() / ".fetching" / feed.feed
    scratch.mkdir(parents=True, exist_ok=True)
    try:
        waits, faults = _look(feed, fetch, scratch)
    except Exception as error:  # each library has errors of its own, and a traceback might show a secret
        waits, faults = False, [without_secrets(error)]
    shutil.rmtree(scratch)
    fault = "\n".join(faults[:5])
    is_news = fault and not Poll.objects.filter(feed=feed.feed).exclude(error="").exists()
    pause = min(settings.SETTLE_SECONDS, 60 * fetch.every_minutes) if waits else 60 * fetch.every_minutes
    with transaction.atomic():  # so that the alert is neither lost, nor repeated while the database cannot be written
        Poll(feed.feed, timezone.now() + dt.timedelta(seconds=pause), fault).save()
        if is_news:
            mail.alert(OPERATIONS, f"The feed {feed.feed} cannot be fetched", fault)


def fetch_feed(feed: FeedSettings) -> None:
    """Unless it is being fetched already."""
    if feed.fetch:
        with suppress(LockIsTaken), named_lock(f"fetch {feed.feed}", wait=False):
            _poll(feed, feed.fetch)


def fetching_feeds() -> list[FeedSettings]:
    return [feed for feed in map(settings_of, facts.recorded(Feed)) if feed.fetch]


def _in_background(feed: FeedSettings) -> None:
    work = f"Fetching the feed {feed.feed}"
    try:
        fetch_feed(feed)
        failures.succeeded(work)
    except Exception as error:
        logger.error("Could not fetch %s: %s", feed.feed, without_secrets(error))
        failures.failed(work, without_secrets(error))
    finally:
        connection.close()


def start_due_fetches() -> None:
    """Each in a thread that nothing waits for, so that a slow server holds up only its own feed."""
    resting = set(Poll.objects.filter(next_at__gt=timezone.now()).values_list("feed", flat=True))
    for feed in fetching_feeds():
        if feed.feed not in resting:
            threading.Thread(target=_in_background, args=[feed], daemon=True).start()
