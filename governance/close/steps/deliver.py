"""Telling the caller and clients what a close has committed. The sweep makes up for a crash in here."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from calculations.engine.checks.findings import listed
from calculations.facts.late import has_new_inputs
from calculations.reports.day import PublishedDay
from calculations.reports.status import carried_inputs
from events.errors import Refusal
from events.storage.statements import compiled, snapshot
from governance.announcements.drafting import Drafting, draft, foresee
from governance.announcements.releasing import release_overtaken
from governance.clients import files
from governance.close.outcome import Outcome, failure, guarded
from governance.close.steps.commit import Committed
from governance.close.steps.resume import Attempt
from governance.proposals import register
from indices.catalogue import index_named
from indices.models import Index, Level

logger = logging.getLogger(__name__)
LISTED = 10
_levels_from = compiled(lambda code, day: Level.objects.filter(index=code, date__gte=day, superseded_at=None))


def _just_published(index: Index, committed: Committed) -> PublishedDay | None:
    if not committed.result or not committed.publication:
        return None
    day = committed.publication.dates[-1]
    levels = [one for one in _levels_from(index.code, day) if one.level]
    levels.sort(key=lambda one: (one.currency, one.return_type))
    under_way = committed.result.state.under_way() if committed.result.state else []
    has_just_weighed = any(dates.name in committed.result.output.reviews for dates in under_way)  # and now recorded it
    is_fresh = not has_just_weighed and not has_new_inputs(committed.publication.replayed_to)
    return PublishedDay(index, day, levels, committed.publication, committed.result, is_fresh)


def _notes(code: str, committed: Committed) -> list[str]:
    notes = listed(committed.findings, LISTED)
    if len(committed.findings) > LISTED:
        notes[-1] = f"has {len(committed.findings) - LISTED:,} more findings: see `findings {code}`"
    for proposal in committed.proposals:
        what = "restatement case" if proposal.kind == register.RESTATEMENT else "question about a review"
        summary = register.motion_of(proposal).impact.summary[0]
        notes.append(
            f"has an open {what}, proposal {proposal.id}. {summary} The committee decides it in the admin site."
        )
    return notes + [f"has news for the committee. {matter.title}. {matter.text}" for matter in committed.outdated]


@dataclass(frozen=True)
class _Closed:
    attempt: Attempt
    committed: Committed
    index: Index
    day: PublishedDay | None
    drafting: Drafting | None


def _look_ahead(attempt: Attempt, committed: Committed) -> _Closed:
    index = index_named(attempt.code)
    day = _just_published(index, committed)
    state = day.replay.state if day and day.is_fresh else None
    corrected_from = min((late.day for late in attempt.start.late), default=None)
    return _Closed(attempt, committed, index, day, foresee(index, attempt.last, corrected_from, state))


def _announce(closed: _Closed) -> _Closed:
    if closed.drafting:
        draft(closed.drafting)
    return closed


def _outcome(closed: _Closed, files_error: Exception | None) -> Outcome:
    if files_error and not isinstance(files_error, OSError | Refusal):
        return failure(closed.index.code, files_error)
    index, committed, progress = closed.index, closed.committed, closed.committed.progress
    notes = _notes(index.code, committed)
    if files_error:
        notes.append(f"could not write its client files: {files_error}")
    days = len(committed.publication.dates) if committed.publication else 0
    logger.info("closed", extra={"index": index.code, "status": progress.status, "days": days})
    through = str(index.published_through) if index.published_through else None
    has_none = committed.publication and not committed.findings
    carried = [] if has_none else carried_inputs([index]).get(index.code, [])
    return Outcome(index.code, progress.status, progress.message, days, through, notes, carried)


def deliver(attempts: Sequence[Attempt], commits: Sequence[Committed]) -> list[Outcome]:
    """Each stage is done for the whole group, so that its reads and writes are shared."""
    pairs = list(zip(attempts, commits, strict=True))
    with snapshot(attempt.code for attempt in attempts):
        seen = [guarded(one.code, partial(_look_ahead, one, own)) for one, own in pairs]
    told = [one if isinstance(one, Outcome) else guarded(one.index.code, partial(_announce, one)) for one in seen]
    closed = [one for one in told if isinstance(one, _Closed)]
    release_overtaken(one.index for one in closed)
    errors = files.bring_up_to_date({one.index.code: one.day for one in closed})
    return [one if isinstance(one, Outcome) else _outcome(one, errors.get(one.index.code)) for one in told]
