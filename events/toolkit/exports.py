"""Tables for people and their spreadsheets."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from events.reading.values.formulas import LINE_BREAKS, guarded
from events.schemas.rows import cell_text
from events.storage.bulk import chunks

_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?%?")
# Most rows are only words, figures and dates, and one look at the whole row is quicker than one at each cell.
_PLAIN = re.compile(r"[\w .:/%]*(?:(?<=\w)-[\w .:/%]*)*")


def csv_lines(header: Sequence[str], rows: Iterable[Sequence[Any]], separator: str = ",") -> Iterator[str]:
    """No cell is one that a spreadsheet would run: `=1+1` becomes `'=1+1`. The file reader undoes this."""
    # Python's own writer leaves every line break bare but the one that it ends rows with.
    needs_quotes = re.compile(f'["{re.escape(separator)}{LINE_BREAKS}]').search

    def cell(text: str) -> str:
        if _NUMBER.fullmatch(text):
            return text
        text = guarded(text, separator)
        return '"' + text.replace('"', '""') + '"' if needs_quotes(text) else text

    def line(row: Sequence[Any]) -> str:
        try:
            texts, whole = row, " ".join(row)
        except TypeError:  # not all are text yet
            texts = [value if isinstance(value, str) else cell_text(value) for value in row]
            whole = " ".join(texts)
        if not _PLAIN.fullmatch(whole):
            texts = [cell(text) for text in texts]
        return (separator.join(texts) or '""') + "\n"  # an empty line would be no row at all

    yield line(header)
    for some in chunks(rows, 5000):
        yield "".join(map(line, some))
