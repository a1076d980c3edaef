import io
import zipfile

import pytest

from tests.support.workbooks import Error, Formula, Percent, workbook

DAY = "2024-03-04"
each_format = pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])


@each_format
@pytest.mark.parametrize("heading", ["iwf", "iwf (%)"])
def test_a_percent_format_counts_once(take, suffix, heading):
    rows = [["date", "security", heading], [DAY, "A", Percent(0.85)], [DAY, "B", Percent(1)]]
    result = take(workbook(suffix, rows), name=f"float.{suffix}", kind="shares")
    assert (result.out, result.err) == ([f"{DAY},A,,0.85", f"{DAY},B,,1"], "")


@pytest.mark.parametrize("suffix", ["xlsx", "xls"])
def test_a_percent_sign_that_is_only_shown(take, suffix):
    rows = [["date", "security", "iwf"], [DAY, "A", Percent(85, '0"%"')]]
    assert take(workbook(suffix, rows), name=f"float.{suffix}", kind="shares").out == [f"{DAY},A,,0.85"]


@each_format
def test_a_percent_format_in_attributes_and_closes(take, suffix):
    rows = [["date", "security", "yield (%)"], [DAY, "A", Percent(0.031)], [DAY, "B", 2.5]]
    found = take(workbook(suffix, rows), name=f"attributes.{suffix}", kind="attributes").out
    assert found == [f"{DAY},A,0.031", f"{DAY},B,0.025"]
    rows = [["date", "security", "close"], [DAY, "A", Percent(0.5)]]
    assert "cannot take '%'" in take(workbook(suffix, rows), name=f"a.{suffix}").err


@each_format
@pytest.mark.parametrize("cell", [Error(), Formula()], ids=["error", "formula"])
@pytest.mark.parametrize(
    "good",
    [
        {"date": DAY, "security": "A", "close": 10, "volume": 5},
        {"date": DAY, "security": "A", "shares": 10, "iwf": 0.5},
        {"date": DAY, "security": "A", "sector": "Energy", "score": 2},
        {"security": "D", "name": "Date", "exchange": "XNYS", "currency": "USD", "country": "US"},
        {"ex_date": DAY, "security": "A", "action": "dividend", "amount": 1, "pay_date": DAY},
        {"date": DAY, "commodity": "CL", "contract": "2024-05", "price": 80, "disrupted": "no"},
    ],
    ids=lambda good: list(good)[2],
)
def test_no_column_takes_a_broken_cell_for_an_empty_one(take, suffix, cell, good):
    broken = [[cell if column == spoilt else value for column, value in good.items()] for spoilt in good]
    result = take(workbook(suffix, [list(good), list(good.values()), *broken]), name=f"book.{suffix}")
    assert not result.ok
    for line, column in enumerate(good, 3):
        assert f"line {line}, column {column}: '#" in result.err


@each_format
def test_not_available_is_a_missing_close_and_never_a_missing_float(take, suffix):
    rows = [["date", "security", "close"], [DAY, "A", 10], [DAY, "B", Error("#N/A")]]
    assert take(workbook(suffix, rows), name=f"a.{suffix}").out == [f"{DAY},A,10,"]
    rows = [["date", "security", "shares", "iwf"], [DAY, "A", 10, Error("#N/A")]]
    assert not take(workbook(suffix, rows), name=f"b.{suffix}").ok


@pytest.mark.parametrize(("saved", "is_read"), [("<v></v>", True), ("", False)])
def test_a_formula_may_give_empty_text(take, saved, is_read):
    book, out = workbook("xlsx", [["date", "security", "shares", "iwf"], [DAY, "A", 10, Formula()]]), io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book)) as old, zipfile.ZipFile(out, "w") as new:
        for name in old.namelist():
            before, found, after = old.read(name).decode().partition('<c r="D2">')
            cell = f'<c r="D2" t="str"><f>""</f>{saved}</c>{after.partition("</c>")[2]}' if found else ""
            new.writestr(name, before + cell)
    assert take(out.getvalue(), name="a.xlsx").ok == is_read


def test_a_condition_on_a_number_cell(take):
    rows = [["date", "security", "close", "tier"], [DAY, "A", 10, 1.5], [DAY, "B", 20, 2.5]]
    assert take(workbook("xlsx", rows), "--where", "tier!=1.5", name="a.xlsx").out == [f"{DAY},B,20,"]
