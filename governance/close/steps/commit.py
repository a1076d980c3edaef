"""Publications, proposals, progress and alerts go in together or not at all."""

import datetime as dt
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import NamedTuple

from calculations.engine.checks.findings import Finding
from calculations.engine.mends import LATEST
from calculations.engine.replay import Replay
from calculations.models import Progress
from calculations.replays.commitments import commitment
from calculations.replays.saving import Prepared, prepare, save
from events import log
from events.schemas.access import COMMITTEE, OPERATIONS
from events.schemas.payloads import Payload
from events.schemas.rows import KEY_SEPARATOR, Recorded
from events.storage.locks import log_lock
from events.tables import facts
from governance import mail
from governance.announcements.corrections import announce_corrected_members, members_on
from governance.close.outcome import Status
from governance.close.steps.compare import Comparison
from governance.close.steps.decide import Evidence, Stop
from governance.close.steps.replay import Draft
from governance.close.steps.resume import Attempt
from governance.committee.business import report_outdated_reviews
from governance.models import Matter, Proposal
from governance.proposals import register
from governance.proposals.register import Motion
from governance.restatements.cases import with_warnings
from governance.schemas import Impact, ProgressNoted, Terms
from indices.publishing import publication, record_years
from indices.schemas import LevelsPublished, ReviewOutcome

_CHANGED = replace(log.SYSTEM, reason="The facts changed")


class Decided(NamedTuple):
    """A close that has only to be committed. Its draft goes no further than what may be published."""

    attempt: Attempt
    draft: Draft
    comparison: Comparison
    evidence: Evidence


@dataclass(frozen=True)
class Committed:
    result: Replay | None
    publication: LevelsPublished | None
    findings: list[Finding]  # of the days just published
    progress: Progress
    proposals: list[Proposal]  # the open restatement case and reruns
    outdated: list[Matter]  # reviews in effect that the committee is told of now


class _Ready(NamedTuple):
    """What can be worked out before the log's lock is taken."""

    decided: Decided
    publication: LevelsPublished | None
    events: list[Payload]
    findings: list[Finding]  # of the days just published
    next_day: dt.date | None
    prepared: Prepared | None


class _Business(NamedTuple):
    """What is before the committee after a close."""

    proposals: list[Proposal]
    outdated: list[Matter]
    hold: Proposal | None


class _Standing(NamedTuple):
    status: str
    message: str = ""


def _review_outcomes(result: Replay, today: dt.date) -> list[Payload]:
    """The reviews that are now both weighed and announced. One that is recorded already is being amended."""
    last_day, code = result.state.day if result.state else dt.date.min, result.calculator.market.code
    keys = {name: KEY_SEPARATOR.join((code, name)) for name in result.output.reviews}
    recorded = facts.positions_of(ReviewOutcome, keys.values()) if keys else {}
    return [
        Recorded([review.outcome()], replaces=keys[name] in recorded)
        for name, review in result.output.reviews.items()
        if review.dates.announce <= last_day or review.dates.announce == today
    ]


def _publication(attempt: Attempt, draft: Draft) -> LevelsPublished | None:
    if not draft.result or not (days := [day for day in draft.result.days if day > attempt.last]):
        return None
    position, factors = draft.start.facts.position, attempt.splices.on(days[-1])
    states = commitment(draft.start.checkpoint, draft.result)
    return publication(attempt.code, position, draft.result.output.levels, days, factors, mend=LATEST, states=states)


def _record(kind: str, code: str, proposal: Proposal | None, motion: Motion | None) -> Proposal | None:
    """Open, revise or close a proposal so that it puts this motion. Returns the one that is open afterwards."""
    if motion is None:
        if proposal:
            register.close(proposal, "lapsed", replace(log.SYSTEM, reason="The differences are gone"))
        return None
    if proposal is None:
        return register.open_proposal(kind, code, motion, log.SYSTEM)
    stated = register.motion_of(proposal)
    has_new_warnings = not set(motion.impact.warnings) <= set(stated.impact.warnings)
    if motion.terms != stated.terms or has_new_warnings:
        register.revise(proposal, motion, _CHANGED)
    return proposal


def _record_comparison(attempt: Attempt, comparison: Comparison, evidence: Evidence) -> list[Proposal]:
    case = comparison.case and with_warnings(comparison.case, evidence.late_messages)
    found = [_record(register.RESTATEMENT, attempt.code, attempt.proposals.case, case)]
    reruns = dict(zip(attempt.reruns, attempt.proposals.reruns, strict=True))
    for name in sorted({*reruns, *comparison.reruns}):
        found.append(_record(register.REVIEW, attempt.code, reruns.get(name), comparison.reruns.get(name)))
    return list(filter(None, found))


def _looked_only_back(attempt: Attempt, draft: Draft, next_day: dt.date | None) -> bool:
    """It neither reached the next day nor met a late fact, so what was known of that day still holds."""
    return bool(
        attempt.is_partial
        and next_day
        and attempt.limit < next_day
        and attempt.limit == attempt.last
        and not draft.start.late
    )


def _record_hold(attempt: Attempt, stop: Stop | None) -> Proposal | None:
    """Returns the hold that is open afterwards."""
    hold = attempt.proposals.hold
    old = register.motion_of(hold).terms if hold else Terms()
    new = Terms(day=stop.day, findings=list(stop.findings)) if stop and stop.findings else Terms()
    if hold and old.day and old.day != new.day:
        is_only_waiting = stop and stop.day == old.day and stop.status == Status.WAITING
        has_passed = (old.day <= attempt.limit or attempt.progress.recheck_from) and (
            not stop or stop.day > old.day or is_only_waiting
        )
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
    if _looked_only_back(attempt, draft, next_day) and result:
        return _Standing(before.status, before.message)
    if draft.stop:
        return _Standing(draft.stop.status, draft.stop.message)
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


def _note(before: Progress, now: Progress, draft: Draft, has_published: bool) -> list[Payload]:
    """So that `rebuild` can leave the index as this close does."""
    implied = (Status.PUBLISHED, "", None) if has_published else (before.status, before.message, before.recheck_from)
    has_moved = draft.result and not has_published and (draft.start.late or (before.day and before.mend < now.mend))
    if (now.status, now.message, now.recheck_from) == implied and not has_moved:
        return []
    return [ProgressNoted(now.index, now.position, now.mend, str(now.status), now.message, now.recheck_from)]


def _last_corrected_day(attempt: Attempt, draft: Draft) -> dt.date | None:
    """The last published day that both the saved replay and this one reach, if late facts may change its members."""
    if not draft.result or not draft.start.late or not attempt.progress.day or attempt.rules.kind != "equity":
        return None
    return max((day for day in draft.result.days if day <= min(attempt.last, attempt.progress.day)), default=None)


def _ready(decided: Decided) -> _Ready:
    attempt, draft, _, evidence = decided
    result, published = draft.result, _publication(attempt, draft)
    findings = [
        found for found in evidence.findings if found.day <= (published.dates[-1] if published else attempt.last)
    ]
    events = _review_outcomes(result, attempt.today) if result else []
    if published:
        events.append(published)
    next_day = result.next_day() if result else attempt.progress.next_day
    prepared = prepare(draft.start, result, findings) if result else None
    new_findings = [found for found in findings if found.day > attempt.last]
    return _Ready(decided, published, events, new_findings, next_day, prepared)


def _record_business(ready: _Ready) -> _Business:
    attempt, draft, comparison, evidence = ready.decided
    record_years(draft.start.facts.new_calendars)
    proposals = _record_comparison(attempt, comparison, evidence)
    outdated = report_outdated_reviews(attempt.code, comparison.too_late)
    if _looked_only_back(attempt, draft, ready.next_day):
        return _Business(proposals, outdated, attempt.proposals.hold)
    return _Business(proposals, outdated, _record_hold(attempt, draft.stop))


def _committed(ready: _Ready, business: _Business) -> Committed:
    attempt, draft, _, evidence = ready.decided
    progress = _progress(attempt, draft, ready.next_day, business.hold)
    if ready.prepared:
        progress.recheck_from = min((found.day for found in evidence.late_findings), default=None)
    return Committed(draft.result, ready.publication, ready.findings, progress, business.proposals, business.outdated)


def _save(all_ready: Sequence[_Ready], commits: Sequence[Committed]) -> None:
    pairs = list(zip(all_ready, commits, strict=True))
    corrected = [(attempt.code, _last_corrected_day(attempt, draft)) for (attempt, draft, *_), *_ in all_ready]
    members_before = [(code, day, members_on(code, day)) for code, day in corrected if day]
    save([(committed.progress, ready.prepared) for ready, committed in pairs])
    for code, day, members in members_before:
        announce_corrected_members(code, day, members)
    for ready, committed in pairs:
        attempt, draft, *_ = ready.decided
        log.append(log.SYSTEM, *_note(attempt.progress, committed.progress, draft, bool(ready.publication)))


def _alert(attempt: Attempt, committed: Committed) -> None:
    """Only this close can tell what is news, so an alert that was left until after the commit could be lost."""
    now, before = committed.progress, attempt.progress
    for proposal in committed.proposals:
        is_new = proposal not in (attempt.proposals.case, *attempt.proposals.reruns)
        if is_new and not register.related_to(proposal).filter(id__lt=proposal.id).exists():
            mail.alert(COMMITTEE, proposal.title, register.motion_of(proposal).impact.summary[0])
    for matter in committed.outdated:
        mail.alert(COMMITTEE, matter.title, matter.text)
    is_news = (now.status, now.message) != (before.status, before.message)
    if is_news and now.status in {Status.HELD, Status.FAILED}:
        mail.alert(OPERATIONS, f"{attempt.code} is {now.status}", now.message)


def commit(closes: Sequence[Decided]) -> list[Committed]:
    """Of indices that are not built on each other: one transaction, and one append for all their publications."""
    all_ready = [_ready(decided) for decided in closes]
    with log_lock():
        commits = [_committed(ready, _record_business(ready)) for ready in all_ready]
        log.append(log.SYSTEM, *(event for ready in all_ready for event in ready.events))
        _save(all_ready, commits)
        for decided, committed in zip(closes, commits, strict=True):
            _alert(decided.attempt, committed)
    return commits
