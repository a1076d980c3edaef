"""Checking a pack, with no database."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from calculations.facts.logged import History
from events.errors import Refusal
from events.schemas.chain import Anchor
from governance.audit.packs.layout import Period, read_pack
from governance.audit.verify import check_publications
from indices.published import Levels
from indices.schemas import LevelsPublished


class Checked(NamedTuple):
    code: str
    head: Anchor
    levels: Levels


def _within(published: LevelsPublished, period: Period) -> LevelsPublished:
    keep = [at for at, day in enumerate(published.dates) if period.has(day)]
    series = [replace(one, levels=[one.levels[at] for at in keep]) for one in published.series]
    return replace(published, dates=[published.dates[at] for at in keep], series=series)


def _levels(history: History, period: Period, head: Anchor) -> Levels:
    levels: Levels = {}
    for (index, series), days in history.levels_at(head.position).items():
        if index == period.code:
            levels[series] = {day: found.level for day, found in days.items() if period.has(day)}
    if not any(levels.values()):
        raise Refusal(f"The pack holds no level of {period.code} from {period.since} to {period.until}.")
    return levels


def check_evidence(path: Path, anchors: Iterable[Anchor] = ()) -> Checked:
    """Follow the chain to the head, and replay each publication."""
    pack, history = read_pack(path, anchors), History()
    period = pack.period
    for entry in pack.events:
        history.read(entry)
    own = [(at, _within(one, period)) for at, one in history.publications if one.index == period.code]
    check_publications(history, own)
    return Checked(period.code, pack.head, _levels(history, period, pack.head))
