"""The weekly update: a block of public facts that is kept current until release, and staff's news around it."""

import datetime as dt
import re
from typing import get_args

from django.db.models import Q

from calculations.models import HoldingSpan
from events import log
from events.errors import Refusal
from events.schemas.actions import Action
from events.schemas.decisions import MemberChange
from events.schemas.payloads import Payload
from events.storage.locks import log_lock
from governance.announcements.embargo import Embargo
from governance.models import Announcement
from governance.proposals import drafts
from governance.schemas import AnnouncementAmended, AnnouncementCancelled, AnnouncementDrafted
from indices.methodology.equity import Equity, Weekday
from indices.methodology.phrases import DAY
from indices.schemas import Cessation, ReviewOutcome

KIND = "weekly"
WEEK = 7 * DAY
_FIRST, _LAST = "Corporate actions of the members", "The daily .SDE file has the terms of coming actions."
_BLOCK = re.compile(rf"^{_FIRST}, from \d{{4}}-.*?^{re.escape(_LAST)}", re.DOTALL | re.MULTILINE)


def check_wording(old: Announcement, text: str) -> None:
    """Words inside the block would be lost when it is next brought up to date, so they are refused."""
    if old.kind == KIND and _BLOCK.findall(text) != _BLOCK.findall(old.text):
        raise Refusal(
            f"Add news above '{_FIRST}' or below '{_LAST}' What lies between follows the facts, and cannot be "
            "edited. If you left it alone, it has just changed: copy your news and open this page again."
        )


def _held_until(embargo: Embargo, after: dt.date) -> dict[str, dt.date]:
    """The members since a day, and the entrants that are announced."""
    code, public = embargo.index.code, embargo.facts
    spans = HoldingSpan.objects.filter(Q(until=None) | Q(until__gt=after), index=code).order_by("first_day")
    held = {security: until or dt.date.max for security, until in spans.values_list("security", "until")}
    decided = public.rows_about(MemberChange, code, embargo.last).between(embargo.last, dt.date.max)
    entrants = [change.security for change in decided if change.change == "add"]
    for outcome in public.rows_about(ReviewOutcome, code, embargo.last - 200 * DAY):
        if outcome.position in embargo.announced and outcome.effective >= embargo.last:
            entrants += outcome.securities
    return held | dict.fromkeys(entrants, dt.date.max)


def _block(embargo: Embargo, rules: Equity, day: dt.date) -> str:
    after, through = day - WEEK, day + 2 * WEEK
    held = _held_until(embargo, after)
    actions = [
        f"- {action.ex_date} {action.security}: {action.in_words()}"
        for action in embargo.facts.rows(Action, after).between(after, through)
        if action.ex_date <= held.get(action.security, dt.date.min)
    ]
    released = Announcement.objects.filter(
        index=rules.code, status="released", release_at__gte=rules.times.announces_at(after)
    )
    titles = [f"- {title}" for title in released.exclude(kind=KIND).order_by("id").values_list("title", flat=True)]
    return "\n".join(
        [
            f"{_FIRST}, from {after + DAY} to {through}:",
            *(actions or ["- None."]),
            f"Announced since {after}:",
            *(titles or ["- Nothing."]),
            _LAST,
        ]
    )


def _next_day(rules: Equity, now: dt.datetime) -> dt.date:
    today = rules.times.day_at(now)
    day = today + (get_args(Weekday).index(rules.weekly_update) - today.weekday()) % 7 * DAY
    return day if rules.times.announces_at(day) > now else day + WEEK


def _refreshed(old: Announcement, embargo: Embargo, rules: Equity, now: dt.datetime) -> list[Payload]:
    # A change would make a waiting amendment lapse, and its news with it. The release cannot wait, though.
    waiting = (drafts.events_of(proposal)[0].announcement for proposal in drafts.open_ones(drafts.ANNOUNCEMENT))
    if old.release_at > now and old.id in waiting:
        return []
    block = _block(embargo, rules, dt.date.fromisoformat(old.key.removeprefix(f"{KIND} ")))
    text = _BLOCK.sub(lambda _: block, old.text, count=1)
    return [] if text == old.text else [AnnouncementAmended(old.id, old.index, old.title, text, old.release_at)]


def draft_weekly(embargo: Embargo, rules: Equity, now: dt.datetime) -> None:
    """Bring the waiting updates up to date, and draft the next. None goes out once the rules stop asking for it."""
    code = rules.code
    has_ceased = any(row.date <= embargo.last for row in embargo.facts.rows_about(Cessation, code))
    own = Announcement.objects.filter(index=code, kind=KIND).exclude(status="cancelled")
    with log_lock():
        waiting = list(own.filter(status="embargoed"))
        if has_ceased or not rules.weekly_update:
            log.append(log.SYSTEM, *(AnnouncementCancelled(old.id, code) for old in waiting))
            return
        events = [event for old in waiting for event in _refreshed(old, embargo, rules, now)]
        day = _next_day(rules, now)
        same_week = [f"{KIND} {day + (n - day.weekday()) * DAY}" for n in range(7)]  # a new version may move the day
        if not own.filter(key__in=same_week).exists():
            title, text = f"{code}: weekly update, {day}", _block(embargo, rules, day)
            events.append(AnnouncementDrafted(code, f"{KIND} {day}", KIND, title, text, rules.times.announces_at(day)))
        log.append(log.SYSTEM, *events)
