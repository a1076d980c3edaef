"""The text of a state that a publication commits to, so that an evidence pack can start from it.

A saved state is exact, and so shows how its replay went: the order of its members, trailing zeros, the last of its 80
digits, and whether a review's outcome was recorded yet. This text is the same for every replay of the same facts.
"""

import datetime as dt
import hashlib
from collections.abc import Callable, Iterable
from dataclasses import replace
from decimal import Context, Decimal
from typing import Any

import orjson

from calculations.engine.replay import CALCULATORS, Replay
from calculations.engine.state import Checkpoint, Composition, Holdings, PendingReview
from calculations.replays.checkpoints import ENGINE_VERSION
from events.errors import Refusal
from events.schemas.payloads import Upgrade, adapter
from indices.schemas import CommittedStates

# Each turns a state of that ENGINE_VERSION into one of the next, so that the packs of earlier releases still check.
UPGRADES: dict[int, Upgrade] = {}
_FIRST_VERSION = 2  # that was committed to
_normalised: Callable[[Decimal], Decimal] = Context(prec=60).normalize


def _numbers(values: dict[str, Decimal]) -> dict[str, str]:
    return dict(zip(values, map(str, map(_normalised, values.values())), strict=True))


class StateTexts:
    """JSON with sorted keys. Most states share their holdings with the last, so those are written once."""

    def __init__(self) -> None:
        self._written: dict[int, tuple[object, orjson.Fragment]] = {}  # each is kept, so that its id stays its own

    def text(self, state: Checkpoint) -> bytes:
        return orjson.dumps(state, self._as_json, orjson.OPT_SORT_KEYS | orjson.OPT_PASSTHROUGH_DATACLASS)

    def digest(self, state: Checkpoint) -> str:
        return digest_of(self.text(state))

    def _once(self, values: dict[str, Decimal]) -> orjson.Fragment:
        if id(values) not in self._written:
            text = orjson.dumps(_numbers(values), option=orjson.OPT_SORT_KEYS)
            self._written[id(values)] = values, orjson.Fragment(text)
        return self._written[id(values)][1]

    def _as_json(self, value: Any) -> Any:
        if isinstance(value, Decimal):
            return str(_normalised(value))
        fields = dict(vars(value))
        if isinstance(value, Holdings):
            return {name: self._once(values) for name, values in fields.items()}
        if isinstance(value, Composition):  # a sub-index has no reviews, and leaves this at its last screening
            fields["reviewed_to"] = max(value.reviewed_to, value.day)
        if isinstance(value, PendingReview):  # as it is both before its outcome is recorded, and after
            del fields["choice"], fields["events"]
            fields["dates"] = replace(value.dates, weighs_when_effective=False)
        if isinstance(value, Checkpoint):  # a new series starts level with the first, so these keep their order
            fields["levels"] = orjson.Fragment(orjson.dumps(_numbers(value.levels)))
        if "owed" in fields:
            fields["owed"] = sorted(value.owed, key=lambda owed: (owed.ex_date, owed.security, owed.events))
        return fields


def digest_of(text: bytes) -> str:
    return hashlib.sha256(text).hexdigest()


def digests_of(states: Iterable[Checkpoint]) -> dict[dt.date, str]:
    texts = StateTexts()
    return {state.day: texts.digest(state) for state in states if state.is_whole()}


def commitment(resumed_from: Checkpoint | None, result: Replay) -> CommittedStates | None:
    """To the state that a replay resumed from as well, since a late fact may have undone all that were committed to."""
    digests = digests_of(filter(None, [resumed_from, *result.checkpoints]))
    return CommittedStates(ENGINE_VERSION, digests) if digests else None


def current_digests(states: CommittedStates | None) -> dict[dt.date, str]:
    """Those that this release can work out again."""
    return states.digests if states and states.version == ENGINE_VERSION else {}


def read_state(text: bytes, version: int, kind: str) -> Checkpoint:
    if not _FIRST_VERSION <= version <= ENGINE_VERSION:
        raise Refusal(f"The state is of version {version}, from a later release.")
    try:
        values = orjson.loads(text)
        for earlier in range(version, ENGINE_VERSION):
            values = UPGRADES[earlier](values)
        state: Checkpoint = adapter(CALCULATORS[kind].State).validate_python(values)
    except ValueError as error:
        raise Refusal(f"The state is not that of an index of the kind {kind}.") from error
    return state
