"""How each feed stands, for the dashboard and the metrics."""

import datetime as dt
from typing import NamedTuple

from events.reading.feeds import settings_of
from events.schemas.feeds import Feed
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


def statuses(now: dt.datetime) -> list[FeedStatus]:
    found, errors = [], dict(Poll.objects.values_list("feed", "error"))
    good = Arrival.objects.filter(outcome__in=[Arrival.Outcome.RECORDED, Arrival.Outcome.PROPOSED]).order_by("-at")
    for feed in facts.recorded(Feed):
        own, last = settings_of(feed), good.filter(feed=feed.name).first()
        if last or own.fetch or own.expected:
            error = errors.get(feed.name, "") if own.fetch else ""
            found.append(FeedStatus(feed.name, last, _late_since(feed, last, now), error))
    return found


def set_aside() -> list[Arrival]:
    """Newest first, until somebody moves or deletes the file."""
    tickets = sorted({path.parent.name for path in folders.aside("").glob("*/*")})
    return list(Arrival.objects.filter(ticket__in=tickets[-500:]).order_by("-ticket"))
