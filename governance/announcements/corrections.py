"""A late fact can change who was a member on published days. No notice of a coming change tells of that."""

import datetime as dt

from django.utils import timezone

from calculations.models import HoldingSpan
from events import log
from governance.announcements.releasing import release
from governance.models import Announcement
from governance.schemas import AnnouncementDrafted

KIND = "corrected_members"


def members_on(code: str, day: dt.date) -> set[str]:
    """By the last replay that was saved."""
    spans = HoldingSpan.objects.filter(index=code, first_day__lte=day).exclude(until__lte=day)
    return set(spans.values_list("security", flat=True))


def announce_corrected_members(code: str, day: dt.date, before: set[str]) -> None:
    """At once, since new days use the corrected facts whatever becomes of the case. The caller holds the log's lock."""
    after = members_on(code, day)
    lines = [f"{security} joins {code}." for security in sorted(after - before)]
    lines += [f"{security} leaves {code}." for security in sorted(before - after)]
    if not lines:
        return
    text = "\n".join([f"Corrected inputs change the members as of {day}. New days use the corrected members.", *lines])
    key, title = f"corrected {log.head().position}", f"{code}: the members are corrected"
    drafted = AnnouncementDrafted(code, key, KIND, title, text, timezone.now())
    release(code, Announcement.objects.filter(id=log.append(log.SYSTEM, drafted)))
