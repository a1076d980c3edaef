"""What recording a batch would do: what is new, repeated, corrected or contradictory."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import cast

from events.reading.batch import Given, Place, Problems, Source
from events.recording.known import Known
from events.schemas.closes import DayCloses
from events.schemas.payloads import Payload
from events.schemas.rows import R, Row

OUTCOMES = ("new", "repeated", "corrected", "contradictory", "skipped")
HOW_TO_CORRECT = "To replace it, record with --correct and --reason."


@dataclass
class Plan:
    known: Known
    correct: bool
    counts: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    problems: Problems = field(default_factory=Problems)
    warnings: list[str] = field(default_factory=list)
    changes: list[Given] = field(default_factory=list)  # the new and corrected rows, other than closes
    closes: list[DayCloses] = field(default_factory=list)  # the new and corrected ones
    gone: list[Row] = field(default_factory=list)  # what is withdrawn or replaced
    replaced: list[str] = field(default_factory=list)  # the first corrections, old beside new
    # Called when needed, because a large file's price events would not all fit in memory.
    makers: list[Callable[[], Iterable[tuple[Source, Payload]]]] = field(default_factory=list)
    by_key: dict[type[Row], dict[str, Given]] = field(default_factory=dict)  # the same changes, for each kind

    def add_changes(self, row_type: type[Row], givens: dict[str, Given]) -> None:
        self.changes += givens.values()
        self.by_key.setdefault(row_type, {}).update(givens)

    def events(self) -> Iterator[tuple[Source, Payload]]:
        return chain.from_iterable(make() for make in self.makers)

    def total(self, *outcomes: str) -> int:
        return sum(counts[outcome] for counts in self.counts.values() for outcome in outcomes)

    def summary(self) -> list[str]:
        return [
            f"{kind}: " + ", ".join(f"{counts[outcome]:,} {outcome}" for outcome in OUTCOMES if counts[outcome])
            for kind, counts in self.counts.items()
            if counts.total()
        ]

    def differs(self, kind: str, place: Place, given: str, recorded: str, position: int) -> None:
        """A row differs from the recorded one: a correction if that was asked for, and else a problem."""
        self.counts[kind]["corrected" if self.correct else "contradictory"] += 1
        if not self.correct:
            or_else = " To change it from a date on, add `effective: DATE`." if kind == "methodologies" else ""
            self.problems.add(f"{place}: {given} contradicts event {position}: {recorded}. {HOW_TO_CORRECT}{or_else}")
        elif len(self.replaced) < 100:
            self.replaced.append(f"{recorded} becomes {given}")

    def changed(self, row_type: type[R]) -> list[tuple[R, Place]]:
        return [(cast(R, given.row), given.place) for given in self.by_key.get(row_type, {}).values()]

    def outcome(self, row_type: type[R]) -> list[R]:
        """Every row of a kind, as it would stand afterwards."""
        rows = [*self.known.rows(row_type), *(row for row, _ in self.changed(row_type))]
        return list({row.key(): row for row in rows}.values())


# Checks that need more than one row. Each app adds its own.
BATCH_CHECKS: list[Callable[[Plan], None]] = []


def batch_check(check: Callable[[Plan], None]) -> Callable[[Plan], None]:
    BATCH_CHECKS.append(check)
    return check
