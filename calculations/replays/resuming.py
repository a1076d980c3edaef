"""Where a replay starts: the newest checkpoint that no late fact has undone."""

import datetime as dt
from dataclasses import dataclass, replace

from calculations.engine.market.published import versions_in
from calculations.engine.mends import LATEST
from calculations.engine.replay import Replay, replay
from calculations.engine.state import Checkpoint
from calculations.facts.late import LateFact, late_facts
from calculations.facts.stored import StoredFacts
from calculations.models import Progress
from calculations.replays import checkpoints
from events.storage.statements import compiled

_progress = compiled(lambda code: Progress.objects.filter(index=code))


def progress_of(code: str) -> Progress:
    return next(iter(_progress(code)), None) or Progress(index=code)


@dataclass(frozen=True)
class Resumption:
    """Where a replay at one position can start from."""

    code: str
    facts: StoredFacts
    checkpoint: Checkpoint | None
    late: list[LateFact]

    @property
    def day(self) -> dt.date:
        return self.checkpoint.day if self.checkpoint else dt.date.min

    def replay(self, through: dt.date | None = None, today: dt.date = dt.date.max) -> Replay:
        return replay(self.facts, self.code, through, self.checkpoint, today=today)

    def from_the_start(self) -> "Resumption":
        return replace(self, checkpoint=None)


def resume(
    progress: Progress, position: int | None = None, before: dt.date = dt.date.max, mend: int = LATEST
) -> Resumption:
    """The latest checkpoint before a day that also holds at `position`, whether that is earlier or later."""
    facts = StoredFacts(position, mend)
    rules = versions_in(facts, progress.index).first
    if progress.day is None:
        return Resumption(progress.index, facts, None, [])
    after, through = sorted((progress.position, facts.position))
    late = late_facts(progress, after, through, progress.day, facts.topics_since(after))
    changed = [fact.day for fact in late[:1]]
    changed += [dt.date.fromisoformat(day) for number, day in progress.mended_from.items() if int(number) > mend]
    is_rescaled = min(changed, default=dt.date.max) <= rules.base.date  # the whole history is scaled to the base date
    if is_rescaled or mend > progress.mend:
        return Resumption(progress.index, facts, None, late)
    before = min([before, *changed])
    return Resumption(progress.index, facts, checkpoints.latest_before(progress.index, rules.kind, before), late)


def start_over(progress: Progress, position: int) -> Resumption:
    """With no checkpoint, and with every new fact that bears on the index counted as late, whatever its date."""
    facts, far = StoredFacts(position), dt.date(9000, 1, 1)
    late = late_facts(progress, progress.position, position, far, facts.topics_since(progress.position))
    return Resumption(progress.index, facts, None, late)
