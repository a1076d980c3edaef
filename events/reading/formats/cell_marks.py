"""What calamine does not tell of a workbook's cells: errors, formulas with no value, and percent formats."""

import re
import struct
import sys
import zipfile
from collections.abc import Iterator
from functools import cache, reduce
from pathlib import PurePosixPath
from typing import IO, Any
from xml.etree import ElementTree

PERCENT = "%"  # shown as a hundred times its value
PERCENT_SIGN = '"%"'  # shown as it is, with the sign after it
NOT_AVAILABLE = "#N/A!"  # the error, as against the text that exports write for no value
NO_RESULT = "#FORMULA!"

Marks = dict[tuple[int, int], str]  # by row and column: one of the above, or another error
_BUILT_IN = {"9": "0%", "10": "0.00%"}
_XLS_CALCULATED = b"\xc1\x01\x08\x00\xc1\x01"  # the RecalcId record
_XLS_EMPTY_FORMULA = re.compile(rb"\x06\x00..(....)..\x03\x00{5}\xff\xff", re.DOTALL)  # gives its row and column


def _error(text: str | None) -> str:
    return NOT_AVAILABLE if text == "#N/A" else text if text and text.startswith("#") else "#ERROR!"


def _of_format(code: str) -> str | None:
    if "%" not in code:
        return None
    return PERCENT if "%" in re.sub(r'"[^"]*"|[\\_*].|\[[^]]*]', "", code) else PERCENT_SIGN


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _attribute(element: ElementTree.Element, name: str) -> str | None:
    return next((value for key, value in element.items() if _local(key) == name), None)


def _elements(file: IO[bytes], *names: str) -> Iterator[ElementTree.Element]:
    for _, element in ElementTree.iterparse(file):
        if _local(element.tag) in names:
            yield element
            element.clear()


@cache
def _column(letters: str) -> int:
    return reduce(lambda number, letter: number * 26 + ord(letter) - ord("A") + 1, letters, 0) - 1


def _lacks_a_result(formula_cell: ElementTree.Element) -> bool:
    """Empty text is a result, if it is saved."""
    kind, value = formula_cell.get("t"), formula_cell.findtext("{*}v")
    return value is None if kind == "str" else kind != "inlineStr" and not value


def _of_xlsx_sheet(file: IO[bytes], styles: list[str | None]) -> Marks:
    marks, row = Marks(), -1
    for cells in _elements(file, "row"):
        row, column = int(cells.get("r", row + 2)) - 1, -1
        for cell in cells:
            place, kind, style = cell.get("r"), cell.get("t"), int(cell.get("s", 0))
            column = _column(place.rstrip("0123456789")) if place else column + 1
            if kind == "e":
                marks[row, column] = _error(cell.findtext("{*}v"))
            elif len(cell) and _local(cell[0].tag) == "f" and _lacks_a_result(cell):
                marks[row, column] = NO_RESULT
            elif style < len(styles) and (mark := styles[style]):
                marks[row, column] = mark
    return marks


def _of_xlsx(archive: zipfile.ZipFile) -> dict[str, Marks]:
    def parts(folder: str, listing: str) -> Iterator[tuple[str, str, str]]:
        for link in ElementTree.fromstring(archive.read(listing)):
            yield (
                link.get("Id", ""),
                link.get("Type", ""),
                str(PurePosixPath(folder, link.get("Target", ""))).lstrip("/"),
            )

    book = PurePosixPath(next(path for _, kind, path in parts("", "_rels/.rels") if kind.endswith("/officeDocument")))
    if book.suffix != ".xml":
        raise ValueError("its errors and formats cannot be seen in the xlsb format")
    linked = list(parts(str(book.parent), str(book.parent / "_rels" / f"{book.name}.rels")))
    styles: list[str | None] = []
    for path in (path for _, kind, path in linked if kind.endswith("/styles")):
        root = ElementTree.fromstring(archive.read(path))
        codes = _BUILT_IN | {one.get("numFmtId", ""): one.get("formatCode", "") for one in root.findall("{*}numFmts/*")}
        styles = [_of_format(codes.get(one.get("numFmtId", ""), "")) for one in root.findall("{*}cellXfs/*")]
    paths, sheets = (
        {id_: path for id_, _, path in linked},
        ElementTree.fromstring(archive.read(str(book))).findall("{*}sheets/*"),
    )
    return {
        one.get("name", ""): _of_xlsx_sheet(archive.open(paths[_attribute(one, "id") or ""]), styles) for one in sheets
    }


def _ods_mark(cell: ElementTree.Element) -> str | None:
    kinds, text = (
        {value for key, value in cell.items() if _local(key) == "value-type"},
        "".join(cell.itertext()).strip(),
    )
    is_formula = _attribute(cell, "formula") is not None
    if "error" in kinds or (is_formula and text.startswith(("#", "Err:"))):
        return _error(text)
    if is_formula and not kinds and not len(cell):
        return NO_RESULT
    return PERCENT if "percentage" in kinds else None


def _of_ods(archive: zipfile.ZipFile) -> dict[str, Marks]:
    sheets, marks, row = {}, Marks(), 0
    for element in _elements(archive.open("content.xml"), "table-row", "table"):
        if _local(element.tag) == "table":
            sheets[_attribute(element, "name") or ""], marks, row = marks, {}, 0
            continue
        rows, column = int(_attribute(element, "number-rows-repeated") or 1), 0
        for cell in element:
            columns = int(_attribute(cell, "number-columns-repeated") or 1)
            if mark := _ods_mark(cell):
                marks |= {(row + down, column + across): mark for down in range(rows) for across in range(columns)}
            column += columns
        row += rows
    return sheets


def _of_xls(file: IO[bytes]) -> dict[str, Marks]:
    import xlrd

    content = file.read()
    book = xlrd.open_workbook(file_contents=content, formatting_info=True, logfile=sys.stderr)
    # A library saves every formula as giving empty text. That is a result only if Excel has calculated the book.
    found = [] if _XLS_CALCULATED in content else _XLS_EMPTY_FORMULA.findall(content)
    uncalculated = {struct.unpack("<HH", place) for place in found}

    def mark_of(cell: Any, place: tuple[int, int]) -> str | None:
        if place in uncalculated and cell.ctype == xlrd.XL_CELL_TEXT and not cell.value:
            return NO_RESULT
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return _error(xlrd.error_text_from_code.get(cell.value))
        shown_as = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return _of_format(shown_as.format_str or "") if shown_as else None

    return {
        sheet.name: {
            (row, column): mark
            for row, cells in enumerate(sheet.get_rows())
            for column, cell in enumerate(cells)
            if (mark := mark_of(cell, (row, column)))
        }
        for sheet in book.sheets()
    }


def marks_by_sheet(file: IO[bytes]) -> dict[str, Marks]:
    is_zip = file.read(2) == b"PK"
    file.seek(0)
    if not is_zip:
        return _of_xls(file)
    with zipfile.ZipFile(file) as archive:
        return _of_ods(archive) if "content.xml" in archive.namelist() else _of_xlsx(archive)
