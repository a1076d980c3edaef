"""Saving the engine's state, so that a daily close costs the same whatever the length of history."""

import datetime as dt
import zlib
from collections.abc import Sequence

from calculations.engine.replay import CALCULATORS
from calculations.engine.state import Checkpoint
from calculations.models import SavedState
from events.schemas.payloads import adapter
from events.storage.bulk import insert
from events.storage.statements import compiled
from indices.methodology.phrases import DAY

# Raise this when the engine's arithmetic or state changes: saved states are then worked out again.
ENGINE_VERSION = 2
_KEPT_DAILY = 14 * DAY
_newest_before = compiled(lambda code, day: SavedState.objects.filter(index=code, day__lt=day).order_by("-day")[:1])


def checksum_of(code: str, day: dt.date, state: str) -> int:
    return zlib.crc32(f"{ENGINE_VERSION} {code} {day} {state}".encode())


def latest_before(code: str, kind: str, day: dt.date) -> Checkpoint | None:
    while found := _newest_before(code, day):
        [saved] = found
        if saved.checksum == checksum_of(code, saved.day, saved.state):
            state: Checkpoint = adapter(CALCULATORS[kind].State).validate_json(saved.state)
            return state
        day = saved.day
    return None


def serialised(code: str, states: Sequence[Checkpoint]) -> list[SavedState]:
    """A state in mid-review is left out until the outcome is recorded, so that the next close weighs it again."""
    saved = []
    for state in (state for state in states if state.is_settled()):
        text = adapter(type(state)).dump_json(state).decode()
        saved.append(SavedState(index=code, day=state.day, state=text, checksum=checksum_of(code, state.day, text)))
    return saved


def save(states: Sequence[SavedState]) -> None:
    rows = ((one.index, one.day, one.checksum, one.state) for one in states)
    insert(SavedState, ("index", "day", "checksum", "state"), rows)


def thin_out(code: str, resumed_at: dt.date, states: list[SavedState]) -> None:
    """After these states were saved."""
    if states and dt.date.min != resumed_at and resumed_at.month != states[-1].day.month:
        own = SavedState.objects.filter(index=code)
        # Once a month: of the states older than a fortnight, the first of each quarter stays.
        old = own.filter(day__range=(resumed_at - 200 * DAY, states[-1].day - _KEPT_DAILY)).order_by("-day")
        days = list(old.values_list("day", flat=True))
        firsts = {(day.year, (day.month - 1) // 3): day for day in days}
        if spare := set(days) - set(firsts.values()):
            own.filter(day__in=spare).delete()
