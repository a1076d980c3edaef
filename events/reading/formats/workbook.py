"""Writes each sheet of a workbook as CSV. It runs as a program of its own, with a limit on its memory,
because a tiny file can claim a sheet of billions of cells."""

import csv
import datetime as dt
import json
import resource
import sys
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import Any

from events.reading.formats.cell_marks import PERCENT, PERCENT_SIGN, Marks, marks_by_sheet

TYPED = "\x02"  # marks a real number cell, whose point is a decimal point whatever the text cells use


def cell_text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float):
        # A spreadsheet keeps 15 digits; the rest is binary noise.
        return str(int(value)) if value.is_integer() else TYPED + format(Decimal(f"{value:.15g}"), "f")
    return value.isoformat() if isinstance(value, dt.date) else str(value)


def _marked(value: Any, mark: str) -> str:
    if mark not in {PERCENT, PERCENT_SIGN}:
        return mark
    if isinstance(value, bool) or not isinstance(value, float | int):
        return cell_text(value)
    return f"{TYPED}{Decimal(f'{value:.15g}').scaleb(2 if mark == PERCENT else 0):f}%"


def _texts(rows: list[list[Any]], marks: Marks) -> list[list[str]]:
    texts = [list(map(cell_text, row)) for row in rows]
    for (row, column), mark in marks.items():
        is_read = row < len(rows) and column < len(rows[row])
        if text := _marked(rows[row][column] if is_read else "", mark):
            texts += [[] for _ in range(row + 1 - len(texts))]
            texts[row] += [""] * (column + 1 - len(texts[row]))
            texts[row][column] = text
    return texts


def main(path: str, folder: str, memory: str) -> None:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_AS, (int(memory), int(memory)))
    with open(path, "rb") as packed:
        book, sheets = CalamineWorkbook.from_filelike(packed), []
        packed.seek(0)
        marks = marks_by_sheet(packed)
    for number, sheet in enumerate(book.sheets_metadata):
        sheets.append([sheet.name, sheet.visible == SheetVisibleEnum.Visible])
        with Path(folder, str(number)).open("w", encoding="utf-8", newline="") as file:
            rows = book.get_sheet_by_index(number).to_python(skip_empty_area=False) if sheets[-1][1] else []
            csv.writer(file).writerows(_texts(rows, marks.get(sheet.name, {})) if rows else [])
    json.dump(sheets, sys.stdout)


if __name__ == "__main__":
    main(*sys.argv[1:])
