"""Publications, proposals and progress go in together or not at all."""

import datetime as dt
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import NamedTuple
from zoneinfo import ZoneInfo

from calculations.engine.checks.findings import Finding
from calculations.engine.replay import Replay
from calculations.models import Progress
from calculations.replays.saving import prepare
from events import log
from events.schemas.payloads import Payload
from events.schemas.rows import KEY_SEPARATOR, Recorded
from events.storage.database import log_lock
from events.tables import facts
from governance.close.outcome import Status
from governance.close.steps.decide import Stop
from governance.close.steps.replay import Draft
from governance.close.steps.resume import Attempt
from governance.committee.business import report_outdated_reviews
from governance.models import Proposal
from governance.proposals import register
from governance.proposals.register import Motion
from governance.schemas import Impact, Terms
from indices import calendars
from indices.publishing import publication
from indices.schemas import LevelsPublished, ReviewOutcome

_CHANGED = replace(log.SYSTEM, reason="The facts changed")


@dataclass(frozen=True)
class Committed:
    result: Replay | None
    publication: LevelsPublished | None
    findings: list[Finding]  # of the days just published
    progress: Progress
    case: Proposal | None
    notes: list[str]


class _Standing(NamedTuple):
    status: str
    message: str = ""


def _review_outcomes(result: Replay, today: dt.date) -> list[Payload]:
    """The reviews that are now both weighed and announced. One that is recorded already is being amended."""
    last_day, code = result.state.day if result.state else dt.date.min, result.calculator.market.code
    keys = {name: KEY_SEPARATOR.join((code, name)) for name in result.output.reviews}
    recorded = facts.positions_of(ReviewOutcome, keys.values())
    return [
        Recorded([review.outcome()], replaces=keys[name] in recorded)
        for name, review in result.output.reviews.items()
        if review.dates.announce <= last_day or review.dates.announce == today
    ]


def _publication(attempt: Attempt, draft: Draft) -> LevelsPublished | None:
    if not draft.result or not (days := [day for day in draft.result.days if day > attempt.last]):
        return None
    factors = attempt.splices.on(days[0])
    return publication(attempt.code, draft.start.facts.position, draft.result.output.levels, days, factors)


def _record_case(attempt: Attempt, motion: Motion | None) -> Proposal | None:
    """Returns the case that is open afterwards."""
    case = attempt.proposals.get(register.RESTATEMENT)
    if motion is None:
        if case:
            register.close(case, "lapsed", replace(log.SYSTEM, reason="The differences are gone"))
        return None
    if case is None:
        return register.open_proposal(register.RESTATEMENT, attempt.code, motion, log.SYSTEM)
    if motion.terms != register.motion_of(case).terms:
        register.revise(case, motion, _CHANGED)
    return case


def _record_hold(attempt: Attempt, stop: Stop | None) -> Proposal | None:
    """Returns the hold that is open afterwards."""
    hold = attempt.proposals.get(register.HOLD)
    old = register.motion_of(hold).terms if hold else Terms()
    new = Terms(day=stop.day, findings=list(stop.findings)) if stop and stop.findings else Terms()
    if hold and old.day and old.day != new.day:
        has_passed = old.day <= attempt.limit and (not stop or stop.day > old.day)
        if has_passed or new.day:
            register.close(hold, "lapsed", replace(log.SYSTEM, reason="The facts were corrected"))
            hold = None
    if not new.day or new == old:
        return hold
    motion = Motion(f"{attempt.code} is held on {new.day}", new, Impact(new.findings))
    if hold is None:
        return register.open_proposal(register.HOLD, attempt.code, motion, log.SYSTEM)
    register.revise(hold, motion, _CHANGED)
    return hold


def _standing(attempt: Attempt, draft: Draft, next_day: dt.date | None, hold: Proposal | None) -> _Standing:
    before, result = attempt.progress, draft.result
    if draft.stop:
        return _Standing(draft.stop.status, draft.stop.message)
    only_looked_back = attempt.is_partial and attempt.limit == attempt.last
    if only_looked_back and next_day and attempt.limit < next_day:
        return _Standing(before.status, before.message)
    if hold:
        return _Standing(Status.HELD, before.message or hold.title)
    if result and not result.state:
        return _Standing(Status.WAITING, f"There are no closes yet from {attempt.rules.start} on.")
    return _Standing(Status.CEASED if result and result.has_ceased() else Status.PUBLISHED)


def _progress(attempt: Attempt, draft: Draft, next_day: dt.date | None, hold: Proposal | None) -> Progress:
    progress = copy(attempt.progress)
    progress.status, progress.message = _standing(attempt, draft, next_day, hold)
    progress.next_day, progress.due = next_day, attempt.closes_at(next_day) if next_day else None
    if not attempt.is_partial:  # else the scheduler still has the later days to do
        progress.attempted, progress.checked_at = draft.start.facts.position, attempt.now
    return progress


def commit(attempt: Attempt, draft: Draft, motion: Motion | None, findings: Sequence[Finding]) -> Committed:
    result, published = draft.result, _publication(attempt, draft)
    findings = [found for found in findings if found.day <= (published.dates[-1] if published else attempt.last)]
    today = attempt.now.astimezone(ZoneInfo(attempt.rules.times.zone)).date()
    events = _review_outcomes(result, today) if result else []
    if published:
        events.append(published)
    next_day = result.next_day() if result else attempt.progress.next_day
    prepared = prepare(draft.start, result, findings) if result else None
    with log_lock():
        calendars.record_years(draft.start.facts.new_calendars)
        case = _record_case(attempt, motion)
        notes = report_outdated_reviews(attempt.code, result.output.outdated) if result else []
        hold = _record_hold(attempt, draft.stop)
        log.append(log.SYSTEM, *events)
        progress = _progress(attempt, draft, next_day, hold)
        if prepared:
            prepared.save(progress)
        else:
            progress.save()
    return Committed(
        result, published, [found for found in findings if found.day > attempt.last], progress, case, notes
    )
