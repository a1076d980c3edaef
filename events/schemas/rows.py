"""A fact is one row of one kind, known by its key. These are the events that record and withdraw rows."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from functools import lru_cache
from typing import Annotated, Any, ClassVar, Generic, Self, TypeVar

from pydantic import Field

from events.numbers import plain
from events.schemas.payloads import SCHEMAS, Mention, Number, Payload, Schema

# The marker tells the file reader how to read the column.
Fraction = Annotated[Number, "fraction"]
Whole = Annotated[int, "whole"]
RatioPart = Annotated[int, "ratio"]  # a file may give a decimal: see `whole_ratio`
Currency = Annotated[str, "currency"]
Month = Annotated[str, "month"]
SecurityId = Annotated[str, "security"]
Word = Annotated[str, "word"]  # from a fixed list, in any case
Code = Annotated[str, "code"]  # upper case

KEY_SEPARATOR = "\x1f"


class BadValue(ValueError):
    """A row that cannot be a fact, with the column at fault."""

    def __init__(self, column: str, cause: str) -> None:
        super().__init__(cause)
        self.column = column


def need(holds: object, column: str, cause: str) -> None:
    if not holds:
        raise BadValue(column, cause)


_date_text = lru_cache(20_000)(dt.date.isoformat)  # most keys start with one of a few dates


def cell_text(value: Any) -> str:
    if type(value) is str:
        return value
    if type(value) is dt.date:
        return _date_text(value)
    if value is None or value is False:
        return ""
    if value is True:
        return "yes"
    return plain(value) if isinstance(value, Decimal) else str(value)


@dataclass(frozen=True, kw_only=True)
class Row:
    KIND: ClassVar[str]
    KEY: ClassVar[tuple[str, ...]]
    # Whether a second row may fill in columns that the first left empty.
    FILLS_IN: ClassVar[bool] = False
    BY_RULE: ClassVar[bool] = False  # the system records it, and nobody withdraws it

    position: Annotated[int, Field(exclude=True)] = field(default=0, compare=False)

    @classmethod
    def columns(cls) -> list[str]:
        return [name for name in cls.__dataclass_fields__ if name.islower() and name != "position"]

    @property
    def day(self) -> dt.date:
        """The first date that this fact bears on; `date.min` if it holds for all time."""
        return getattr(self, "date", None) or dt.date.min

    @property
    def subject(self) -> str:
        """The index that the fact belongs to, else its security."""
        return getattr(self, "index", "") or getattr(self, "security", "") or ""

    def key(self) -> str:
        return KEY_SEPARATOR.join([cell_text(getattr(self, column)) for column in self.KEY])

    def cells(self) -> list[str]:
        return [cell_text(getattr(self, column)) for column in self.columns()]

    def describe(self) -> str:
        return ", ".join(f"{name} {cell}" for name, cell in zip(self.columns(), self.cells(), strict=True) if cell)

    def describe_beside(self, other: Self) -> str:
        """So that the difference between the two shows."""
        return self.describe()

    def mentions(self) -> Iterable[Mention]:
        for role, column in (("index", "index"), ("security", "security"), ("security", "other")):
            if name := getattr(self, column, None):
                yield Mention(role, name)

    def check(self) -> None:
        """Raise `BadValue` unless the row makes sense by itself."""

    def stamp(self, position: int) -> None:
        """Note, on a row just read from the log, which event it came from."""
        object.__setattr__(self, "position", position)


R = TypeVar("R", bound=Row)


@dataclass(frozen=True)
class Rows(Payload, Generic[R]):
    rows: list[R]

    def about(self) -> dt.date | None:
        day = min(row.day for row in self.rows)
        return None if day == dt.date.min else day

    def may_hold_floats(self) -> bool:
        return not self.rows[0].BY_RULE  # the system's own rows are long, and typed throughout

    def mentions(self) -> Iterable[Mention]:
        return {mention for row in self.rows for mention in row.mentions()}


@dataclass(frozen=True)
class Recorded(Rows[R]):
    """Facts of one kind and date. With `replaces`, they take the place of earlier facts with the same keys."""

    replaces: bool = False

    def event_type(self) -> str:
        return f"{self.rows[0].KIND}.recorded"


@dataclass(frozen=True)
class Withdrawn(Rows[R]):
    """These facts were wrong and have no replacement."""

    def event_type(self) -> str:
        return f"{self.rows[0].KIND}.withdrawn"


KINDS: dict[str, type[Row]] = {}


def fact(row_type: type[R]) -> type[R]:
    """Register a kind of fact and its two events."""
    KINDS[row_type.KIND] = row_type
    SCHEMAS[f"{row_type.KIND}.recorded"] = Schema(Recorded[row_type])  # type: ignore[valid-type]
    if not row_type.BY_RULE:
        SCHEMAS[f"{row_type.KIND}.withdrawn"] = Schema(Withdrawn[row_type])  # type: ignore[valid-type]
    return row_type
