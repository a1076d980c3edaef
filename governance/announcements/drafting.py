"""Announcements are drafted from the facts, however those were recorded, and wait under embargo."""

import datetime as dt
import hashlib

from django.db.models import Q
from django.utils import timezone

from events import log
from events.errors import Conflict, Refusal
from events.schemas.payloads import Payload
from events.storage.database import log_lock
from governance.announcements import subjects
from governance.announcements.timing import release_time
from governance.models import Announcement
from governance.schemas import AnnouncementAmended, AnnouncementCancelled, AnnouncementDrafted
from indices.catalogue import rules_in_force
from indices.models import Index

_FROM_FACTS = {*subjects.DECISIONS, "review", "shares"}


def _short(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()[:24]


def draft_announcements(index: Index, published_before: dt.date | None = None) -> None:
    """Draft what is new, cancel what no longer holds, and stop keeping back what has taken effect."""
    last, now, code = index.published_through, timezone.now(), index.code
    if last is None:
        return
    rules = rules_in_force(index)
    since = published_before if published_before and published_before != dt.date.min else last
    found = [*subjects.decisions(code, last), *subjects.share_changes(rules, last)]
    if rules.review_rules():
        found += subjects.reviews(code, since)
    wanted = {_short(subject.key): subject for subject in found}
    own = Announcement.objects.filter(index=code, kind__in=_FROM_FACTS).exclude(status="cancelled")
    live = own.filter(Q(status="embargoed") | Q(effective__gte=since) | Q(key__in=wanted))
    if not wanted and not live.exists():
        return
    with log_lock():
        known = {announcement.key: announcement for announcement in live.all()}
        events: list[Payload] = []
        for key, one in wanted.items():
            if key not in known:
                at = (
                    rules.times.announces_at(one.announce_on)
                    if one.announce_on
                    else release_time(rules, one.effective, now)
                )
                events.append(
                    AnnouncementDrafted(code, key, one.kind, one.title, one.text, at, one.effective, one.events)
                )
        still = {(subject.kind, subject.effective) for subject in found}
        for old in (announcement for key, announcement in known.items() if key not in wanted):
            took_effect = old.effective is not None and old.effective <= last and (old.kind, old.effective) not in still
            if old.status == "embargoed" and not took_effect:
                events.append(AnnouncementCancelled(old.id, code))
            elif old.status == "embargoed" and old.release_at > now:
                events.append(AnnouncementAmended(old.id, code, old.title, old.text, now))
            elif not took_effect and (old.kind, old.effective) not in still and old.kind in subjects.DECISIONS:
                events += _retraction(old, release_time(rules, None, now))
        log.append(log.SYSTEM, *events)


def _retraction(old: Announcement, release_at: dt.datetime) -> list[Payload]:
    if Announcement.objects.filter(index=old.index, key=f"retracts {old.id}").exists():
        return []
    text = f"This no longer applies:\n{old.text}"
    return [
        AnnouncementDrafted(old.index, f"retracts {old.id}", "retraction", f"Withdrawn: {old.title}", text, release_at)
    ]


def amend(announcement: Announcement, title: str, text: str, release_at: dt.datetime, origin: log.Origin) -> None:
    if not title.strip():
        raise Refusal("An announcement needs a title.")
    with log_lock():
        announcement.refresh_from_db()
        if announcement.status != "embargoed":
            raise Conflict(f"This announcement is {announcement.status}, and can no longer be changed.")
        log.append(origin, AnnouncementAmended(announcement.id, announcement.index, title, text, release_at))
