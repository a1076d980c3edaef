"""From a table to facts other than closes."""

import re
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from events.numbers import EXACT, plain
from events.reading import shorthand
from events.reading.batch import Given, Place, Source, Stated
from events.reading.headers.layout import ALIAS, heading, squashed
from events.reading.kinds import FILE_KINDS
from events.reading.synonyms import CONSOLIDATIONS
from events.reading.table import ATTRIBUTE, Table
from events.reading.values import numbers
from events.reading.values.cells import ROUNDED, bare, kept_to_precision
from events.schemas.actions import whole_ratio
from events.schemas.market import Attribute
from events.schemas.rows import BadValue, Row

# A row with none of these says nothing, and is left out.
_FIGURES = {
    "check_prices": ("close",),
    "fx": ("rate",),
    "shares": ("shares", "iwf"),
    "rates": ("rate",),
    "settlements": ("price",),
    "taxes": ("rate",),
    "production": ("weight",),
}
_SELDOM_UNDER_ONE_PERCENT = {("shares", "iwf"), ("taxes", "rate")}
_WITH_SHORTHAND = {"fx", "actions", "members"}
_MONEY = ("amount", "price", "dividend")


def _attribute_values(table: Table, column: str, values: list[object]) -> list[object]:
    """A column of numbers is put in one spelling, so that `0,6`, `0.60` and `60%` are the same fact. Codes stay."""
    cells = [cell for cell, value in zip(table.distinct[column], values, strict=True) if value is not None]
    filled = [cell for cell in cells if not numbers.has_no_value(cell)]
    if not filled or not all(
        numbers.readings(cell).values and not re.match(r"\s*0\d|.*[A-Za-z]\s*$", cell) for cell in filled
    ):
        return values
    evidence, power = numbers.Evidence(), table.headings[column].power
    evidence.see(filled)
    style, read = table.style(evidence), list[object]()
    for cell, code in table.distinct[column].items():
        try:
            number = None if numbers.has_no_value(cell) else style.read(cell, "%")
            read.append(None if number is None else plain(number if "%" in cell else number.scaleb(power, EXACT)))
        except ValueError as error:
            table.complain(column, (table.distinct[column].codes == code).nonzero()[0].tolist(), cell, str(error))
            read.append(None)
    return read


def _attribute_name(column: str) -> str:
    named = heading(column.removeprefix(ATTRIBUTE))
    text = re.sub(r"[ _]*([(\[].*|%|pct|percent)$", "", named.text) if named.power or named.sign else named.text
    return re.sub(r"[\W_]+", "_", re.sub(r"(?<=[a-z])(?=[A-Z])", "_", text).lower()).strip("_")


def _spelled_out(values: dict[str, Any], table: Table) -> Iterable[dict[str, Any]]:
    values.pop(ALIAS, None)
    if table.kind == "fx":
        return shorthand.quote({"source": table.options.source} | values if table.options.source else values)
    if table.kind == "actions":
        return shorthand.actions(values, table.style(numbers.Evidence()))
    return shorthand.member_changes(values) if table.kind == "members" else [values]


def _row_of(kind: str, values: dict[str, Any]) -> Row:
    if kind == "actions" and "new" in values and "old" in values:
        values["new"], values["old"] = whole_ratio(values["new"], values["old"])
    if (name := ROUNDED.get(kind, "")) in values:
        values[name] = kept_to_precision(kind, name, values[name])
    row = FILE_KINDS[kind](**values)
    row.check()
    return row


def _rows_of(values: dict[str, Any], table: Table, names: dict[str, str]) -> list[Row]:
    if table.kind == "attributes":
        return [
            Attribute(date=values["date"], security=values["security"], name=name, value=values[c])
            for c, name in names.items()
            if c in values
        ]
    if table.kind not in _WITH_SHORTHAND and ALIAS not in values:
        return [_row_of(table.kind, values)]
    return [_row_of(table.kind, own) for own in _spelled_out(dict(values), table)]


def _check_direction(action: str, terms: dict[str, Any]) -> None:
    if squashed(action) in map(squashed, CONSOLIDATIONS) and terms["new"] >= terms["old"]:
        new, old = terms["new"], terms["old"]
        raise BadValue(
            "new", f"for {old} adds shares, and a {action.strip().lower()} takes them away: is it {old} for {new}?"
        )


def _doubts_about_scale(table: Table) -> Iterable[str]:
    for column, named in table.headings.items():
        if named.power and column in table.options.factors:
            yield f"the column {named.text} is scaled twice: by the unit in its heading, and by the scale given"
        elif named.power == -2 and (table.kind, column) in _SELDOM_UNDER_ONE_PERCENT:
            found = ((cell, numbers.readings(cell)) for cell in table.distinct[column])
            small = (
                cell for cell, read in found if read.values and not read.unit and 0 < min(read.values.values()) <= 1
            )
            if cell := bare(next(small, "")):
                yield f"{cell} under {named.text} is read as {cell}%. If it is a fraction, take % out of the heading"


def _warn_of_doubts(table: Table) -> None:
    if any(numbers.readings(cell).is_rounded for cell in table.distinct.get("shares", ()) if not cell.isdecimal()):
        table.warn(
            "some share counts are written like 1.5E+09, as a spreadsheet shortens them, and may have lost digits"
        )
    if any(re.search(r"[.,]\d{4}0*[1-9]", cell) for cell in table.distinct.get("dividend", ())):
        table.warn("its dividends have many decimals, so they may be adjusted for later splits. They must be as paid")
    for doubt in _doubts_about_scale(table):
        table.warn(doubt)


def _values(table: Table, attributes: Collection[str]) -> list[dict[str, Any]]:
    """What each row gives. One with a cell that cannot be read gives nothing."""
    figures, at_fault = _FIGURES.get(table.kind, ()), list[int]()
    rows: list[dict[str, Any]] = [{} for _ in range(len(table.lines))]
    for column, cells in table.distinct.items():
        spec = table.specs.get(column)
        is_required = column == "pair" or bool(spec and spec.required and column not in figures)
        values, faulty = table.parsed(column, is_required)
        values = _attribute_values(table, column, values) if column in attributes else values
        for row, value in zip(rows, map(values.__getitem__, cells.codes.tolist()), strict=True):
            if value is not None:
                row[column] = value
        at_fault += np.flatnonzero(np.isin(cells.codes, list(faulty))).tolist()
    for at in at_fault:
        rows[at].clear()
    return rows


def read_rows(table: Table, source: Source) -> int:
    batch, figures, before = table.sheet.batch, _FIGURES.get(table.kind, ()), len(table.sheet.batch.rows)
    names = {column: _attribute_name(column) for column in table.distinct if column.startswith(ATTRIBUTE)}
    values, texts = _values(table, names), {column: list(cells) for column, cells in table.distinct.items()}
    _warn_of_doubts(table)

    def cell(column: str, at: int) -> str:
        return str(texts[column][table.distinct[column].codes[at]])

    label, by_ticker, money = table.sheet.label, table.names_tickers, [name for name in _MONEY if name in texts]
    for at, (line, given) in enumerate(zip(table.lines.tolist(), values, strict=True)):
        if not given or (figures and given.keys().isdisjoint(figures)):
            continue
        place = Place(label, line)
        try:
            rows = _rows_of(given, table, names)
            if table.kind == "actions" and "action" in texts:
                _check_direction(cell("action", at), given)
        except BadValue as error:
            column, is_read = error.column, error.column in texts
            name, text = (table.headings[column].text, cell(column, at).strip()) if is_read else (column, "")
            table.problems.cell(place, name, text, str(error))
            continue
        for row in rows:
            batch.rows.append(Given(row, place, source, by_ticker))
        for column in money:
            is_about_one = column in given and "security" in given and rows
            if is_about_one and (sign := numbers.readings(cell(column, at)).sign or table.headings[column].sign):
                batch.stated.append(Stated(place, given["security"], rows[0].day, sign, given.get("currency")))
    return len(batch.rows) - before
