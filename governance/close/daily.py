"""The close of one index: replay, check, publish."""

import datetime as dt
from zoneinfo import ZoneInfo

from django.utils import timezone

from calculations import drafts
from calculations.engine.errors import CalculationError
from calculations.engine.sources import versions_in
from calculations.models import Progress
from events import log
from events.database import log_lock, named_lock
from events.models import Fact
from governance.close.outcome import Outcome, Status
from governance.close.publication import publication, review_outcomes
from indices import calendars
from indices.catalogue import index_named
from indices.methodology.phrases import DAY
from indices.schemas import ReviewOutcome


def close_index(code: str, through: dt.date | None = None) -> Outcome:
    """Safe to run any number of times, in any number of processes: it publishes each day once."""
    with named_lock(f"index {code}"):
        index, progress = index_named(code), drafts.progress_of(code)
        last = index.published_through or dt.date.min
        start = drafts.resume(progress)
        progress.attempted, progress.status, progress.message = start.facts.position, Status.PUBLISHED, ""
        limit = max(through or dt.date.max, last)
        while True:
            try:
                result = start.replay(limit)
                break
            except CalculationError as error:
                progress.status, progress.message = Status.FAILED, str(error)
                if not index.published_through or not error.day or error.day <= last:
                    progress.save()
                    return Outcome(code, progress.status, progress.message)
                limit = error.day - DAY
        days, findings = [day for day in result.days if day > last], result.findings()
        progress.next_day = result.next_day()
        today = timezone.now().astimezone(ZoneInfo(versions_in(start.facts, code).last.times.zone)).date()
        recorded = Fact.objects.filter(kind=ReviewOutcome.KIND, subject=code).values_list("key", flat=True)
        events = review_outcomes(result, today, (key[-7:] for key in recorded))
        events += [publication(code, start.facts.position, result.output.levels, days, {})] if days else []
        with log_lock():
            calendars.record_years(start.facts.new_calendars)
            log.append(log.SYSTEM, *events)
            drafts.save(progress, start, result, findings)
        return Outcome(code, progress.status, progress.message, len(days), str(progress.day or "") or None)


def rederive(code: str) -> None:
    """Fill an index's derived tables as they were at its last publication. This publishes nothing."""
    with named_lock(f"index {code}"):
        index = index_named(code)
        if index.published_through:
            progress = Progress(index=code, status=Status.PUBLISHED)
            start = drafts.resume(progress, log.payload_at(index.last_publication).replayed_to)
            result = start.replay(index.published_through)
            progress.next_day = result.next_day()
            drafts.save(progress, start, result, result.findings())
