"""What a replay says of a day: who is in the index, what each member did to the level, and why the divisor moved."""

import datetime as dt
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from calculations.engine.state import Owed
from indices.methodology.common import Series


class Cause(NamedTuple):
    name: str
    description: str
    events: tuple[int, ...] = ()
    security: str = ""
    review: str = ""


class DivisorChange(NamedTuple):
    day: dt.date
    currency: str
    before: Decimal
    after: Decimal
    cause: Cause


@dataclass(slots=True)  # not frozen, which would triple the time of making one
class Constituent:
    """`fx` converts `currency` to the index currency of the report, in which `market_value` is."""

    security: str
    price: Decimal
    currency: str
    fx: Decimal
    index_shares: Decimal
    market_value: Decimal
    weight: Decimal
    price_date: dt.date | None = None
    events: tuple[int, ...] = ()
    roll_weight: Decimal | None = None  # of a futures contract, within its commodity


@dataclass(frozen=True)
class Contribution:
    """In index points."""

    security: str
    price: Decimal
    currency: Decimal

    @property
    def total(self) -> Decimal:
        return self.price + self.currency


class Term(NamedTuple):
    """Another input to a day's level, such as a dividend or an interest rate."""

    name: str
    value: str
    events: tuple[int, ...] = ()


@dataclass
class DayReport:
    """In one currency. The contributions add up to the move of the series `explains`."""

    day: dt.date
    previous: dt.date | None
    currency: str
    explains: str
    constituents: list[Constituent]
    contributions: list[Contribution] = field(default_factory=list)
    divisor: Decimal | None = None
    divisor_changes: list[DivisorChange] = field(default_factory=list)
    adjustments: list[Cause] = field(default_factory=list)  # those that leave the divisor alone
    terms: list[Term] = field(default_factory=list)


@dataclass
class Open:
    """A day's holdings at the closes of `previous`, and the levels that it is chained from."""

    previous: dt.date
    levels: dict[Series, Decimal]
    # An equity index's are under its price series. Another's add up to the level, where that is such a sum.
    members: dict[Series, list[Constituent]]
    divisors: dict[str, Decimal] = field(default_factory=dict)
    dividends: list[Owed] = field(default_factory=list)  # that count on the day
