"""A text file as a header and chunks of data rows, with titles, footers and empty rows set aside."""

import csv
import io
import os
import re
from collections.abc import Iterator, Sequence
from itertools import accumulate, chain, islice
from operator import itemgetter
from typing import IO, Any, NamedTuple, TypeVar

from events.errors import Refusal
from events.numbers import counted
from events.progress import stage
from events.reading.batch import Batch, Place
from events.reading.formats import limits
from events.reading.formats.blocks import Cells, columns_in
from events.reading.formats.containers import Plain
from events.reading.headers.advice import why_no_header
from events.reading.headers.choosing import layout_at
from events.reading.headers.layout import Layout, Unclear
from events.reading.kinds import columns_of
from events.reading.options import ReadOptions
from events.reading.values import dates
from events.reading.values.numbers import is_an_error, readings

SEPARATORS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "pipe"}
TITLE_ROWS = 50
FOOTER_ROWS = 30
CHUNK_CELLS = 80_000
T = TypeVar("T")
BLOCK_CHARACTERS = 10**6
_FOOTER = re.compile(
    r"(?i)\W*(total|grand total|sum|average|count|source|notes?|generated|exported|downloaded|"
    r"disclaimer|copyright|end of|page)\b[ :]?|[#©*]"
)


class Chunk(NamedTuple):
    lines: Sequence[int]
    rows: Sequence[Sequence[str]]


class NoTable(Refusal):
    """Nothing in it is a header. In a workbook, that may be a sheet of notes."""


def _reader(lines: Iterator[str] | Sequence[str], separator: str) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


class Sheet:
    def __init__(self, file: Plain, text: IO[str], is_whole: bool, options: ReadOptions, batch: Batch) -> None:
        """`is_whole` says that the file ends with a line end."""
        self.label, self.batch, self._is_whole = file.label, batch, is_whole
        self.notes: list[str] = []
        start = list(islice(text, TITLE_ROWS + 30))
        declared = (
            re.fullmatch(r'"?sep=(.)"?\W*', start[0].lstrip("\ufeff").rstrip("\r\n"), re.IGNORECASE) if start else None
        )
        separators = (
            [","]
            if file.is_sheet
            else [declared[1]]
            if declared
            else [s for s in SEPARATORS if any(s in line for line in start)]
        )
        self.separator, header_row, self.layout = self._find_header(start, separators or [","], file.names, options)
        self.header_row = header_row
        if not file.is_sheet:
            self.notes.append(f"{SEPARATORS.get(self.separator, self.separator)}-separated")
        text.seek(0)
        self._text, self._rows = text, _reader(text, self.separator)
        self._header = list(islice(self._rows, header_row + self.layout.header_rows))[header_row]
        if header_row > 0:
            self.notes.append(f"header on line {header_row + 1}")
        required = [
            column
            for column, spec in columns_of(self.layout.kind).items()
            if spec.required and column in self.layout.cells
        ]
        dated = [column for column in required if columns_of(self.layout.kind)[column].holds == "date"]
        self._key, self._is_dated = self.layout.cells[(dated or required or [*self.layout.cells])[0]], bool(dated)
        self.passed_over = 0  # rows that fail a condition
        self._footer: list[tuple[int, list[str]]] = []  # data after all, if more data follows
        self._has_short_rows = False
        self._near_misses: set[str] = set()
        self._lines_before = 0  # those that `_rows` has not counted

    def _find_header(
        self, start: list[str], separators: list[str], names: Sequence[str], options: ReadOptions
    ) -> tuple[str, int, Layout]:
        parsed = {separator: list(_reader(start, separator)) for separator in separators}
        if any(len(row) > limits.COLUMNS for rows in parsed.values() for row in rows):
            raise Refusal(f"{self.label}: it is past the limit of {limits.COLUMNS:,} columns.")
        widest = sorted(parsed, key=lambda separator: -sum(map(len, parsed[separator])))
        for at in range(TITLE_ROWS):
            for separator in widest:
                try:
                    if at < len(parsed[separator]) and (layout := layout_at(parsed[separator][at:], names, options)):
                        return separator, at, layout
                except Unclear as unclear:
                    message = f"{Place(self.label, at + 1)}: {unclear}".rstrip(".")
                    raise Refusal(message if str(unclear).endswith(("?", "=")) else f"{message}.") from None
        if not any(cell.strip() for row in parsed[widest[0]] for cell in row):
            raise NoTable(f"{self.label}: it is empty.")
        at, cause = why_no_header(parsed[widest[0]], names, options)
        looks_like_data = sum(sum(bool(cell.strip()) for cell in row) > 2 for row in parsed[widest[0]]) > 1
        raise (Refusal if looks_like_data else NoTable)(f"{Place(self.label, at + 1)}: {cause}.")

    def _is_usual(self, key: str) -> bool:
        if self._is_dated:
            return bool(dates.readings(key))
        return bool(key.strip()) and key != self._header[self._key] and not _FOOTER.match(key)

    def _is_stray(self, row: list[str]) -> bool:
        """One figure, with no date."""
        filled = [at for at, cell in enumerate(row) if cell.strip()]
        return self._is_dated and len(filled) == 1 and filled != [self._key] and bool(readings(row[filled[0]]).values)

    def _doubt_conditions(self, chunk: Chunk) -> None:
        """Of cells that decide a row's fate, and may not say what was meant."""
        distinct = ((cell, one) for at, one in self.layout.conditions for cell in set(map(itemgetter(at), chunk.rows)))
        suspects = {(cell, one) for cell, one in distinct if is_an_error(cell) or one.nearly_names(cell)}
        if not suspects:
            return
        for line, row in zip(*chunk, strict=True):
            tested = [(row[at], one) for at, one in self.layout.conditions]
            doubtful = [pair for pair in tested if pair in suspects]
            if not doubtful or not all(one.holds(cell) for cell, one in tested if (cell, one) not in doubtful):
                continue
            cell, one = doubtful[0]
            place = Place(self.label, line)
            if not is_an_error(cell):
                if cell not in self._near_misses:
                    self._near_misses.add(cell)
                    fate = "left out" if one.is_wanted else "read"
                    self.batch.warnings.append(
                        f"{place}: '{cell}' is not quite what the condition on {one.heading} names, "
                        f"so such rows are {fate}."
                    )
            elif cell.casefold() not in one.values:
                self.batch.problems.cell(place, one.heading, cell, "is a spreadsheet's error, so it cannot be tested")

    def _wanted(self, chunk: Chunk) -> Chunk:
        conditions = self.layout.conditions
        self._doubt_conditions(chunk)
        kept = [at for at, row in enumerate(chunk.rows) if all(one.holds(row[cell]) for cell, one in conditions)]
        self.passed_over += len(chunk.rows) - len(kept)
        return Chunk([chunk.lines[at] for at in kept], [chunk.rows[at] for at in kept])

    def _is_footer(self, row: list[str]) -> bool:
        filled = [cell.strip() for cell in row if cell.strip()]
        if is_an_error(filled[0]):
            return False
        if self._is_stray(row):
            return True
        if self._is_dated and any(re.fullmatch(r"[\d ./:-]{6,}", cell) for cell in row[self._key : self._key + 1]):
            return False
        if not self._is_dated and len(filled) >= sum(spec.required for spec in columns_of(self.layout.kind).values()):
            return False
        is_prose = (
            " " in filled[0]
            and not dates.readings(filled[0])
            and not any(re.fullmatch(r"[\d.,]+", cell) for cell in filled)
        )
        return bool(_FOOTER.match(filled[0])) or is_prose

    def _is_filler(self, row: list[str]) -> bool:
        """An empty row, the header again, or a comment."""
        if not any(cell.strip(" \t\x1a\u00a0") for cell in row) or row == self._header:
            return True
        return row[0].startswith("# ") and self._is_footer(row)

    def _may_be_shifted(self, short_row: list[str]) -> bool:
        """Whether another of its cells could be taken for the close."""
        layout = self.layout
        if layout.kind != "prices":
            return False
        return bool(layout.unused or layout.spread) or len(short_row) <= layout.cells["close"]

    def _fitted(self, line: int, row: list[str], is_last: bool) -> list[str] | None:
        width, place = len(self.layout.headings), Place(self.label, line)
        if any(cell.strip() for cell in row[width:]):
            hint = "a number or name with a separator in it needs quotes"
            self.batch.problems.add(f"{place}: it has {len(row)} cells under {width} columns: {hint}.")
        elif len(row) >= width:
            return row[:width]
        elif is_last and not self._is_whole and not self._has_short_rows:
            self.batch.problems.add(
                f"{place}: the file stops inside this line, after {len(row)} of {width} cells: it was cut short."
            )
        elif self._may_be_shifted(row):
            self.batch.problems.add(
                f"{place}: it has only {len(row)} of {width} cells, so they may be in the wrong columns."
            )
        else:
            self._has_short_rows = True
            return row + [""] * (width - len(row))
        return None

    def _sifted(self, lines: Sequence[int], rows: list[list[str]], is_last: bool) -> Chunk:
        kept: list[tuple[int, list[str]]] = []
        for line, row in zip(lines, rows, strict=True):
            if self._is_filler(row):
                continue
            self._footer.append((line, row))
            if not self._is_footer(row) or len(self._footer) > FOOTER_ROWS:
                fitted = ((at, self._fitted(at, own, is_last and at == lines[-1])) for at, own in self._footer)
                kept += [(at, own) for at, own in fitted if own]
                self._footer = []
        return Chunk([line for line, _ in kept], [row for _, row in kept])

    def plain_blocks(self) -> Iterator[tuple[range, list[Cells]]]:
        """The columns of a long file, for as long as its rows are plain. `chunks` then gives the rest."""
        if self.layout.conditions:
            return
        line = self._rows.line_num
        while len(block := self._text.read(BLOCK_CHARACTERS)) == BLOCK_CHARACTERS:
            block += self._text.readline()
            columns = columns_in(block, self.separator, len(self.layout.headings))
            if not columns or not all(map(self._is_usual, columns[self._key].examples[0])):
                break
            yield range(line + 1, (line := line + len(columns[0])) + 1), columns
        self._rows = _reader(chain(io.StringIO(block, newline=""), self._text), self.separator)
        self._lines_before = line

    @property
    def _line(self) -> int:
        return int(self._lines_before + self._rows.line_num)

    def chunks(self) -> Iterator[Chunk]:
        width = len(self.layout.headings)
        size, before = CHUNK_CELLS // width + 1, self._line
        try:
            rows = list(islice(self._rows, size))
            while rows:
                lines: Sequence[int] = range(before + 1, before + len(rows) + 1)
                if self._line - before != len(rows):  # a quoted cell holds a line break
                    spans = (1 + sum(len(re.findall(r"\r\n|\r|\n", cell)) for cell in row) for row in rows[:-1])
                    lines = list(accumulate(spans, initial=before + 1))
                before, following = self._line, list(islice(self._rows, size))
                is_regular = (
                    not self._footer
                    and set(map(len, rows)) == {width}
                    and all(map(self._is_usual, set(map(itemgetter(self._key), rows))))
                )
                chunk = Chunk(lines, rows) if is_regular else self._sifted(lines, rows, not following)
                chunk = self._wanted(chunk) if self.layout.conditions else chunk
                if chunk.rows:
                    yield chunk
                rows = following
        except csv.Error as error:
            raise Refusal(f"{Place(self.label, self._line)}: {error}. Is a quote left open above?") from error
        if self._footer:
            first_line, _ = self._footer[0]
            self.notes.append(f"footer from line {first_line} left out")
        self.batch.warnings += [
            f"{Place(self.label, line)}: this last row has a figure and no date, and is left out."
            for line, row in self._footer
            if self._is_stray(row)
        ]
        if self.passed_over:
            self.notes.append(f"{counted(self.passed_over, 'row')} left out by the conditions")

    def with_progress(self, chunks: Iterator[T]) -> Iterator[T]:
        """The same chunks, as a stage that says how much of the file has been read."""
        file = self._text.fileno()
        with stage(f"Reading {os.path.basename(self.label)}", os.fstat(file).st_size // 1000, "kB") as reading:
            for chunk in chunks:
                yield chunk
                reading.done = os.lseek(file, 0, os.SEEK_CUR) // 1000
