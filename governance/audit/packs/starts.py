"""The committed states that a pack starts from, and replaying from them. No database here."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from calculations.engine.errors import CalculationError
from calculations.engine.market.published import versions_in
from calculations.engine.state import Checkpoint
from calculations.facts.logged import History
from calculations.replays.commitments import digest_of, read_state
from events.errors import Refusal
from governance.audit.packs.layout import Period, line
from governance.audit.verify import check_publications
from indices.schemas import LevelsPublished


class Start(NamedTuple):
    """A state's text, the publication that commits to it, and those that are replayed from it."""

    text: str
    committed_in: int
    publications: list[int]

    def to_line(self) -> str:
        return line({"state": self.text, "committed_in": self.committed_in, "publications": self.publications})

    @classmethod
    def from_line(cls, values: dict[str, Any]) -> "Start":
        match values:
            case {"state": str(text), "committed_in": int(position), "publications": [int(), *_] as publications}:
                if all(isinstance(one, int) for one in publications):
                    return cls(text, position, publications)
        raise Refusal(f"A line with a state is damaged: {str(values)[:80]}")


class Started(NamedTuple):
    day: dt.date
    committed_in: int


def starts_in_words(started: Sequence[Started]) -> Iterator[str]:
    for day, position in started:
        yield f"The replay starts from the state at the close of {day}, which event {position} commits to."
    if started:
        yield "Not checked: that the history before a state leads to it. That takes the whole log, and verify."
    else:
        yield "The replay starts from the first day."
    yield "Not checked: that none of the events that are left out, as digests, bears on these levels."


def _within(published: LevelsPublished, period: Period) -> LevelsPublished:
    """Only its levels of the period, since the pack has no facts for its other days."""
    keep = [at for at, day in enumerate(published.dates) if period.has(day)]
    series = [replace(one, levels=[one.levels[at] for at in keep]) for one in published.series]
    return replace(published, dates=[published.dates[at] for at in keep], series=series, states=None)


def _state_of(start: Start, history: History, code: str) -> Checkpoint:
    """Refused unless the index committed to this very text, no later than it published from it."""
    published = next((one for at, one in history.publications if at == start.committed_in and one.index == code), None)
    text = start.text.encode(errors="replace")
    if not published or not published.states or digest_of(text) not in published.states.digests.values():
        raise Refusal(f"The state is not one that event {start.committed_in} commits {code} to: the pack was edited.")
    if start.committed_in > min(start.publications):
        raise Refusal(f"Event {start.committed_in} commits to a state after event {min(start.publications)} used it.")
    try:
        kind = versions_in(history.at(published.replayed_to, published.mend), code).first.kind
    except CalculationError as error:
        raise Refusal(f"The pack lacks the methodology of {code}.") from error
    return read_state(text, published.states.version, kind)


def _own(history: History, period: Period) -> dict[int, LevelsPublished]:
    return {at: one for at, one in history.publications if one.index == period.code}


def replay_from(start: Start, history: History, period: Period) -> Checkpoint:
    """Check the levels of the publications that it names. Returns the state."""
    state, own = _state_of(start, history, period.code), _own(history, period)
    if lacking := set(start.publications) - own.keys():
        raise Refusal(f"A state is for event {min(lacking)}, which the pack does not hold as a publication.")
    check_publications(history, [(at, _within(own[at], period)) for at in start.publications], state)
    return state


def replay_period(history: History, period: Period, starts: Sequence[Start]) -> list[Started]:
    """Check every publication's levels of the period: from a state that names it, or else from the first day."""
    started = [Started(replay_from(start, history, period).day, start.committed_in) for start in starts]
    named = {at for start in starts for at in start.publications}
    others = [(at, _within(one, period)) for at, one in _own(history, period).items() if at not in named]
    check_publications(history, others)
    return started
