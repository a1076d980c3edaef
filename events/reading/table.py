"""A sheet's columns, and how each is to be read."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from events.errors import Refusal
from events.numbers import ONE
from events.reading.batch import Codes, Place
from events.reading.formats import limits
from events.reading.formats.blocks import Cells
from events.reading.headers.layout import ALIAS, Heading, heading
from events.reading.kinds import columns_of
from events.reading.options import ReadOptions
from events.reading.sheet import Sheet
from events.reading.synonyms import HELPERS_HOLD, TICKERS
from events.reading.values import dates
from events.reading.values.bulk import BulkColumn
from events.reading.values.cells import NUMERIC, Reading
from events.reading.values.numbers import COMMA, POINT, Evidence, Style, are_digits
from events.schemas.prices import CLOSE_PLACES

_BULK = {"close": CLOSE_PLACES, "volume": 0}
ATTRIBUTE = "attribute "  # and its name


class _Columns(NamedTuple):
    lines: Sequence[int]
    columns: Sequence[Sequence[str]]


class Distinct(dict[str, int]):
    """A column as its distinct cells and a code for each row, so that each cell is parsed once."""

    def __init__(self) -> None:
        super().__init__()
        self._codes: list[Codes] = [np.zeros(0, np.int32)]

    def __missing__(self, cell: str) -> int:
        self[cell] = len(self)
        return len(self) - 1

    def add(self, cells: Sequence[str]) -> None:
        self.add_coded(*(cells.examples if isinstance(cells, Cells) else (cells, slice(None))))

    def add_coded(self, examples: Sequence[str], which: np.ndarray | slice, repeats: int = 1) -> None:
        codes = np.fromiter(map(self.__getitem__, examples), np.int32, len(examples))
        codes = codes[which] if isinstance(which, slice) else codes.take(which)
        self._codes.append(codes.repeat(repeats) if repeats > 1 else codes)

    @property
    def codes(self) -> Codes:
        if len(self._codes) > 1:
            self._codes = [np.concatenate(self._codes)]
        return self._codes[0]


class Table:
    def __init__(self, sheet: Sheet, options: ReadOptions) -> None:
        layout = sheet.layout
        self.sheet, self.kind, self.options, self.problems = sheet, layout.kind, options, sheet.batch.problems
        self.specs, cells = columns_of(self.kind), dict(layout.cells)
        if self.kind == "attributes":
            renamed = {heading(text).key: name for name, text in options.headings.items()}
            cells |= {
                ATTRIBUTE + renamed.get(layout.headings[at].key, layout.headings[at].text): at for at in layout.unused
            }
            layout.fixed = {(c if c in self.specs else ATTRIBUTE + c): value for c, value in layout.fixed.items()}
            present = {one.key for one in layout.headings}
            if absent := [text for text in options.headings.values() if text and heading(text).key not in present]:
                raise Refusal(f"{sheet.label}: there is no column {' or '.join(absent)}.")
        spread = [*layout.spread[0][0], *sorted({c for _, own in layout.spread for c in own})] if layout.spread else []
        self.headings = {column: layout.headings[at] for column, at in cells.items()}
        self.headings |= {column: Heading(column, column) for column in (*spread, *layout.fixed)}
        is_bulk = {column: self.kind == "prices" and column in _BULK for column in self.headings}
        self.bulk = {
            column: BulkColumn(_BULK[column], self._bulk_factor(column)) for column in self.headings if is_bulk[column]
        }
        self.distinct = {column: Distinct() for column in self.headings if not is_bulk[column]}
        for column in options.factors:
            if self.holds(column) not in NUMERIC or column not in self.headings:
                raise Refusal(f"{sheet.label}: it has no column of numbers for {column}, so that cannot be scaled.")
        self.lines = self._fill(
            self._unspread(spread) if spread else self._as_written(),
            {c: at for at, c in enumerate(["date", *spread])} if spread else cells,
        )
        self._evidence = {
            column: Evidence(self.holds(column) == "whole" and column not in options.factors)
            for column in self.distinct
            if self.holds(column) in NUMERIC
        }
        for column, evidence in self._evidence.items():
            evidence.see(() if are_digits(self.distinct[column]) else self.distinct[column])
        for column, bulk in self.bulk.items():
            bulk.weigh_evidence()
            self._evidence[column] = bulk.evidence

    def _bulk_factor(self, column: str) -> Decimal:
        power = self.headings[column].power
        if power and (column == "close" or power < 0):
            self.problems.add(f"{self.sheet.label}: the column {self.headings[column].text} must hold plain figures.")
        return self.options.factors.get(column, ONE).scaleb(power)

    def _as_written(self) -> Iterator[_Columns]:
        yield from (_Columns(lines, columns) for lines, columns in self.sheet.plain_blocks())
        yield from (_Columns(lines, list(zip(*rows, strict=True))) for lines, rows in self.sheet.chunks())

    def _unspread(self, columns: list[str]) -> Iterator[_Columns]:
        """A wide table as a long one."""
        parts = [
            ([fixed[c] for c in columns if c in fixed], [cells.get(c) for c in columns if c not in fixed])
            for fixed, cells in self.sheet.layout.spread
        ]
        for lines, rows in self.sheet.chunks():
            long = [
                [row[0], *names, *("" if at is None else row[at] for at in ats)] for row in rows for names, ats in parts
            ]
            yield _Columns(np.repeat(lines, len(parts)).tolist(), list(zip(*long, strict=True)))

    def _fill(self, chunks: Iterator[_Columns], cells: dict[str, int]) -> Codes:
        lines, count = [np.zeros(0, np.int32)], 0
        stores: dict[str, Distinct | BulkColumn] = {**self.distinct, **self.bulk}
        most = limits.PRICE_ROWS if self.kind == "prices" else limits.OTHER_ROWS
        for numbers, columns in self.sheet.with_progress(chunks):
            lines.append(
                np.arange(numbers.start, numbers.stop, dtype=np.int32)
                if isinstance(numbers, range)
                else np.array(numbers, np.int32)
            )
            for column, store in stores.items():
                at = cells.get(column)
                store.add([self.sheet.layout.fixed[column]] * len(numbers) if at is None else columns[at])
            if (count := count + len(numbers)) > most:
                raise Refusal(
                    f"{self.sheet.label}: it is past the limit of {most:,} rows of {self.kind}. Split the file."
                )
        return np.concatenate(lines)

    @property
    def names_tickers(self) -> bool:
        named = self.headings.get("security")
        return named is not None and (named.key in TICKERS or bool(self.sheet.layout.spread))

    def aliases(self) -> dict[str, str]:
        """The symbol beside each ISIN."""
        isins, symbols = self.distinct["security"], self.distinct[ALIAS]
        texts = [[cell.strip() for cell in column] for column in (isins, symbols)]
        pairs = set(zip(isins.codes.tolist(), symbols.codes.tolist(), strict=True))
        return {texts[0][isin]: texts[1][symbol] for isin, symbol in sorted(pairs) if texts[1][symbol]}

    def holds(self, column: str) -> str:
        return self.specs[column].holds if column in self.specs else HELPERS_HOLD.get(column, "text")

    def place(self, row: int) -> Place:
        return Place(self.sheet.label, int(self.lines[row]))

    def style(self, own: Evidence) -> Style:
        """The option, else the column's own cells, else the file's other columns if they agree."""
        others = {evidence.mark for evidence in self._evidence.values()} - {None}
        given = self.options.decimal and (COMMA if self.options.decimal in {COMMA, "comma"} else POINT)
        mark = given or own.mark or (others.pop() if len(others) == 1 else None)
        if mark == COMMA and "decimal commas" not in self.sheet.notes:
            self.sheet.notes.append("decimal commas")
        witnesses = [own] if own.mark else self._evidence.values()
        is_grouped = own.whole or any(evidence.groups_by_points for evidence in witnesses)
        return Style(mark, self.sheet.separator != ";", mark == COMMA and not given and not is_grouped, bool(given))

    def _orders(self, column: str) -> frozenset[str]:
        if self.options.date_order:
            return frozenset({self.options.date_order})
        orders = dates.orders_of(self.distinct[column])
        if len(orders) > 1:
            orders = (
                dates.orders_of(
                    cell for other, cells in self.distinct.items() if self.holds(other) == "date" for cell in cells
                )
                & orders
                or orders
            )
        note = f"{'day' if dates.DAY_FIRST in orders else 'month'} first"
        if len(orders) == 1 and note not in self.sheet.notes:
            self.sheet.notes.append(note)
        return frozenset(orders)

    def reading(self, column: str) -> Reading:
        reading = Reading(
            self.holds(column), power=self.headings[column].power, factor=self.options.factors.get(column, ONE)
        )
        if column in self._evidence:
            return reading._replace(style=self.style(self._evidence[column]))
        if reading.holds == "date" and any(map(dates.is_serial, self.distinct[column])):
            self.warn(f"the numbers in {self.headings[column].text} are read as a spreadsheet's days since 1899-12-30")
        return reading._replace(orders=self._orders(column)) if reading.holds == "date" else reading

    def warn(self, message: str) -> None:
        self.sheet.batch.warnings.append(f"{self.sheet.label}: {message}.")

    def complain(self, column: str, rows: Sequence[int], cell: str | None, cause: str) -> None:
        """A wide table's column is named after its security or currency."""
        shown = list(rows[:20]) if cell is not None else []
        self.problems.count += len(rows) - len(shown)
        named_by = (
            self.distinct.get("quote", self.distinct.get("security"))
            if self.sheet.layout.spread and column != "date"
            else None
        )
        for row in shown:
            name = self.headings[column].text if named_by is None else list(named_by)[named_by.codes[row]]
            self.problems.cell(self.place(row), name, cell or "", cause)

    def parsed(self, column: str, required: bool) -> tuple[list[object], set[int]]:
        """The value of each distinct cell (None if it is empty), and the codes of those that cannot be read."""
        reading, cells, values, faults = self.reading(column), self.distinct[column], list[object](), dict[int, str]()
        is_count = reading.holds == "whole" and not reading.power and reading.factor == 1
        if is_count and not required and are_digits(cells):
            return [int(cell) if cell else None for cell in cells], set()
        for code, cell in enumerate(cells):
            values.append(None)
            try:
                if not reading.is_empty(cell, required):
                    values[-1] = reading.read(cell)
                elif required:
                    raise ValueError("is empty" if not cell.strip() else "is no value, and one is needed")
            except ValueError as error:
                faults[code] = str(error)
                if self.options.date_order:
                    faults[code] = faults[code].replace("the column's others are (see --date-order)", "was stated")
        rows, texts = np.flatnonzero(np.isin(cells.codes, list(faults))).tolist(), list(cells)
        for row in rows[:20]:
            self.complain(column, [row], texts[cells.codes[row]].strip(), faults[cells.codes[row]])
        self.problems.count += len(rows[20:])
        return values, set(faults)
