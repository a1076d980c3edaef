import csv
import io
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from events.reading.values import cells
from events.toolkit.exports import csv_lines
from tests.support.factories import signed_in
from tests.support.ledger import closes

BREAKS = ["\r", "\n", "\r\n", "\v", "\f", "\x1c", "\x85", "\u2028", "\u2029"]


def written(text, separator=","):
    return "".join(csv_lines(["a", "b"], [["x", text]], separator))


def formulas(text, separators):
    """What the most careless spreadsheet would run: it ignores quotes, trims, and splits wherever it can."""
    pieces = [piece for line in text.splitlines() for piece in re.split(f"[{separators}]", line)]
    return [piece for piece in pieces if piece.lstrip(' "\u00a0\ufeff').startswith(tuple("=+-@\uff1d"))]


@pytest.mark.parametrize("separator", [",", "\t"])
@pytest.mark.parametrize("before", ["", " ", "\u00a0", "\ufeff", "\t", "a;", 'a; "', "a\t", *(f"a{b}" for b in BREAKS)])
def test_no_text_becomes_a_row_or_a_formula(before, separator):
    for sign in "=+-@\uff1d":
        text = written(f"{before}{sign}SUM(A1)", separator)
        assert len(list(csv.reader(io.StringIO(text, newline=""), delimiter=separator))) == 2
        assert formulas(text, ",;\t") == []


def test_a_tab_separated_file_is_safe_when_it_is_split_at_commas():
    assert written("a,=1", "\t") == "a\tb\nx\ta,'=1\n"


def test_numbers_and_ordinary_text_are_as_they_were():
    row = ["-1.5", "+3%", "2024-03-04", 'A, "B" - C', None, '["1","-2"]']
    assert list(csv_lines(["a"], [row, [""]])) == [
        "a\n",
        '-1.5,+3%,2024-03-04,"A, ""B"" - C",,"[""1"",""-2""]"\n""\n',
    ]


@given(st.text("a1 ,;'\"=+-@\x85\u2028", max_size=8).map(str.strip))
def test_what_is_written_reads_back(text):
    [_, [_, cell]] = csv.reader(io.StringIO(written(text), newline=""))
    assert cells.text(cell) == text


def test_a_carriage_return_in_a_reason_starts_no_row_in_the_auditors_csv(ledger):
    ledger.start(prices=closes(d04=(100, 50)))
    ledger.record("--correct", "--reason", "Typo\r=1+1", prices=closes(d04=(101,)))
    text = signed_in("auditor").get("/api/v1/events/?format=csv").getvalue().decode()
    assert "Typo\r'=1+1" in [row["reason"] for row in csv.DictReader(io.StringIO(text, newline=""))]


def test_facts_with_a_formula_inside_are_recorded_again_as_repeats(ledger):
    ledger.record(securities="security,name,exchange,currency\nA,Alder; =1+1,XNYS,USD\nB,B\u2028@x,XNYS,USD")
    exported = ledger.run("facts", "securities").out
    assert formulas(exported, ",;") == []
    assert "2 repeated" in ledger.record(again=exported).out
