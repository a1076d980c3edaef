"""xlsx is written by XlsxWriter, and read back here by openpyxl."""

import csv
import datetime as dt
import io

import openpyxl
import pytest

from events.errors import Refusal
from events.toolkit import workbooks
from tests.support.factories import signed_in
from tests.support.ledger import closes


def rows_of(content):
    sheet = openpyxl.load_workbook(io.BytesIO(content)).active
    assert [cell.value for row in sheet for cell in row if cell.data_type in {"f", "e"} or cell.hyperlink] == []
    return [list(row) for row in sheet.values]


def test_text_stays_text_and_no_digit_is_lost():
    texts = ["=1+1", "{=A1}", "@SUM(A1)", "#N/A", "7203", "2024-03-04", "http://example.invalid", "<r>é & x</r>"]
    assert rows_of(workbooks.workbook(["=name"], [[text] for text in texts], [])) == [["=name"], *([t] for t in texts)]
    columns = {
        "fits": ["-1234567890.12345", "1000.00000000000000", "0.000000123456789012345"],
        "long": ["1.5", "1234567890.123456", None],
        "odd": ["007", "1899-12-31", "2024-02-30"],
    }
    _, *rows = rows_of(workbooks.workbook(list(columns), zip(*columns.values(), strict=True), columns))
    assert [list(column) for column in zip(*rows, strict=True)] == [
        [-1234567890.12345, 1000, 1.23456789012345e-7],
        columns["long"],
        columns["odd"],
    ]


def test_what_excel_cannot_hold_is_refused():
    with pytest.raises(Refusal, match="more than the 1,048,575 rows"):
        workbooks.workbook([], [()] * 2**20, [])
    with pytest.raises(Refusal, match="A reason is longer than the 32,767 characters"):
        workbooks.workbook(["reason"], [["x" * 32_768]], [])


def test_every_list_comes_as_a_workbook(ledger, monkeypatch):
    ledger.start(
        prices=closes(d04=(100, 50), d05=("110.5", 50)),
        actions="ex_date,security,action,amount,id\n2024-03-20,A,dividend,1.25,42",
    )
    ledger.run("calculate")
    member = signed_in("committee")

    def book(route):
        reply = member.get(f"/api/v1/{route}/?format=xlsx")
        header, *rows = rows_of(reply.content)
        return [dict(zip(header, row, strict=True)) for row in rows]

    paths = member.get("/api/v1/schema/").json()["paths"]
    gives = {path: one["get"]["responses"]["200"].get("content", {}) for path, one in paths.items() if "get" in one}
    lists = [path for path, types in gives.items() if "text/csv" in types and "/sheets/" not in path]
    assert len(lists) > 12
    for path in lists:
        url = path.format(code="T", kind="prices")
        as_csv = list(csv.reader(io.StringIO(member.get(url, {"format": "csv"}).getvalue().decode())))
        rows = rows_of(member.get(url, {"format": "xlsx"}).content)
        assert (rows[0], len(rows), workbooks.XLSX in gives[path]) == (as_csv[0], len(as_csv), True)

    fifth, twentieth = (dt.datetime.fromisoformat(day) for day in ("2024-03-05", "2024-03-20"))
    level = book("indices/T/levels")[1]  # (110,500 + 100,000) / 200
    assert (level["date"], level["level"], level["version"]) == (fifth, 1052.5, 1)
    assert level["back_tested"] is False
    assert rows_of(member.get("/site/indices/T/?format=xlsx").content)[2] == [fifth, "USD", "price", 1052.5, 1, False]
    assert member.get("/site/indices/T/?format=csv").getvalue().endswith(b"2024-03-05,USD,price,1052.50,1,false\n")
    assert [row["market_value"] for row in book("indices/T/constituents")] == [110_500, 100_000]
    [action], [event] = book("facts/actions"), book("indices/T/corporate-events")
    assert (action["ex_date"], action["amount"], action["id"]) == (twentieth, 1.25, "42")
    assert (event["date"], event["amount"]) == (twentieth, 1.25)
    assert [row["close"] for row in book("facts/prices")] == [100, 50, 110.5, 50]

    url = "/api/v1/indices/T/levels/?format=xlsx"
    assert member.get(url)["Content-Disposition"] == 'attachment; filename="T_levels.xlsx"'
    assert member.get(url, headers={"If-None-Match": member.get(url)["ETag"]}).status_code == 304
    monkeypatch.setattr(workbooks, "MOST_ROWS", 2)
    assert member.get(url).status_code == 200
    refused = member.get("/api/v1/facts/prices/?format=xlsx")
    assert (refused.status_code, "format=csv" in refused.json()["detail"]) == (400, True)
