"""The top of a file, for a person who is to say what its columns mean."""

import csv
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from events.errors import Refusal
from events.reading.batch import Batch
from events.reading.formats.containers import Plain, plain_files
from events.reading.formats.text import encoding_of
from events.reading.headers.layout import heading
from events.reading.options import ReadOptions
from events.reading.sheet import SEPARATORS, TITLE_ROWS, Sheet
from events.reading.values import dates, numbers
from events.reading.values.cells import bare

ROWS, MOST_COLUMNS = 5, 60


class FirstRows(NamedTuple):
    label: str
    headings: list[str]
    rows: list[list[str]]
    kind: str  # empty if the reader finds no header
    meanings: dict[str, str]  # the column that each heading is read as


def _words(row: list[str]) -> int:
    return sum(bool(cell.strip()) and not numbers.readings(cell).values and not dates.readings(cell) for cell in row)


def _likeliest_table(lines: list[str]) -> list[list[str]]:
    """From the first row that has the most words, since titles are short and data has figures."""
    parsed = (list(csv.reader(lines, delimiter=separator, skipinitialspace=True)) for separator in SEPARATORS)
    rows = max(parsed, key=lambda rows: max(map(_words, rows), default=0))
    return rows[max(range(len(rows)), key=lambda at: _words(rows[at]), default=0) :]


def _of_table(file: Plain, options: ReadOptions) -> FirstRows:
    encoding = "utf-8" if file.is_sheet else encoding_of(file.path, file.label, options.encoding)
    with file.path.open(encoding=encoding, newline="") as text:
        lines = list(islice(text, TITLE_ROWS + ROWS))
        text.seek(0)
        try:
            sheet = Sheet(file, text, True, options, Batch())
        except Refusal:
            kind, cells, rows = "", {}, _likeliest_table(lines)
        else:
            kind, cells = sheet.layout.kind, sheet.layout.cells
            rows = list(csv.reader(lines, delimiter=sheet.separator, skipinitialspace=True))[sheet.header_row :]
    header, *below = [row for row in rows if any(row)] or [[]]
    headings = [heading(bare(cell)).text for cell in header[:MOST_COLUMNS]]
    shown = [[bare(cell)[:40] for cell in (row + [""] * len(headings))[: len(headings)]] for row in below[:ROWS]]
    meanings = {headings[at]: column for column, at in cells.items() if at < len(headings)}
    return FirstRows(file.label, headings, shown, kind, meanings)


def first_rows(path: Path, options: ReadOptions) -> list[FirstRows]:
    """Of the first few tables in a file. What cannot be opened has none: reading it says why."""
    found = []
    with suppress(Refusal, csv.Error, UnicodeError):
        for file in islice(plain_files(Plain(path, path.name, (path.name,))), 10):
            if Path(file.names[0]).suffix.lower() not in {".yaml", ".yml"}:
                found.append(_of_table(file, options))
    return [one for one in found if one.rows]
