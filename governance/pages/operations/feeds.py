"""The dashboard's panels about files that arrive by themselves."""

import datetime as dt

from events.toolkit.panels import Badge, Table
from governance.feeds.status import FeedStatus, set_aside, statuses


def _state(feed: FeedStatus) -> Badge:
    if feed.late_since:
        return Badge("late", "bad")
    if feed.error:
        return Badge("cannot fetch", "bad")
    return Badge("warnings", "warn") if feed.last and feed.last.notes else Badge("ok", "good")


def _why(feed: FeedStatus) -> str:
    due = f"Expected by {feed.late_since:%Y-%m-%d %H:%M} UTC." if feed.late_since else ""
    return " ".join(filter(None, [due, feed.error, feed.last.notes[:600] if feed.last else ""]))


def feeds_table(now: dt.datetime) -> Table | None:
    rows = [
        (feed.name, _state(feed), feed.last and feed.last.name, feed.last and feed.last.at, _why(feed))
        for feed in statuses(now)
    ]
    return Table("Feeds", ("Feed", "Status", "Last file", "Received", "Why"), rows) if rows else None


def set_aside_table(most: int) -> Table | None:
    found = set_aside()
    rows = [(f"{one.ticket}/{one.name}", one.feed, one.at, one.notes[:1000]) for one in found[:most]]
    note = f"{len(found):,} in inbox/_set-aside. Move a file back to the inbox to try again, or delete it."
    return Table("Files set aside", ("File", "Feed", "Received", "Why"), rows, note=note) if rows else None
