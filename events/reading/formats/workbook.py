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

TYPED = "\x02"  # marks a real number cell, whose point is a decimal point whatever the text cells use


def cell_text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float):
        # A spreadsheet keeps 15 digits; the rest is binary noise.
        return str(int(value)) if value.is_integer() else TYPED + format(Decimal(f"{value:.15g}"), "f")
    return value.isoformat() if isinstance(value, dt.date) else str(value)


def main(path: str, folder: str, memory: str) -> None:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_AS, (int(memory), int(memory)))
    with open(path, "rb") as packed:
        book, sheets = CalamineWorkbook.from_filelike(packed), []
    for number, sheet in enumerate(book.sheets_metadata):
        sheets.append([sheet.name, sheet.visible == SheetVisibleEnum.Visible])
        with Path(folder, str(number)).open("w", encoding="utf-8", newline="") as file:
            rows = book.get_sheet_by_index(number).to_python(skip_empty_area=False) if sheets[-1][1] else []
            csv.writer(file).writerows(map(cell_text, row) for row in rows)
    json.dump(sheets, sys.stdout)


if __name__ == "__main__":
    main(*sys.argv[1:])
