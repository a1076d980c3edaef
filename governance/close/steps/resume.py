"""Where a close starts, and how far it may go."""

import datetime as dt
from dataclasses import dataclass

from django.utils import timezone

from calculations.engine.market.published import versions_in
from calculations.models import Progress
from calculations.replays import resuming
from calculations.replays.resuming import Resumption
from governance.models import Proposal
from governance.proposals import register
from governance.proposals.register import Motion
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
    progress: Progress
    start: Resumption
    splices: Splices
    proposals: dict[str, Proposal]  # the open hold and restatement case
    case: Motion | None

    @property
    def is_back_history(self) -> bool:
        return self.last == dt.date.min

    @property
    def rules(self) -> Methodology:
        return self.versions.on(self.last)

    def closes_at(self, day: dt.date) -> dt.datetime:
        return self.versions.on(day).times.closes_at(day)


def _last_closed_day(versions: Versions[Methodology], now: dt.datetime) -> dt.date:
    day = now.date() + DAY
    while versions.on(day).times.closes_at(day) > now:
        day -= DAY
    return day


def resume(code: str, through: dt.date | None, on_time: bool) -> Attempt:
    now, last = timezone.now(), index_named(code).published_through or dt.date.min
    progress, proposals = resuming.progress_of(code), register.open_of(code)
    start = resuming.resume(progress)
    case = register.motion_of(proposals[register.RESTATEMENT]) if register.RESTATEMENT in proposals else None
    if case and start.late:  # its differences must all be worked out again
        start = resuming.resume(progress, start.facts.position, case.terms.differences[0].date)
    versions = versions_in(start.facts, code)
    limit = through or dt.date.max
    if on_time:
        limit = min(limit, _last_closed_day(versions, now))
    return Attempt(
        code=code,
        now=now,
        last=last,
        limit=max(limit, last),
        is_partial=through is not None,
        versions=versions,
        progress=progress,
        start=start,
        splices=Splices(code, start.facts.position),
        proposals=proposals,
        case=case,
    )
