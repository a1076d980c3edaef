"""From a file to another calculator's levels."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from events.errors import Refusal
from events.reading.batch import Batch, Place
from events.reading.files import table_in
from events.reading.formats.containers import Plain, plain_files
from events.reading.kinds import LEVELS
from events.reading.options import ReadOptions
from events.reading.sheet import NoTable
from events.reading.table import Table


class OtherLevel(NamedTuple):
    place: Place
    date: dt.date
    level: Decimal
    currency: str | None
    return_type: str | None


def _levels_in(table: Table) -> Iterator[OtherLevel]:
    parsed: dict[str, list[Any]] = {column: table.parsed(column, column == "date")[0] for column in table.distinct}
    for at in range(len(table.lines)):
        row = {column: values[table.distinct[column].codes[at]] for column, values in parsed.items()}
        if row["date"] and row["level"] is not None:
            yield OtherLevel(table.place(at), row["date"], row["level"], row.get("currency"), row.get("return"))


def read_levels(path: Path, options: ReadOptions) -> tuple[list[OtherLevel], list[str]]:
    """With any warnings. A row that has no level is left out."""
    batch, levels, without_table = Batch(), list[OtherLevel](), []
    for file in plain_files(Plain(path, str(path), (path.name,))):
        try:
            table, _ = table_in(file, replace(options, kind=LEVELS), batch)
        except NoTable as refusal:
            without_table.append(str(refusal))
            continue
        levels += _levels_in(table)
        if unused := [table.sheet.layout.headings[at].text for at in table.sheet.layout.unused]:
            table.warn(f"these columns are not read: {', '.join(unused[:20])}")
    batch.problems.refuse_any("Nothing was compared")
    if not levels:
        raise Refusal("\n".join(without_table) or f"{path}: it holds no levels.")
    return levels, [*batch.warnings, *(f"Left out: {why}" for why in without_table if not why.endswith("empty."))]
