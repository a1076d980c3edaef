"""Where a close starts, and how far it may go."""

import datetime as dt
from dataclasses import dataclass

from django.utils import timezone

from calculations.engine.market.calendars import Calendars
from calculations.engine.market.published import versions_in
from calculations.models import Progress
from calculations.replays import resuming
from calculations.replays.resuming import Resumption
from governance.proposals import register
from governance.proposals.register import Motion, OpenOnes
from governance.restatements.splices import Splices
from indices.catalogue import index_named
from indices.methodology.common import Methodology
from indices.methodology.phrases import DAY
from indices.methodology.versions import Versions


@dataclass(frozen=True)
class Attempt:
    code: str
    now: dt.datetime
    last: dt.date  # the last published day, or `date.min`
    limit: dt.date  # the last day that this close looks at
    is_partial: bool  # the caller set the limit
    versions: Versions[Methodology]
    calendars: Calendars
    progress: Progress
    start: Resumption
    splices: Splices
    proposals: OpenOnes
    case: Motion | None
    reruns: dict[str, Motion]  # by review

    @property
    def today(self) -> dt.date:
        """In the index's zone. An earlier release may have published further."""
        return max(self.rules.times.day_at(self.now), self.last)

    @property
    def is_back_history(self) -> bool:
        return self.last == dt.date.min

    @property
    def rules(self) -> Methodology:
        return self.versions.on(self.last)

    def closes_at(self, day: dt.date) -> dt.datetime:
        return self.calendars.closes_at(self.versions.on(day), day)


def _last_closed_day(versions: Versions[Methodology], calendars: Calendars, now: dt.datetime) -> dt.date:
    day = now.date() + DAY
    while calendars.closes_at(versions.on(day), day) > now:
        day -= DAY
    return day


def resume(code: str, through: dt.date | None, on_time: bool) -> Attempt:
    now, last = timezone.now(), index_named(code).published_through or dt.date.min
    progress, proposals = resuming.progress_of(code), register.open_of(code)
    recheck_from = progress.recheck_from or dt.date.max
    start = resuming.resume(progress, before=recheck_from)
    case = register.motion_of(proposals.case) if proposals.case else None
    if case and start.late:  # its differences must all be worked out again
        start = resuming.resume(progress, start.facts.position, min(case.terms.differences[0].date, recheck_from))
    versions, calendars = versions_in(start.facts, code), Calendars(start.facts)
    limit = through or dt.date.max
    if on_time:
        limit = min(limit, _last_closed_day(versions, calendars, now))
    return Attempt(
        code=code,
        now=now,
        last=last,
        limit=max(limit, last),
        is_partial=through is not None,
        versions=versions,
        calendars=calendars,
        progress=progress,
        start=start,
        splices=Splices(code, start.facts.position),
        proposals=proposals,
        case=case,
        reruns={motion.terms.review or "": motion for motion in map(register.motion_of, proposals.reruns)},
    )
