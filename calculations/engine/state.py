"""What an index holds at a close. These records are never changed once made, so any of them can be a checkpoint."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Annotated, NamedTuple, Protocol

from pydantic import Field, GetPydanticSchema
from pydantic_core.core_schema import any_schema

from calculations.engine.errors import CalculationError
from events.numbers import rounded
from indices.schemas import ReviewOutcome, Verdict

SHARE_PLACES = 24
_LEAST_SHARES = Decimal(10) ** (15 - SHARE_PLACES)


def kept(index_shares: Decimal) -> Decimal:
    if index_shares < _LEAST_SHARES:
        raise CalculationError(f"Index shares of {index_shares:.3g} are too few to keep 15 significant digits.")
    return rounded(index_shares, SHARE_PLACES)


@dataclass(frozen=True)
class Holdings:
    """Index shares, and the share count and IWF that the index is using for each member."""

    index_shares: dict[str, Decimal] = field(default_factory=dict)
    counts: dict[str, Decimal] = field(default_factory=dict)
    iwfs: dict[str, Decimal] = field(default_factory=dict)


@dataclass(frozen=True)
class ReviewDates:
    name: str  # its month, such as 2024-03, or its date if it is outside the schedule
    select: dt.date | None
    weigh: dt.date
    announce: dt.date
    effective: dt.date
    basis: str = ""
    weighs_when_effective: bool = False

    @property
    def begins(self) -> dt.date:
        return self.select or self.weigh


class Selected(Protocol):
    @property
    def chosen(self) -> list[str]: ...

    def verdicts(self) -> list[Verdict]: ...


# A state is not saved between a review's selection and its recorded outcome.
_Unsaved = Annotated[Selected | None, GetPydanticSchema(lambda *_: any_schema()), Field(exclude=True)]


@dataclass(frozen=True)
class PendingReview:
    """A review that has begun and not yet taken effect."""

    dates: ReviewDates
    selected: list[str] | None = None  # less those removed since
    choice: _Unsaved = field(default=None, compare=False)
    frozen: Holdings | None = None
    events: tuple[int, ...] = ()
    ranked: list[str] = field(default_factory=list)
    counted_ahead: dict[str, dt.date] = field(default_factory=dict)  # the later share records that it has used


@dataclass(frozen=True)
class Composition:
    day: dt.date
    holdings: Holdings
    reviewed_to: dt.date
    reviews: tuple[PendingReview, ...] = ()
    # The parent or universe is replayed alongside, so that it is always seen from the same facts.
    followed: dict[str, "Composition"] = field(default_factory=dict)

    ranked: list[str] = field(default_factory=list)  # at the last selection, where vacancies are filled by rank

    def under_way(self) -> list[PendingReview]:
        """Its own reviews, or those of the index whose shares it holds."""
        return [*self.reviews, *(review for other in self.followed.values() for review in other.under_way())]


@dataclass(frozen=True)
class Checkpoint:
    """Levels here are unrounded, and keyed `USD/total`."""

    day: dt.date
    levels: dict[str, Decimal]

    def pending(self) -> Sequence[PendingReview]:
        """Every review that the state holds, with those of the indices that it follows."""
        return ()

    def is_settled(self) -> bool:
        """False while a review is under way whose outcome is not recorded yet, or rests on records of later dates."""
        return all(review.events and not review.counted_ahead for review in self.pending())

    def is_whole(self) -> bool:
        """False between a review's selection and its weighing, since a selection cannot be written down."""
        return all(review.frozen for review in self.pending())

    def under_way(self) -> list[ReviewDates]:
        """The reviews that have begun and not yet taken effect."""
        return []


class WeighedReview(Protocol):
    @property
    def dates(self) -> ReviewDates: ...

    def outcome(self) -> ReviewOutcome: ...


class Outdated(NamedTuple):
    """A recorded review that today's facts would not give. There is no `fresh` one if they give none at all."""

    difference: str
    recorded: ReviewOutcome
    fresh: WeighedReview | None


@dataclass(frozen=True)
class Owed:
    """`amount` on each of `shares`. It counts on the first day from `due`."""

    ex_date: dt.date
    due: dt.date
    security: str
    currency: str
    amount: Decimal
    shares: Decimal  # the index shares that earned it
    tax_rate: Decimal
    events: tuple[int, ...]
    awaits_close: str | None = None  # its member, or that one's successor, while it is suspended
    is_special: bool = False  # the divisor has taken it in, and only its tax counts
