"""Announcements are drafted from the facts, however those were recorded, and wait under embargo."""

import datetime as dt
import hashlib
from collections.abc import Collection
from typing import NamedTuple

from django.db.models import Q, QuerySet
from django.utils import timezone

from calculations.engine.state import Checkpoint
from calculations.models import Progress
from calculations.replays.resuming import progress_of
from events import log
from events.schemas.payloads import Payload
from events.storage.locks import log_lock
from events.storage.statements import compiled
from governance.announcements import membership, subjects, weekly
from governance.announcements.embargo import Embargo
from governance.announcements.retractions import ending_of
from governance.announcements.subjects import Subject
from governance.announcements.timing import public_release_time, release_time
from governance.models import Announcement
from governance.schemas import AnnouncementDrafted
from indices.catalogue import rules_in_force, versions_of
from indices.methodology.common import Methodology
from indices.methodology.equity import Equity
from indices.methodology.phrases import DAY
from indices.models import Index

_FORESEEN = {"shares", membership.KIND}
_FROM_FACTS = {*subjects.DECISIONS, "review", *_FORESEEN}


def _short(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()[:24]


def _live(code: str, since: dt.date, recently: dt.date, keys: Collection[str] = ()) -> QuerySet[Announcement]:
    own = Announcement.objects.filter(index=code, kind__in=_FROM_FACTS).exclude(status="cancelled")
    is_recent = Q(effective__gte=since) | Q(kind=membership.KIND, effective__gt=recently)
    return own.filter(Q(status="embargoed") | is_recent | Q(key__in=keys))


_any_live = compiled(lambda code, since, recently: _live(code, since, recently).values_list("id")[:1])


class Drafting(NamedTuple):
    """What an index should have announced by today's facts."""

    embargo: Embargo
    rules: Methodology
    subjects: list[Subject]
    since: dt.date  # announcements that took effect before this are left alone
    recently: dt.date  # and those of changes to the members, until this
    has_weekly_updates: bool
    has_any: bool  # to draft or to cancel


def foresee(
    index: Index,
    published_before: dt.date | None = None,
    corrected_from: dt.date | None = None,
    state: Checkpoint | None = None,
) -> Drafting | None:
    """It only reads. `state` is that of the last published day by today's facts, if the caller has it."""
    last, code = index.published_through, index.code
    if last is None:
        return None
    versions, embargo = versions_of(code), Embargo(index)
    rules = rules_in_force(index, versions)
    since = published_before if published_before and published_before != dt.date.min else last
    recently = min(since, last - membership.RECENT)
    found = [
        *subjects.decisions(code, embargo.coming[code]),
        *subjects.share_changes(rules, last, embargo.facts),
        *subjects.reviews(code, since),
        *membership.member_changes(embargo, min(recently, max(corrected_from or last, rules.start) - DAY), state),
    ]
    is_weekly = any(getattr(version, "weekly_update", None) for version in versions)
    return Drafting(embargo, rules, found, since, recently, is_weekly, bool(found or _any_live(code, since, recently)))


def draft(drafting: Drafting) -> None:
    """Draft what is new, cancel what no longer holds, and stop keeping back what has taken effect."""
    embargo, rules, found, since, recently, has_weekly_updates, has_any = drafting
    code, last, now = embargo.index.code, embargo.last, timezone.now()
    if isinstance(rules, Equity) and has_weekly_updates:
        weekly.draft_weekly(embargo, rules, now)
    if not has_any:
        return
    keys = [_short(key) for one in found for key in (one.key, one.former_key) if key]
    with log_lock():
        known = {announcement.key: announcement for announcement in _live(code, since, recently, keys)}
        wanted = {_short(one.former_key if _short(one.former_key) in known else one.key): one for one in found}
        # While the facts give no level, nothing is known of the changes that only a replay foresees.
        unknown = _FORESEEN if progress_of(code).status == Progress.Status.FAILED else set()
        outdated = [old for key, old in known.items() if key not in wanted and old.kind not in unknown]
        endings = [ending_of(old, found, last, now) for old in outdated]
        retracting = [ending.retracts for ending in endings if ending.retracts]
        usual: list[Payload] = []
        replacements: list[Payload] = []  # after the retractions, so that clients read them in that order
        for key, one in wanted.items():
            if key not in known:
                replaces = any(subjects.replaces(one, old) for old in retracting)
                due = now if replaces else _due(rules, one, now)
                drafted = AnnouncementDrafted(code, key, one.kind, one.title, one.text, due, one.effective, one.events)
                (replacements if replaces else usual).append(drafted)
        log.append(log.SYSTEM, *usual, *(ending.event for ending in endings if ending.event), *replacements)


def draft_announcements(index: Index) -> None:
    if drafting := foresee(index):
        draft(drafting)


def _due(rules: Methodology, subject: Subject, now: dt.datetime) -> dt.datetime:
    if subject.announce_on:
        return rules.times.announces_at(subject.announce_on)
    return (public_release_time if subject.is_public else release_time)(rules, subject.effective, now)
