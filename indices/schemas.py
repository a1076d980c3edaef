"""Events and facts about indices. No database here."""

import datetime as dt
from dataclasses import dataclass, field
from typing import Any, Self

from events.schemas.chain import canonical
from events.schemas.payloads import Number, Payload, event
from events.schemas.rows import Row, fact

LEVEL_PLACES = 14


@fact
@dataclass(frozen=True, kw_only=True)
class MethodologyRecord(Row):
    """One version of an index's rules, in force from `date`. `text` is the file as its author wrote it."""

    KIND = "methodologies"
    KEY = ("index", "date")

    index: str
    date: dt.date | None = None
    rules: dict[str, Any]
    text: str = field(compare=False)

    def describe(self) -> str:
        return f"the methodology of {self.index}" + (f" effective {self.date}" if self.date else "")

    def describe_beside(self, other: Self) -> str:
        keys = [key for key in self.rules | other.rules if self.rules.get(key) != other.rules.get(key)]
        terms = ", ".join(f"{key} {canonical(self.rules.get(key))[:120]}" for key in sorted(keys)[:3])
        return f"{self.describe()}, with {terms}"

    def cells(self) -> list[str]:
        return [self.index, str(self.date or ""), canonical(self.rules), self.text]


@fact
@dataclass(frozen=True, kw_only=True)
class Cessation(Row):
    """The index's last calculation day is on or before `date`."""

    KIND = "cessations"
    KEY = ("index",)

    index: str
    date: dt.date


@fact
@dataclass(frozen=True, kw_only=True)
class CalendarYear(Row):
    """A year of a calendar as `library` gave it: weekdays, less `closed`, plus `open`. Hours are local to `zone`."""

    KIND = "calendars"
    KEY = ("calendar", "year")
    BY_RULE = True

    calendar: str
    year: int
    library: str
    closed: list[dt.date]
    open: list[dt.date]
    zone: str | None = None
    opens: dt.time | None = None
    closes: dt.time | None = None

    @property
    def day(self) -> dt.date:
        return dt.date(self.year, 1, 1)

    @property
    def subject(self) -> str:
        return self.calendar

    def cells(self) -> list[str]:
        days = [" ".join(map(str, dates)) for dates in (self.closed, self.open)]
        return [*super().cells()[:3], *days, *super().cells()[5:]]


@dataclass(frozen=True)
class Verdict:
    """Why a candidate is in or out, with the figures that were judged."""

    security: str
    chosen: bool
    reason: str
    figures: dict[str, str]


@fact
@dataclass(frozen=True, kw_only=True)
class ReviewOutcome(Row):
    """A review's members and frozen shares, in columns. `basis` digests the rules and exceptions that gave them."""

    KIND = "reviews"
    KEY = ("index", "review")
    BY_RULE = True

    index: str
    review: str
    select: dt.date | None = None
    weigh: dt.date
    announce: dt.date
    effective: dt.date
    basis: str
    securities: list[str]
    index_shares: list[Number]
    counts: list[Number | None]
    iwfs: list[Number]
    uncapped_weights: list[Number]
    weights: list[Number]
    previous_weights: dict[str, Number]
    verdicts: list[Verdict]
    bound_by: dict[str, str] | None = None  # the limits that bound each member
    ranked: list[str] | None = None  # best first, where vacancies are filled by rank

    @classmethod
    def columns(cls) -> list[str]:
        return ["index", "review", "select", "weigh", "announce", "effective"]

    @property
    def day(self) -> dt.date:
        return self.select or self.weigh


@dataclass(frozen=True)
class PublishedSeries:
    """A level for each of the publication's dates: none leaves that day alone, unless it is withdrawn.

    After a splice, each level is the replayed one times `factor`. `withdrawn` are days that only this series loses.
    """

    currency: str
    return_type: str
    levels: list[Number | None]
    factor: Number | None = None
    withdrawn: list[dt.date] | None = None


@dataclass(frozen=True)
class CommittedStates:
    """The SHA-256 of the engine's state at the close of each of these days. `version` is that of the state."""

    version: int
    digests: dict[dt.date, str]


@event("visibility.set")
@dataclass(frozen=True)
class VisibilitySet(Payload):
    """Whether anybody may see the index on the client site, from now on."""

    index: str
    public: bool


@event("levels.published")
@dataclass(frozen=True)
class LevelsPublished(Payload):
    """Levels to 14 decimals, from a replay of the log up to `replayed_to`. A day published again is restated.

    `mend` is the number of the last mended rule that the replay knew, and `states` are some that it went through.
    """

    IS_SIGNED = True

    index: str
    replayed_to: int
    dates: list[dt.date]
    series: list[PublishedSeries]
    restates: bool = False
    withdrawn: list[dt.date] = field(default_factory=list)
    mend: int = 0
    states: CommittedStates | None = None

    def about(self) -> dt.date:
        return max(self.dates + self.withdrawn)
