"""Is the log whole, and is each publication what the log gave at the time?"""

import datetime as dt
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from calculations.engine.errors import CalculationError
from calculations.engine.mends import LATEST
from calculations.engine.replay import replay
from calculations.facts.logged import History
from events import log
from events.errors import Refusal
from events.progress import tracked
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


def _mismatches(published: LevelsPublished, replayed: Levels) -> Iterator[str]:
    for series in published.series:
        own = replayed.get(Series(series.currency, series.return_type), {})
        for day, level in zip(published.dates, series.levels, strict=True):
            expected = scaled(own[day], series.factor) if day in own else None
            if level is not None and level != expected:
                yield f"{series.currency}/{series.return_type} on {day} is {level}; replay gives {expected}"


def check_publications(history: History, publications: Sequence[tuple[int, LevelsPublished]]) -> None:
    """Newest first, so that one replay serves every earlier publication until a late fact lies between."""
    replays: dict[tuple[str, int], tuple[int, Levels]] = {}
    ordered = sorted(publications, key=lambda item: (item[1].index, -item[0]))
    for position, published in tracked(ordered, "Checking publications"):
        if published.replayed_to >= position:
            raise Refusal(f"Event {position} claims to rest on later events.")
        if published.mend > LATEST:
            raise Refusal(f"Event {position} was calculated by a later release, with a rule that this one lacks.")
        last = max(published.dates, default=dt.date.min)
        at, levels = replays.get((published.index, published.mend), (0, {}))
        holds = at >= published.replayed_to and history.earliest_fact(published.replayed_to, at) > last
        if published.dates and not (holds and not any(_mismatches(published, levels))):
            try:
                levels = replay(history.at(published.replayed_to, published.mend), published.index, last).output.levels
            except CalculationError as error:
                raise Refusal(f"Event {position} ({published.index}) cannot be replayed: {error}") from error
            if fault := next(_mismatches(published, levels), None):
                raise Refusal(f"Event {position}: {published.index} {fault}.")
            replays = {(published.index, published.mend): (published.replayed_to, levels)}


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
