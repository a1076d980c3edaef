"""Telling staff and clients what a close has committed. The sweep makes up for a crash in here."""

import logging

from calculations.reports.day import PublishedDay
from events.schemas.access import COMMITTEE, OPERATIONS
from governance import mail
from governance.announcements.drafting import draft_announcements
from governance.clients import files
from governance.close.outcome import Outcome, Status
from governance.close.steps.commit import Committed
from governance.close.steps.resume import Attempt
from governance.proposals import register
from indices import published
from indices.catalogue import index_named
from indices.models import Index

logger = logging.getLogger(__name__)
LISTED = 10


def _alert(attempt: Attempt, committed: Committed) -> None:
    case, now, before = committed.case, committed.progress, attempt.progress
    if case and register.RESTATEMENT not in attempt.proposals:
        mail.alert(COMMITTEE, case.title, register.motion_of(case).impact.summary[0])
    is_news = (now.status, now.message) != (before.status, before.message)
    if is_news and now.status in {Status.HELD, Status.FAILED}:
        mail.alert(OPERATIONS, f"{attempt.code} is {now.status}", now.message)


def _just_published(index: Index, committed: Committed) -> PublishedDay | None:
    if not committed.result or not committed.publication:
        return None
    day = committed.publication.dates[-1]
    levels = list(published.levels(index.code, since=day))
    return PublishedDay(index, day, levels, committed.publication, committed.result, is_fresh=True)


def _notes(code: str, committed: Committed) -> list[str]:
    findings = sorted(committed.findings, key=lambda found: (not found.holds, not found.incomplete))
    notes = [f"on {found.day}: {found.message}" for found in findings[:LISTED]]
    if len(findings) > LISTED:
        notes.append(f"has {len(findings) - LISTED:,} more findings: see `findings {code}`")
    if case := committed.case:
        summary = register.motion_of(case).impact.summary[0]
        where = "The committee decides it in the admin site."
        notes.append(f"has an open restatement case, proposal {case.id}. {summary} {where}")
    return notes + committed.notes


def deliver(attempt: Attempt, committed: Committed) -> Outcome:
    code, progress = attempt.code, committed.progress
    _alert(attempt, committed)
    index, notes = index_named(code), _notes(code, committed)
    draft_announcements(index, attempt.last)
    if error := files.bring_up_to_date(index, _just_published(index, committed)):
        notes.append(f"could not write its client files: {error}")
    days = len(committed.publication.dates) if committed.publication else 0
    logger.info("closed", extra={"index": code, "status": progress.status, "days": days})
    through = str(index.published_through) if index.published_through else None
    return Outcome(code, progress.status, progress.message, days, through, notes)
