"""Changes of members that no other notice tells of: by an action, its parent, its universe or a screen."""

import datetime as dt
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from decimal import localcontext
from typing import Any, NamedTuple

from django.db.models import Q, QuerySet

from calculations.engine.equity.calculator import EquityCalculator, EquityState
from calculations.engine.errors import CalculationError
from calculations.engine.replay import Replay, replay
from calculations.engine.state import Checkpoint, Composition
from calculations.models import HoldingSpan
from calculations.replays.resuming import progress_of, resume
from calculations.reports.review_table import ReviewReport
from events.numbers import EXACT
from events.schemas.actions import REMOVALS, Action
from events.schemas.decisions import MemberChange
from events.storage.statements import compiled
from events.tables import facts
from governance.announcements.embargo import Embargo
from governance.announcements.subjects import Subject
from governance.models import Announcement
from indices.methodology.phrases import DAY
from indices.models import Level
from indices.schemas import ReviewOutcome

KIND = "membership"
RECENT = 14 * DAY  # a change that came at short notice, or late, is told of afterwards
_HORIZON = 90 * DAY


class _Change(NamedTuple):
    day: dt.date
    joined: set[str]
    left: set[str]


@compiled
def _spans_changed(code: str, after: dt.date) -> QuerySet[HoldingSpan, Any]:
    recent = HoldingSpan.objects.filter(Q(until__gt=after) | Q(until=None, first_day__gt=after), index=code)
    return recent.values_list("security", "first_day", "until")


@compiled
def _end_of_back_history(code: str) -> QuerySet[Level, Any]:
    own = Level.objects.filter(index=code)
    first = own.order_by("position").values("position")[:1]
    return own.filter(position=first).order_by("-date").values_list("date")[:1]


def _past(code: str, after: dt.date) -> Iterator[_Change]:
    starts: dict[dt.date, set[str]] = {}
    ends: dict[dt.date | None, set[str]] = {}
    for security, first_day, until in _spans_changed(code, after):
        starts.setdefault(first_day, set()).add(security)
        ends.setdefault(until, set()).add(security)
    for day in sorted(day for day in {*starts, *ends} if day and day > after):
        began, ended = starts.get(day, set()), ends.get(day, set())
        if began != ended and not _is_back_history(code, day):
            yield _Change(day, began - ended, ended - began)


def _is_back_history(code: str, day: dt.date) -> bool:
    [(last,)] = _end_of_back_history(code)
    return bool(day <= last)


def _as_announced(composition: Composition, embargo: Embargo) -> Composition:
    """With only the reviews that are public, and none still to begin."""
    return replace(
        composition,
        reviewed_to=composition.day + 2 * _HORIZON,
        reviews=tuple(review for review in composition.reviews if any(at in embargo.announced for at in review.events)),
        followed={code: _as_announced(other, embargo) for code, other in composition.followed.items()},
    )


def _by_public_facts(embargo: Embargo, state: Checkpoint | None) -> Replay:
    code = embargo.index.code
    if state and state.day == embargo.last and state.is_settled():  # the checkpoint that was just saved
        return replay(embargo.facts, code, embargo.last, state)
    return replace(resume(progress_of(code)), facts=embargo.facts).replay(embargo.last)


def _coming(embargo: Embargo, state: Checkpoint | None) -> Iterator[_Change]:
    result = _by_public_facts(embargo, state)
    if not isinstance(result.calculator, EquityCalculator) or not isinstance(result.state, EquityState):
        return
    portfolio, horizon = result.calculator.portfolio, embargo.last + _HORIZON
    composition = _as_announced(result.state.composition, embargo)
    while (date := portfolio.next_change(composition, horizon)) <= horizon:
        before = composition.holdings.index_shares.keys()
        day = portfolio.next_day(replace(composition, day=max(date - DAY, composition.day)))
        composition, _ = portfolio.open(composition, day)
        if (after := composition.holdings.index_shares.keys()) != before:
            yield _Change(day, after - before, before - after)


def _told_elsewhere(code: str, day: dt.date) -> _Change:
    """The securities that this index's own decisions and reviews are announced to move, each way."""
    own = Announcement.objects.filter(index=code, kind__in=[MemberChange.KIND, "review"]).exclude(status="cancelled")
    events = {at for found in own.filter(effective__range=(day - RECENT, day)).values_list("events") for at in found[0]}
    decided = facts.recorded(MemberChange, subject=code, since=day - 5 * DAY, until=day)
    told = _Change(day, set(), set())
    for row in (row for row in decided if row.position in events):
        (told.joined if row.change == "add" else told.left).add(row.security)
    for outcome in facts.recorded(ReviewOutcome, subject=code, since=day - 200 * DAY):
        if day - RECENT <= outcome.effective < day:
            told.joined.update(ReviewReport(outcome).additions)
            told.left.update(ReviewReport(outcome).removals)
    return told


def _cause(embargo: Embargo, security: str, day: dt.date) -> str:
    own = embargo.facts.rows_about(Action, security).between(day - 5 * DAY, day)
    return "".join(f": {action.in_words()}" for action in own if action.action in REMOVALS)


def member_changes(embargo: Embargo, after: dt.date, state: Checkpoint | None = None) -> Iterator[Subject]:
    """Those to come are worked out from public facts only, so that a parent's decision is not given away."""
    code, changes = embargo.index.code, list[_Change]()
    if embargo.index.kind != "equity":
        return
    with localcontext(EXACT), suppress(CalculationError):  # the close of that day will say why
        changes += _past(code, after)
        for change in _coming(embargo, state):
            changes.append(change)  # one at a time, to keep those before a fault
    for day, joined, left in changes:
        told = _told_elsewhere(code, day)
        lines = [f"{security} joins {code} at the open of {day}." for security in sorted(joined - told.joined)]
        lines += [
            f"{id_} leaves {code} at the open of {day}{_cause(embargo, id_, day)}." for id_ in sorted(left - told.left)
        ]
        if text := "\n".join(lines):
            yield Subject(text, KIND, f"{code}: changes to the members, effective {day}", text, day, [], is_public=True)
