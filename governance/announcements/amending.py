"""Changing an announcement under embargo. One person may delay it; anything else takes a second."""

import datetime as dt
from collections.abc import Sequence

from django.utils import timezone

from events import log
from events.errors import Conflict, Refusal
from events.storage.locks import log_lock
from governance.announcements import free_notices, weekly
from governance.announcements.free_notices import as_title, as_typed, copies_of
from governance.announcements.timing import local_time, notice_warning
from governance.models import Announcement, Proposal
from governance.proposals import drafts
from governance.schemas import AnnouncementAmended, AnnouncementCancelled, Impact, ImpactTable
from indices.catalogue import index_named, rules_in_force

Change = AnnouncementAmended | AnnouncementCancelled


def _embargoed(id: int) -> Announcement:
    announcement = Announcement.objects.get(id=id)
    if announcement.status != "embargoed":
        raise Conflict(f"This announcement is {announcement.status}, and can no longer be changed.")
    return announcement


def _with_copies(id: int) -> list[Announcement]:
    return [_embargoed(one.id) for one in copies_of(_embargoed(id))]


def _propose(heading: str, changes: Sequence[Change], origin: log.Origin) -> Proposal:
    index = changes[0].index if len(changes) == 1 else None
    return drafts.propose(drafts.ANNOUNCEMENT, index, heading, changes, impact_of(changes), origin)


def amend(id: int, title: str, text: str, release_at: dt.datetime, origin: log.Origin) -> Proposal | None:
    """A delay counts at once, even beside new words, so that the old ones do not go out while those wait."""
    title, text = as_title(title), as_typed(text)
    with log_lock():
        copies = _with_copies(id)
        old = copies[0]
        weekly.check_wording(old, text)
        if release_at == old.release_at.replace(second=0, microsecond=0):  # the form shows whole minutes
            release_at = old.release_at
        if release_at > old.release_at:
            log.append(
                origin, *(AnnouncementAmended(one.id, one.index, old.title, old.text, release_at) for one in copies)
            )
        if (title, text) != (as_title(old.title), as_typed(old.text)):
            heading = f"Reword the announcement: {old.title}"
        elif release_at < old.release_at:
            heading, title, text = f"Release early: {old.title}", old.title, old.text
        else:
            return None
        return _propose(
            heading, [AnnouncementAmended(one.id, one.index, title, text, release_at) for one in copies], origin
        )


def cancel(id: int, origin: log.Origin) -> Proposal:
    with log_lock():
        copies = _with_copies(id)
        if copies[0].kind != free_notices.KIND:
            raise Refusal("This announcement is drafted from the facts. To cancel it, withdraw what it announces.")
        cancelled = [AnnouncementCancelled(one.id, one.index) for one in copies]
        return _propose(f"Cancel the notice: {copies[0].title}", cancelled, origin)


def impact_of(events: Sequence[Change]) -> Impact:
    new, copies = events[0], _with_copies(events[0].announcement)
    old, rules = copies[0], rules_in_force(index_named(new.index))
    codes = ", ".join(one.index for one in copies)
    if isinstance(new, AnnouncementCancelled):
        # The time is left out, so that a delay, which keeps the notice back meanwhile, does not make this lapse.
        table = ImpactTable("The notice", ["", "now"], [["Title", old.title], ["Text", old.text]])
        return Impact([f"The notice is cancelled: the clients of {codes} never get it."], [], [table])
    times = [local_time(rules, one.release_at) for one in (old, new)]
    summary = [f"This is one notice for {codes}."] if len(copies) > 1 else []
    if (old.title, old.text) != (new.title, new.text):
        summary.append(f"The wording of announcement {old.id} changes.")
    if new.release_at < old.release_at:
        summary.append(f"Announcement {old.id} is released early: at {times[1]}, in place of {times[0]}.")
    rows = [["Title", old.title, new.title], ["Text", old.text, new.text], ["Release", *times]]
    now, warnings = timezone.now(), []
    if new.release_at < min(now, old.release_at):  # perhaps a mistyped year
        warnings.append(f"The time given, {times[1]}, has passed: approval releases it now.")
    if warning := notice_warning(rules, max(new.release_at, now), old.effective):
        warnings.append(warning)
    return Impact(summary, warnings, [ImpactTable("The announcement", ["", "now", "proposed"], rows)])


def carry_out(events: Sequence[Change], origin: log.Origin) -> None:
    log.append(origin, *events)
