"""Changing an announcement under embargo. One person may delay it; anything else takes a second."""

import datetime as dt
from collections.abc import Sequence
from zoneinfo import ZoneInfo

from events import log
from events.errors import Conflict, Refusal
from events.storage.database import log_lock
from governance.announcements import weekly
from governance.announcements.timing import notice_warning
from governance.models import Announcement, Proposal
from governance.proposals import drafts
from governance.schemas import AnnouncementAmended, Impact, ImpactTable
from indices.catalogue import index_named, rules_in_force


def _embargoed(id: int) -> Announcement:
    announcement = Announcement.objects.get(id=id)
    if announcement.status != "embargoed":
        raise Conflict(f"This announcement is {announcement.status}, and can no longer be changed.")
    return announcement


def _as_typed(text: str) -> str:
    """A browser sends CR LF for each line end, and a form trims its fields. Neither is a change."""
    return text.replace("\r\n", "\n").strip()


def amend(id: int, title: str, text: str, release_at: dt.datetime, origin: log.Origin) -> Proposal | None:
    """A delay counts at once, even beside new words, so that the old ones do not go out while those wait."""
    if not title.strip():
        raise Refusal("An announcement needs a title.")
    with log_lock():
        old = _embargoed(id)
        weekly.check_wording(old, _as_typed(text))
        if release_at == old.release_at.replace(second=0, microsecond=0):  # the form shows whole minutes
            release_at = old.release_at
        if release_at > old.release_at:
            log.append(origin, AnnouncementAmended(id, old.index, old.title, old.text, release_at))
        title, text = _as_typed(title), _as_typed(text)
        if (title, text) != (_as_typed(old.title), _as_typed(old.text)):
            heading = f"Reword the announcement: {old.title}"
        elif release_at < old.release_at:
            heading, title, text = f"Release early: {old.title}", old.title, old.text
        else:
            return None
        amended = [AnnouncementAmended(id, old.index, title, text, release_at)]
        return drafts.propose(drafts.ANNOUNCEMENT, old.index, heading, amended, impact_of(amended), origin)


def impact_of(events: Sequence[AnnouncementAmended]) -> Impact:
    [new] = events
    old, rules = _embargoed(new.announcement), rules_in_force(index_named(new.index))
    times = [f"{one.release_at.astimezone(ZoneInfo(rules.times.zone)):%Y-%m-%d %H:%M %Z}" for one in (old, new)]
    summary = []
    if (old.title, old.text) != (new.title, new.text):
        summary.append(f"The wording of announcement {old.id} changes.")
    if new.release_at < old.release_at:
        summary.append(f"Announcement {old.id} is released early: at {times[1]}, in place of {times[0]}.")
    rows = [["Title", old.title, new.title], ["Text", old.text, new.text], ["Release", *times]]
    warning = notice_warning(rules, new.release_at, old.effective)
    return Impact(
        summary, [warning] if warning else [], [ImpactTable("The announcement", ["", "now", "proposed"], rows)]
    )


def carry_out(events: Sequence[AnnouncementAmended], origin: log.Origin) -> None:
    log.append(origin, *events)
