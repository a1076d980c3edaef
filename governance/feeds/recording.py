"""What becomes of one file that nobody is watching: it is recorded, proposed, or known already."""

from dataclasses import replace

from django.utils import timezone

from calculations.facts.reach import DAILY_KINDS, Inputs, reopened_by
from events import log
from events.errors import Refusal
from events.models import Event
from events.reading.feeds import settings_of
from events.reading.files import read_paths
from events.reading.options import ReadOptions
from events.recording.plan import Plan
from events.recording.record import record
from events.schemas.feeds import Feed
from events.storage.locks import log_lock
from events.storage.originals import digest_of
from events.tables import facts
from governance.feeds.folders import Queued
from governance.models import Arrival
from governance.proposals.changes import Change, bare_motion, looked_at_again, open_with_files
from governance.proposals.two_people import needs_approval

_FOR_APPROVED_FEEDS = {"shares", "taxes", "attributes"}
_NEVER = {"feeds", "methodologies"}


class Changed(Exception):
    """The file or its feed changed while it was read, so it is read again later."""


def feed_for(file: Queued) -> Feed:
    feeds, name = facts.recorded(Feed), file.path.name
    taking = [feed for feed in feeds if (feed.name == file.feed if file.feed else settings_of(feed).takes(name))]
    if len(taking) > 1:
        names = " or ".join(feed.name for feed in taking)
        raise Refusal(f"{name} could be of the feed {names}. Put it in a folder of the inbox named after one.")
    if not taking:
        raise Refusal(f"There is no feed {file.feed}." if file.feed else f"No feed's `files` matches {name}.")
    return taking[0]


def event_of(feed: Feed) -> Event:
    return Event.objects.defer("payload").get(position=facts.positions_of(Feed, [feed.key()])[feed.key()])


def _may_record_alone(feed: Feed, plan: Plan) -> bool:
    if event_of(feed).cause is None:  # this version of it came from the shell
        return not needs_approval(plan)
    trusted = [given.row for given in plan.changes if given.row.KIND in _FOR_APPROVED_FEEDS]
    rest = [given for given in plan.changes if given.row.KIND not in _FOR_APPROVED_FEEDS]
    return not reopened_by(Inputs(trusted)) and not needs_approval(replace(plan, changes=rest))


def _was_taken(name: str, digest: str) -> bool:
    """Reading it again would bring back facts that were withdrawn since, or a proposal that was rejected."""
    proposed = Arrival.objects.filter(name=name, digest=digest, outcome=Arrival.Outcome.PROPOSED)
    return proposed.exists() or Event.objects.filter(source_digest=digest, source_name=name).exists()


def _is_stale(plan: Plan) -> bool:
    """Yesterday's closes, sent again, are not today's file."""
    repeats_a_day = any(counts["repeated"] for kind, counts in plan.counts.items() if kind in DAILY_KINDS)
    return repeats_a_day and not plan.total("new")


def take(file: Queued, feed: Feed) -> Arrival:
    """Its arrival is saved in the same transaction as its events."""
    name, digest = file.path.name, digest_of(file.path)

    def arrived(outcome: str, notes: list[str]) -> Arrival:
        if digest_of(file.path) != digest or feed not in facts.recorded(Feed):
            raise Changed
        values = {"feed": feed.name, "name": name, "digest": digest, "outcome": outcome, "notes": "\n".join(notes)}
        return Arrival.objects.create(ticket=file.ticket, at=timezone.now(), **values)

    if _was_taken(name, digest):
        return arrived(Arrival.Outcome.REPEATED, [])
    change = Change(read_paths([file.path], ReadOptions(feed=feed.name), bare_names=True, feeds=[feed]))
    if any(given.row.KIND in _NEVER for given in change.batch.rows):
        raise Refusal("A feed brings data, and never a methodology or another feed. Upload this file instead.")
    reason = f"By the feed of event {event_of(feed).position}"
    origin = log.Origin(f"feed:{feed.name}", "feed", reason, name, digest)
    with log_lock():
        plan = change.plan()
        plan.problems.refuse_any()
        if _may_record_alone(feed, plan):
            arrival = arrived(Arrival.Outcome.REPEATED if _is_stale(plan) else Arrival.Outcome.RECORDED, plan.warnings)
            record(change.batch, origin)
            return arrival
    motion = looked_at_again(bare_motion(change))  # a replay, so not under the lock
    with log_lock():
        arrival = arrived(Arrival.Outcome.PROPOSED, plan.warnings)
        open_with_files(motion, change, origin)
    return arrival
