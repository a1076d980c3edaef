"""What a set of files says, before it is compared with the log."""

import datetime as dt
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from events.errors import Refusal
from events.numbers import counted
from events.schemas.packing import Ints
from events.schemas.rows import Row

SHOWN = 20
Codes = NDArray[np.int32]


class Source(NamedTuple):
    name: str = ""
    digest: str = ""


class Place(NamedTuple):
    label: str  # the file, and the sheet or archive member
    line: int = 0

    def __str__(self) -> str:
        return f"{self.label}, line {self.line}" if self.line else self.label


class Given(NamedTuple):
    row: Row
    place: Place
    source: Source = Source()
    by_ticker: bool = False  # the file's column is one of tickers, and not of permanent ids


class Stated(NamedTuple):
    """A file gave a security's figure a currency sign or code. `currency` is the row's own column, if it has one."""

    place: Place
    security: str
    day: dt.date
    sign: str
    currency: str | None = None


@dataclass
class PriceTable:
    """Closes as parallel arrays: `days` are ordinals, and `codes` point into `securities`."""

    label: str
    source: Source
    securities: list[str]
    lines: Codes
    days: Codes
    codes: Codes
    closes: Ints
    volumes: Ints | None
    series: Codes | None = None  # into `series_names`: what tells apart two rows of one symbol
    series_names: Sequence[str] = ()
    by_ticker: bool = False


class Problems:
    """Collects every fault, so that one attempt reports them all."""

    def __init__(self) -> None:
        self.shown: list[str] = []
        self.count = 0

    def add(self, message: str) -> None:
        self.count += 1
        if len(self.shown) < SHOWN:
            self.shown.append(message)

    def cell(self, place: Place, column: str, value: str, cause: str) -> None:
        quoted = f"'{value[:60].lstrip(chr(2))}' " if value else ""
        self.add(f"{place}, column {column}: {quoted}{cause}")

    def refuse_any(self, outcome: str = "Nothing was recorded") -> None:
        if self.count:
            more = [f"... and {self.count - len(self.shown):,} more."] if self.count > len(self.shown) else []
            total = counted(self.count, "problem")
            raise Refusal("\n".join([f"{outcome}: {total}.", *self.shown, *more]))


class Originals(Protocol):
    def copy_of(self, path: Path) -> AbstractContextManager[tuple[Path, str]]: ...

    def keep(self, digests: Iterable[str]) -> None: ...


class InPlace:
    """For a batch that is never recorded: its files are read where they lie."""

    def copy_of(self, path: Path) -> AbstractContextManager[tuple[Path, str]]:
        return nullcontext((path, str(path)))

    def keep(self, digests: Iterable[str]) -> None:
        raise TypeError("Files that were read in place cannot be kept.")


def _drafts() -> Originals:
    from events.storage.originals import Drafts  # here, because reading needs no database

    return Drafts()


@dataclass
class Batch:
    rows: list[Given] = field(default_factory=list)
    prices: list[PriceTable] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # how each file was read
    warnings: list[str] = field(default_factory=list)
    problems: Problems = field(default_factory=Problems)
    stated: list[Stated] = field(default_factory=list)
    aliases: list[dict[str, str]] = field(default_factory=list)  # for each table, the symbol beside each ISIN
    skipping: set[Source] = field(default_factory=set)  # the files whose unknown securities are left out
    originals: Originals = field(default_factory=_drafts, compare=False)
    expects_facts: bool = False  # some file has rows, and may not be empty
    is_planned: bool = False  # it holds only what an earlier comparison with the log found to differ
