"""Tables for people and their spreadsheets."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from events.schemas.rows import cell_text
from events.storage.database import chunks

_FORMULA_STARTS = frozenset("=+-@\t\r")
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?%?")


def as_text(value: Any) -> str:
    """A cell that a spreadsheet will not run: `=1+1` becomes `'=1+1`. The file reader undoes this."""
    text = value if isinstance(value, str) else cell_text(value)
    return f"'{text}" if text[:1] in _FORMULA_STARTS and not _NUMBER.fullmatch(text) else text


def csv_lines(header: Sequence[str], rows: Iterable[Sequence[Any]], separator: str = ",") -> Iterator[str]:
    def written(some: Iterable[Sequence[Any]]) -> str:
        text = io.StringIO()
        csv.writer(text, delimiter=separator, lineterminator="\n").writerows(map(as_text, row) for row in some)
        return text.getvalue()

    yield written([header])
    yield from map(written, chunks(rows, 5000))
