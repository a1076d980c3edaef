"""Is the log whole, and is each publication what the log gave at the time?"""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from calculations.engine.errors import CalculationError
from calculations.engine.mends import LATEST
from calculations.engine.replay import replay
from calculations.engine.state import Checkpoint
from calculations.facts.logged import History
from calculations.replays.commitments import current_digests, digests_of
from events import log
from events.errors import Refusal
from events.progress import stage, tracked
from events.schemas.chain import Anchor, checked
from events.signing.checking import Signatures
from events.storage import originals
from indices.methodology.common import Series
from indices.models import Level
from indices.published import Levels
from indices.publishing import scaled
from indices.schemas import LevelsPublished


class Verified(NamedTuple):
    head: Anchor
    publications: int
    levels: int
    originals: int
    signed_heads: int
    unendorsed_keys: list[int]  # the events that introduced them


Publications = Sequence[tuple[int, LevelsPublished]]


class _Replayed(NamedTuple):
    levels: Levels
    digests: dict[dt.date, str]  # of its states


def _mismatches(published: LevelsPublished, replayed: _Replayed) -> Iterator[str]:
    for series in published.series:
        own = replayed.levels.get(Series(series.currency, series.return_type), {})
        for day, level in zip(published.dates, series.levels, strict=True):
            expected = scaled(own[day], series.factor) if day in own else None
            if level is not None and level != expected:
                yield f"{series.currency}/{series.return_type} on {day} is {level}; replay gives {expected}"
    for day, digest in current_digests(published.states).items():
        if replayed.digests.get(day) != digest:
            yield f"commits to a state on {day} that replay does not give"


def _last_day(published: LevelsPublished) -> dt.date:
    return max([*published.dates, *current_digests(published.states)], default=dt.date.min)


def _on_the_same_facts(history: History, newest_first: Iterable[tuple[int, LevelsPublished]]) -> Iterator[Publications]:
    """Runs of one index's publications, with no late fact between them: the first one's replay should serve all."""
    run: list[tuple[int, LevelsPublished]] = []
    earliest = dt.date.max  # of the facts since the one at hand
    for position, published in newest_first:
        if run:
            later = run[-1][1]
            earliest = min(earliest, history.earliest_fact(published.replayed_to, later.replayed_to))
            is_alike = (published.index, published.mend) == (later.index, later.mend)
            if not is_alike or published.replayed_to > later.replayed_to or earliest <= _last_day(published):
                yield run
                run, earliest = [], dt.date.max
        run.append((position, published))
    if run:
        yield run


def _replay(history: History, run: Publications, start: Checkpoint | None) -> _Replayed:
    """By the facts and rules of the first, with a stop at each state that any of them commits to."""
    position, first = run[0]
    stops = {day for _, published in run for day in current_digests(published.states)}
    facts = history.at(first.replayed_to, first.mend)
    try:
        result = replay(facts, first.index, _last_day(first), start, stops=stops)
    except CalculationError as error:
        raise Refusal(f"Event {position} ({first.index}) cannot be replayed: {error}") from error
    return _Replayed(result.output.levels, digests_of(state for state in result.checkpoints if state.day in stops))


def check_publications(history: History, publications: Publications, start: Checkpoint | None = None) -> None:
    """Replay their levels and the states that they commit to, from the first day or from `start`."""
    for position, published in publications:
        if published.replayed_to >= position:
            raise Refusal(f"Event {position} claims to rest on later events.")
        if published.mend > LATEST:
            raise Refusal(f"Event {position} was calculated by a later release, with a rule that this one lacks.")
    with_days = (item for item in publications if _last_day(item[1]) > dt.date.min)
    newest_first = sorted(with_days, key=lambda item: (item[1].index, -item[0]))
    with stage("Checking publications", len(newest_first)) as checking:
        for run in _on_the_same_facts(history, newest_first):
            replayed = None
            for at, (position, published) in enumerate(run):
                if replayed is None or any(_mismatches(published, replayed)):
                    replayed = _replay(history, run[at:], start)
                    if fault := next(_mismatches(published, replayed), None):
                        raise Refusal(f"Event {position}: {published.index} {fault}.")
                checking.done += 1


def _check_served_levels(history: History, head: int) -> int:
    """What clients are served comes from a table, which must say what the publications say."""
    expected = history.levels_at(head)
    served = (
        Level.objects.filter(Level.as_known(head))
        .exclude(level="")
        .values_list("index", "currency", "return_type", "date", "level")
    )
    count = 0
    for code, currency, return_type, day, level in tracked(served.iterator(5000), "Checking served levels"):
        published = expected.get((code, Series(currency, return_type)), {}).pop(day, None)
        if published is None or published.level != Decimal(level):
            raise Refusal(f"The levels table has {level} for {code} on {day}, which was not published. Run rebuild.")
        count += 1
    for (code, _), left in expected.items():
        if left:
            raise Refusal(f"The levels table lacks {code} on {min(left)}. Run rebuild.")
    return count


def verify(anchors: Sequence[Anchor] = ()) -> Verified:
    remembered, head, history = log.remembered_head(), log.head(), History()
    signatures = Signatures()
    for entry in checked(log.read_through(head, "Checking hashes"), [*anchors, remembered]):
        signatures.read(entry)
        history.read(entry)
    signatures.finish()
    check_publications(history, history.publications)
    levels = _check_served_levels(history, head.position)
    return Verified(
        head, len(history.publications), levels, originals.check_all(), signatures.heads, signatures.unendorsed
    )
