"""Running the engine as far as the facts allow."""

import datetime as dt
from dataclasses import dataclass, replace

from calculations.engine.errors import CalculationError, NeedsAPrice, NotYetKnown
from calculations.engine.replay import Replay
from calculations.replays.resuming import Resumption, start_over
from governance.close.outcome import Status
from governance.close.steps.decide import Stop
from governance.close.steps.resume import Attempt
from indices.methodology.phrases import DAY


@dataclass(frozen=True)
class Draft:
    """The days before `stop`. There is no `result` if the facts do not even give the published ones."""

    start: Resumption
    result: Replay | None
    stop: Stop | None

    @property
    def reached(self) -> dt.date:
        return self.result.state.day if self.result and self.result.state else dt.date.min


def _before(stop: Stop | None, attempt: Attempt, start: Resumption) -> Draft:
    """An error on a new day becomes the stop, and the days before it are replayed."""
    through = min(attempt.limit, max(stop.day, attempt.last + DAY) - DAY) if stop else attempt.limit
    try:
        return Draft(start, start.replay(through, attempt.today), stop)
    except CalculationError as error:
        day = error.day or attempt.last
        is_new = day > attempt.last
        may_yet_come = isinstance(error, NotYetKnown) and is_new and attempt.now < attempt.closes_at(day)
        status = Status.HELD if isinstance(error, NeedsAPrice) and is_new else Status.FAILED
        fault = Stop(day, Status.WAITING if may_yet_come else status, str(error))
    if not is_new or (attempt.is_back_history and fault.status == Status.FAILED):
        return Draft(start, None, fault)
    return _before(fault, attempt, start)


def _has_lost_its_support(attempt: Attempt, draft: Draft) -> bool:
    """A day with no closes is published only for the sake of a later one, so later facts can bear on it too."""
    if not (draft.result and draft.result.state and attempt.progress.day):
        return False
    fell_short = min(draft.reached, attempt.progress.day) < attempt.last and not draft.start.late
    return fell_short or not draft.result.calculator.is_reached(draft.result.state)


def replay(attempt: Attempt) -> Draft:
    draft = _before(None, attempt, attempt.start)
    if _has_lost_its_support(attempt, draft):
        return _before(None, attempt, start_over(attempt.progress, attempt.start.facts.position))
    return draft


def up_to(stop: Stop | None, attempt: Attempt, draft: Draft) -> Draft:
    """The draft without the new days that `stop` keeps back. Its last state is saved, so it is replayed, not cut."""
    if stop and stop.keeps_back(attempt.last, draft.reached):
        return _before(stop, attempt, draft.start)
    return replace(draft, stop=stop)
