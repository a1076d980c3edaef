"""How each feed stands, for the dashboard, the checklist and the metrics."""

import datetime as dt
from itertools import count
from typing import NamedTuple
from zoneinfo import ZoneInfo

from django.db.models import QuerySet

from events.reading.feeds import settings_of
from events.schemas.feeds import Feed
from events.schemas.fetching import Expected
from events.tables import facts
from governance.feeds import folders
from governance.feeds.recording import event_of
from governance.models import Arrival, Poll


class FeedStatus(NamedTuple):
    name: str
    last: Arrival | None
    late_since: dt.datetime | None
    error: str


def _late_since(feed: Feed, last: Arrival | None, now: dt.datetime) -> dt.datetime | None:
    expected = settings_of(feed).expected
    if expected is None:
        return None
    opens, due = expected.last_window(now)
    is_met = last.at >= opens if last else event_of(feed).recorded_at > due
    return None if is_met else due.astimezone(dt.UTC)


def _taken() -> QuerySet[Arrival]:
    return Arrival.objects.filter(outcome__in=[Arrival.Outcome.RECORDED, Arrival.Outcome.PROPOSED]).order_by("-at")


def statuses(now: dt.datetime) -> list[FeedStatus]:
    found, errors = [], dict(Poll.objects.values_list("feed", "error"))
    for feed in facts.recorded(Feed):
        own, last = settings_of(feed), _taken().filter(feed=feed.name).first()
        if last or own.fetch or own.expected:
            error = errors.get(feed.name, "") if own.fetch else ""
            found.append(FeedStatus(feed.name, last, _late_since(feed, last, now), error))
    return found


class FeedDay(NamedTuple):
    name: str
    kind: str
    due_at: dt.datetime | None
    file: Arrival | None
    is_late: bool
    error: str


def _window(expected: Expected, day: dt.date) -> tuple[dt.datetime, dt.datetime] | None:
    """From when a file counts as that day's, and when it is due."""
    deadline = dt.datetime.combine(day, dt.time.fromisoformat(expected.by), ZoneInfo(expected.timezone))
    opens, due = expected.last_window(deadline)
    return (opens, due) if due == deadline else None


def feeds_on(day: dt.date, now: dt.datetime) -> list[FeedDay]:
    """A late file is that day's until the next one is looked for. With no `expected`, it is the day's in UTC."""
    found, errors = [], dict(Poll.objects.values_list("feed", "error"))
    for feed in facts.recorded(Feed):
        own, due = settings_of(feed), None
        opens = dt.datetime.combine(day, dt.time(), dt.UTC)
        ends = opens + dt.timedelta(1)
        if own.expected and (window := _window(own.expected, day)):
            later = (_window(own.expected, day + dt.timedelta(ahead)) for ahead in count(1))
            opens, ends = window[0], next(filter(None, later))[0]
            due = window[1] if event_of(feed).recorded_at <= window[1] else None
        file = _taken().filter(feed=feed.name, at__gte=opens, at__lt=ends).first()
        if file or own.fetch or own.expected:
            error = errors.get(feed.name, "") if own.fetch and not file and now < ends else ""
            found.append(FeedDay(feed.name, own.kind or "", due, file, bool(due and not file and due <= now), error))
    return found


def set_aside() -> list[Arrival]:
    """Newest first, until somebody moves or deletes the file."""
    tickets = sorted({path.parent.name for path in folders.aside("").glob("*/*")})
    return list(Arrival.objects.filter(ticket__in=tickets[-500:]).order_by("-ticket"))
