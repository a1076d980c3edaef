"""What becomes of an announcement that would not be drafted today."""

import datetime as dt
from typing import NamedTuple

from calculations.reports.changes.review_days import recorded_move, scheduled_day
from events.models import Fact
from events.schemas.decisions import ReviewException
from events.schemas.payloads import Payload
from events.schemas.rows import Row
from events.tables import facts
from governance.announcements import membership, subjects
from governance.announcements.subjects import Subject
from governance.models import Announcement
from governance.proposals.words import sentence
from governance.schemas import AnnouncementAmended, AnnouncementCancelled, AnnouncementDrafted


class Ending(NamedTuple):
    event: Payload | None = None
    retracts: Announcement | None = None  # if its retraction is about to go out


class _Decisions(NamedTuple):
    """Those that an announcement told of."""

    gone: list[Row]
    standing: list[Row]


def _decisions_in(old: Announcement, is_past: bool) -> _Decisions:
    """One that is corrected after it took effect is a restatement's matter, and stands."""
    found = _Decisions([], [])
    if old.kind not in subjects.DECISIONS:
        return found
    row_type = subjects.DECISIONS[old.kind][0]
    told = Fact.objects.filter(Fact.as_known(old.id), kind=old.kind, subject=old.index, position__in=old.events)
    rows = [row for row in facts.rows_of(row_type, told) if subjects.effective_date(row) == old.effective]
    today = facts.with_keys(row_type, [row.key() for row in rows])
    for row in rows:
        current = today.get(row.key())
        stands = current is not None and (is_past or current.position == row.position)
        (found.standing if stands else found.gone).append(row)
    return found


def ending_of(old: Announcement, found: list[Subject], last: dt.date, now: dt.datetime) -> Ending:
    same_occasion = [one for one in found if (one.kind, one.effective) == (old.kind, old.effective)]
    is_past = old.effective is not None and old.effective <= last
    decisions = _decisions_in(old, is_past)
    is_taken_back = bool(decisions.gone)
    if old.kind == "review" and not same_occasion:
        is_taken_back = subjects.is_called_off(old.index, old.effective, max(old.events, default=0), is_past)
    if old.status == "embargoed":
        took_effect = is_past and not same_occasion and not is_taken_back and old.kind != membership.KIND
        if not took_effect:
            return Ending(AnnouncementCancelled(old.id, old.index))
        if old.release_at > now:
            return Ending(AnnouncementAmended(old.id, old.index, old.title, old.text, now))
        return Ending()
    if old.kind == membership.KIND:
        foreseen = {line for one in same_occasion for line in one.text.splitlines()}
        is_taken_back = not foreseen.issuperset(old.text.splitlines())
    return _retraction(old, decisions, now) if is_taken_back else Ending()  # at once: the files no longer show it


def _lines(rows: list[Row]) -> list[str]:
    return [f"{sentence(row)}." for row in rows]


def _text(old: Announcement, decisions: _Decisions) -> str:
    lines = ["This no longer applies:"]
    if decisions.standing:
        lines += [*_lines(decisions.gone), "This still applies:", *_lines(decisions.standing)]
    else:
        lines.append(old.text)
    for row in decisions.gone:  # the review's own notice may have given the moved date
        if isinstance(row, ReviewException) and not recorded_move(row) and (day := scheduled_day(row)):
            lines.append(f"The review takes effect as scheduled, after the close of {day}.")
    return "\n".join(lines)


def _retraction(old: Announcement, decisions: _Decisions, now: dt.datetime) -> Ending:
    key = f"retracts {old.id}"
    if earlier := list(Announcement.objects.filter(index=old.index, key=key)):
        is_due = any(one.status == "embargoed" and one.release_at <= now for one in earlier)
        return Ending(retracts=old if is_due else None)
    title = f"{'Partly withdrawn' if decisions.standing else 'Withdrawn'}: {old.title}"
    return Ending(AnnouncementDrafted(old.index, key, "retraction", title, _text(old, decisions), now), old)
