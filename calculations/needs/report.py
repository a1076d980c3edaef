"""What a survey finds, and how it reads."""

import datetime as dt
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from calculations.engine.errors import CalculationError

MOST_NAMED = 5


class Lack(NamedTuple):
    topic: str  # as a rule, the kind of file that would supply it
    words: str


class ScreenCount(NamedTuple):
    """Each rule is tried on every candidate, so that one missing field hides no other."""

    rule: str
    no_value: int
    fails: int
    left: int  # after this rule and those before it


class Screening(NamedTuple):
    day: dt.date
    candidates: int
    counts: list[ScreenCount]


class Lacks(list[Lack]):
    def add(self, topic: str, words: str) -> None:
        if (lack := Lack(topic, words)) not in self:
            self.append(lack)

    @contextmanager
    def noting(self, topic: str) -> Iterator[None]:
        """Where the engine would stop, write down why and go on."""
        try:
            yield
        except CalculationError as error:
            self.add(topic, str(error))


def some(names: Collection[str]) -> str:
    """`A, B, C, D, E and 12 more`."""
    shown = ", ".join(sorted(names)[:MOST_NAMED])
    return f"{shown} and {len(names) - MOST_NAMED:,} more" if len(names) > MOST_NAMED else shown


@dataclass(frozen=True)
class Needs:
    """Only a replay says whether it runs: a lack may be of a security that is never chosen."""

    code: str
    failure: str | None
    lacks: list[Lack]
    screenings: list[Screening]

    def details(self) -> Iterator[str]:
        for lack in self.lacks:
            yield f"{'Lacks' if self.failure else 'Runs without'} {lack.topic}: {lack.words}"
        for day, candidates, counts in self.screenings:
            for rule, no_value, fails, left in counts:
                turned_away = f"{no_value:,} with no value, {fails:,} failing"
                yield f"On {day}, {rule}: of {candidates:,}, {turned_away}; {left:,} left."

    def __str__(self) -> str:
        headline = f"{self.code} cannot run. {self.failure}" if self.failure else f"{self.code} can run."
        return "\n".join([headline, *self.details()])
