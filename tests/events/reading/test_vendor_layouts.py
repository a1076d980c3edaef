"""Made-up figures, in layouts that could be misread."""

import datetime as dt
import io

import pandas as pd
import pytest

from tests.support.ledger import rules

EVENTS = "Date,Close,Dividends,Stock Splits\n2024-03-04,10,0,0\n2024-03-05,5,0,2\n2024-03-06,5,0.25,0\n"
ONE = "date,security,close,volume\n"


def test_dividends_and_splits_beside_closes(take):
    closes = take(EVENTS, "--security", "A")
    assert (len(closes.out), closes.err.count("--kind actions")) == (3, 2)
    split, dividend = take(EVENTS, "--security", "A", "--kind", "actions", kind="actions").out
    assert split.startswith("2024-03-05,A,split,2,1,")
    assert dividend.startswith("2024-03-06,A,dividend,,,0.25,")


def test_columns_of_no_events_get_no_warning(take):
    assert take("Date,Close,Dividends,Split Ratio\n2024-03-04,10,0.0,1.0\n", "--security", "A").err == ""


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (ONE + "".join(f"2024-03-{day:02},A,10,1\n" for day in (4, 11, 18, 25)), "a week apart"),
        (ONE + "".join(f"2024-{month:02}-01,A,10,1\n" for month in (2, 3, 4, 5)), "a month or more"),
        (ONE + "2024-03-04,A,10,1234.56\n", "--scale volume=100"),
        (ONE + "2024-03-04,A,10,1234.56789\n", "look adjusted"),
        (ONE + "2024-03-04,A,10,5\n,,10,\n", "line 3: this last row has a figure and no date"),
        ("date,security,iwf (%)\n2024-03-04,A,0.85\n", "is read as 0.85%"),
        ("date,country,rate (%)\n2024-03-04,US,0.3\n", "is read as 0.3%"),
    ],
)
def test_what_is_doubtful_gets_a_warning(take, text, words):
    result = take(text)
    assert result.ok
    assert words in result.err


@pytest.mark.parametrize(
    ("row", "options"), [("Z,10", ["--skip-unknown"]), ("A,10", ["--where", "security=B"]), ("A,.", [])]
)
def test_a_run_that_skips_every_row_fails(take, row, options):
    text = f"date,security,close\n2024-03-04,{row}\n"
    assert not take(text, *options).ok
    assert take(text, *options, "--may-be-empty").ok


def test_a_lone_point_among_decimal_commas(take):
    text = "date;security;close\n2024-03-04;A;12,5\n2024-03-04;B;12.345\n"
    assert "could be 12.345 or 12345" in take(text).err
    assert take(text, "--decimal", "comma").out[1] == "2024-03-04,B,12345,"


def test_a_known_symbol_beside_an_unknown_isin(take):
    result = take("date,ISIN,Symbol,close\n2024-03-04,US0000000009,A,10\n")
    assert result.out == ["2024-03-04,A,10,"]
    assert "A (US0000000009)" in result.err


def test_membership_as_periods(ledger, take):
    ledger.record(t=rules())
    text = "ticker,start_date,end_date\nA,2024-03-04,\nB,2024-03-04,2024-03-08\n"
    found = take(text, "--set", "index=T", "--kind", "members", kind="members").out
    assert [row.rstrip(",") for row in found] == ["2024-03-04,T,A,add", "2024-03-04,T,B,add", "2024-03-08,T,B,remove"]


@pytest.mark.parametrize(
    ("pair", "fact"),
    [("INR / 100 JPY", "JPY,INR,0.552"), ("INR / 1 USD", "USD,INR,55.2"), ("USD/INR", "USD,INR,55.2")],
)
def test_pairs(take, pair, fact):
    assert take(f"date,pair,rate\n2024-03-04,{pair},55.2\n", kind="fx").out[0].startswith(f"2024-03-04,{fact},")


def parquet(frame):
    frame.to_parquet(out := io.BytesIO())
    return out.getvalue()


def test_long_parquet(take):
    frame = pd.DataFrame({"date": dt.date(2024, 3, 4), "security": list("ABC"), "close": [1.234, 10.1, None]})
    frame = frame.astype({"close": "float32"}).assign(volume=[1.5e10, 2, None])
    assert take(parquet(frame), name="a.parquet").out == ["2024-03-04,A,1.234,15000000000", "2024-03-04,B,10.1,2"]


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo", "America/New_York"])
@pytest.mark.parametrize("name", [None, "Date"])
def test_wide_parquet_keeps_local_dates(take, zone, name):
    frame = pd.DataFrame({"A": [1.5], "B": [2.5]}, pd.DatetimeIndex(["2024-03-04"], tz=zone, name=name))
    assert take(parquet(frame), name="a.parquet").out == ["2024-03-04,A,1.5,", "2024-03-04,B,2.5,"]


def test_parquet_numbers_have_points_whatever_is_stated(take):
    frame = pd.DataFrame({"date": ["2024-03-04"], "security": "A", "close": 1.234})
    assert "no decimal commas" in take(parquet(frame), "--decimal", "comma", name="a.parquet").err


def test_parquet_that_is_cut_short(take):
    assert "cannot be read" in take(parquet(pd.DataFrame({"A": [1.5]}))[:-20], name="a.parquet").err
