"""A table as an Excel workbook, with real dates and numbers."""

import datetime as dt
import io
import pickle
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from tempfile import TemporaryDirectory, TemporaryFile
from typing import IO, Any

from django.http import HttpResponse
from django.utils.http import content_disposition_header

from events.errors import Refusal
from events.schemas.rows import cell_text
from events.storage.bulk import chunks

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
# Excel's limits
MOST_ROWS = 1_048_575  # below the header
MOST_COLUMNS = 16_384
MOST_CHARACTERS = 32_767
MOST_DIGITS = 15
MOST_DECIMALS = 30
FIRST_DATE = dt.date(1900, 3, 1)  # it takes 1900 for a leap year

_NUMBER = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?")
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_USE_CSV = "Ask for less, or for format=csv."

Cell = str | bool | Decimal | dt.date


@dataclass
class _Column:
    name: str
    holds_figures: bool
    width: int = 0
    # If one number must be text, all are: a sum would leave out that one and look right.
    as_text: bool = False

    def cell(self, value: Any) -> Cell:
        """What a value becomes, noting what that asks of its column."""
        if isinstance(value, bool):
            return value
        text = cell_text(value)
        self.width = max(self.width, len(text))
        if len(text.encode("utf-16-le")) > 2 * MOST_CHARACTERS:
            raise Refusal(f"A {self.name} is longer than the {MOST_CHARACTERS:,} characters of a cell. {_USE_CSV}")
        if self.holds_figures and _NUMBER.fullmatch(text):
            digits = text.lstrip("-").replace(".", "").strip("0")
            self.as_text |= len(digits) > MOST_DIGITS or len(text) > MOST_DECIMALS
            return Decimal(text)
        if self.holds_figures and _DATE.fullmatch(text):
            with suppress(ValueError):
                if (day := dt.date.fromisoformat(text)) >= FIRST_DATE:
                    return day
        return text


def _spooled(columns: Sequence[_Column], rows: Iterable[Sequence[Any]], spool: IO[bytes]) -> Iterator[list[Cell]]:
    """Every row is looked at before any is written, and waits on disk, since there may be a million."""
    sizes = []
    for some in chunks(rows, 5000):
        sizes.append(len(some))
        if sum(sizes) > MOST_ROWS:
            raise Refusal(f"This list has more than the {MOST_ROWS:,} rows that Excel holds. {_USE_CSV}")
        pickle.dump([[column.cell(value) for column, value in zip(columns, row, strict=True)] for row in some], spool)
    spool.seek(0)
    return (row for _ in sizes for row in pickle.load(spool))


def _write(book: Any, columns: Sequence[_Column], rows: Iterable[list[Cell]]) -> None:
    """Text goes through `write_string`, since `write` would take `=1+1` for a formula."""
    sheet, bold = book.add_worksheet("Data"), book.add_format({"bold": True})
    date_format = book.add_format({"num_format": "yyyy-mm-dd"})
    by_decimals = [book.add_format({"num_format": f"{0:.{places}f}"}) for places in range(MOST_DECIMALS)]
    sheet.freeze_panes(1, 0)
    for x, column in enumerate(columns):
        sheet.set_column(x, x, min(max(column.width, len(column.name), 5), 60) + 2)
        sheet.write_string(0, x, column.name, bold)
    for y, row in enumerate(rows, 1):
        for x, cell in enumerate(row):
            match cell:
                case bool():
                    sheet.write_boolean(y, x, cell)
                case dt.date():
                    sheet.write_datetime(y, x, cell, date_format)
                case Decimal() if columns[x].as_text:
                    sheet.write_string(y, x, f"{cell:f}")
                case Decimal():
                    sheet.write_number(y, x, cell, by_decimals[-int(cell.as_tuple().exponent)])
                case str() if cell:
                    sheet.write_string(y, x, cell)


def workbook(header: Sequence[str], rows: Iterable[Sequence[Any]], figures: Collection[str]) -> bytes:
    """Only the columns named in `figures` have dates and numbers, so that the ticker 7203 stays text."""
    import xlsxwriter

    if len(header) > MOST_COLUMNS:
        raise Refusal(f"This list has more than the {MOST_COLUMNS:,} columns that Excel holds. {_USE_CSV}")
    columns, file = [_Column(name, name in figures) for name in header], io.BytesIO()
    with TemporaryFile() as spool, TemporaryDirectory() as folder:
        cells = _spooled(columns, rows, spool)
        with xlsxwriter.Workbook(file, {"constant_memory": True, "tmpdir": folder}) as book:
            book.set_properties({"created": dt.datetime(2000, 1, 1, tzinfo=dt.UTC)})  # or no ETag would ever match
            _write(book, columns, cells)
    return file.getvalue()


def xlsx_download(
    name: str, header: Sequence[str], rows: Iterable[Sequence[Any]], figures: Collection[str]
) -> HttpResponse:
    disposition = {"Content-Disposition": content_disposition_header(True, name) or ""}
    return HttpResponse(workbook(header, rows, figures), content_type=XLSX, headers=disposition)
