"""A short pack: committed states from before the period, and the fewest events that are proved to be enough."""

import datetime as dt
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from calculations.engine.errors import CalculationError
from calculations.engine.replay import replay
from calculations.engine.state import Checkpoint
from calculations.facts.late import late_facts, topics_since
from calculations.facts.logged import History
from calculations.models import Progress
from calculations.replays.commitments import StateTexts, current_digests, digest_of
from calculations.replays.resuming import progress_of, resume
from events import log
from events.errors import Refusal
from events.models import Event, Mention
from events.schemas.payloads import decode
from events.storage.bulk import chunks
from governance.audit.packs.choosing import decisions, long_cases, whole_history, with_approvals
from governance.audit.packs.layout import Period
from governance.audit.packs.needs import Needs, with_successors
from governance.audit.packs.starts import Start, replay_from, replay_period
from indices.methodology.phrases import DAY
from indices.schemas import LevelsPublished

Commitments = dict[dt.date, dict[str, int]]  # each day's digests, with the last event so far that commits to each


class Contents(NamedTuple):
    events: set[int]
    starts: list[Start]


@dataclass
class _Run:
    """Publications in a row that are replayed from one state."""

    state: Checkpoint
    start: Start
    newest: LevelsPublished
    last_day: dt.date

    def serves(self, progress: Progress, published: LevelsPublished, first_day: dt.date) -> bool:
        if first_day <= self.state.day or published.mend != self.newest.mend:
            return False
        after, through = sorted((self.newest.replayed_to, published.replayed_to))
        return not late_facts(progress, after, through, self.state.day, topics_since(after))


def _holding_state(
    progress: Progress, published: LevelsPublished, commitments: Commitments, before: dt.date
) -> tuple[Checkpoint, Start] | None:
    """The newest committed state that the publication's own facts give again, so that no late fact has undone it."""
    texts = StateTexts()
    while days := [day for day in commitments if day < before]:
        saved = resume(progress, published.replayed_to, max(days) + DAY, published.mend)
        result = replay(saved.facts, progress.index, max(days), saved.checkpoint, stops=days)
        for state in reversed([saved.checkpoint, *result.checkpoints]):
            if state and state.day in commitments and state.is_whole():
                text = texts.text(state)
                if position := commitments[state.day].get(digest_of(text)):
                    return state, Start(text.decode(), position, [])
        before = saved.day
    return None


def _runs(period: Period, positions: set[int]) -> list[_Run]:
    """None at all, unless every one of these publications has a state to start from."""
    named = Mention.objects.filter(role="index", name=period.code).values("position")
    own = Event.objects.filter(type=LevelsPublished.TYPE, position__in=named, position__lte=max(positions))
    progress = progress_of(period.code)
    commitments: Commitments = {}
    runs: list[_Run] = []
    for entry in log.read(own):
        published: LevelsPublished = decode(entry)
        for day, digest in current_digests(published.states).items():
            commitments.setdefault(day, {})[digest] = entry.position  # most often one that the pack holds anyway
        if entry.position not in positions or not (days := list(filter(period.has, published.dates))):
            continue
        if not runs or not runs[-1].serves(progress, published, days[0]):
            if not (found := _holding_state(progress, published, commitments, days[0])):
                return []
            runs.append(_Run(*found, published, days[-1]))
        runs[-1].start.publications.append(entry.position)
        runs[-1].newest, runs[-1].last_day = published, max(runs[-1].last_day, days[-1])
    return runs


def _history_of(positions: set[int]) -> History:
    history = History()
    for some in chunks(sorted(positions)):
        for entry in log.read(Event.objects.filter(position__in=some)):
            history.read(entry)
    return history


def _is_enough(events: set[int], period: Period, run: _Run, needs: Needs) -> bool:
    """Whether these events alone give the published levels, and each recorded review that the whole log gives."""
    history = _history_of(events)
    try:
        state, facts = replay_from(run.start, history, period), history.at(run.newest.replayed_to, run.newest.mend)
        return replay(facts, period.code, run.last_day, state).output.outdated.keys() <= needs.outdated
    except (Refusal, CalculationError):
        return False


def _proved(period: Period, run: _Run) -> set[int] | None:
    needs = Needs(period.code, run.newest, run.state, run.last_day)
    attempts = (events | {run.start.committed_in, *run.start.publications} for events in needs.ever_wider())
    return next((events for events in attempts if _is_enough(events, period, run, needs)), None)


def _short(period: Period, publications: set[int]) -> Contents | None:
    if not (runs := _runs(period, publications)):
        return None
    events = set(publications)
    for run in runs:
        if (enough := _proved(period, run)) is None:
            return None
        events |= enough
    events = with_successors(events, max(run.newest.replayed_to for run in runs))
    events = with_approvals(events | decisions(period, min(run.state.day for run in runs)))
    events -= long_cases(events, period)
    starts = [run.start for run in runs]
    replay_period(_history_of(events), period, starts)  # all together, as the reader will
    return Contents(events, starts)


def contents_of(period: Period, publications: set[int]) -> Contents:
    """The whole history where nothing less will do, as for a period that starts on the first day."""
    with suppress(Refusal, CalculationError):  # a log that does not replay is still packed, for an auditor to see why
        if short := _short(period, publications):
            return short
    return Contents(whole_history(period, publications), [])
