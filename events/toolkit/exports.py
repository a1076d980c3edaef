"""Tables for people and their spreadsheets."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from events.reading.values.formulas import LINE_BREAKS, guarded
from events.schemas.rows import cell_text
from events.storage.database import chunks

_NUMBER_OR_DATE = re.compile(r"[+-]?\d+(\.\d+)?%?|\d{4}-\d\d-\d\d", re.ASCII)


def csv_lines(header: Sequence[str], rows: Iterable[Sequence[Any]], separator: str = ",") -> Iterator[str]:
    """No cell is one that a spreadsheet would run: `=1+1` becomes `'=1+1`. The file reader undoes this."""
    # Python's own writer leaves every line break bare but the one that it ends rows with.
    needs_quotes = re.compile(f'["{re.escape(separator)}{LINE_BREAKS}]').search

    def cell(value: Any) -> str:
        text = value if isinstance(value, str) else cell_text(value)
        if _NUMBER_OR_DATE.fullmatch(text):
            return text
        text = guarded(text, separator)
        return '"' + text.replace('"', '""') + '"' if needs_quotes(text) else text

    def line(row: Sequence[Any]) -> str:
        return (separator.join(map(cell, row)) or '""') + "\n"  # an empty line would be no row at all

    yield line(header)
    for some in chunks(rows, 5000):
        yield "".join(map(line, some))
