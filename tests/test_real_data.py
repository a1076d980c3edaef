"""Real prices may not be redistributed, so these run only where REAL_DATA names a folder that has them."""

import csv
import os
from decimal import Decimal
from itertools import groupby
from pathlib import Path

import pytest

from calculations.models import DivisorChange
from events import log
from indices.models import Level
from tests.support.dow import closes_matched

ROOT = Path(os.environ.get("REAL_DATA", ""))
TWIN = ("2015-01-07", "The dividend of VZ on 2015-01-13")  # the vendor lists one quarter's dividend twice
pytestmark = pytest.mark.skipif("REAL_DATA" not in os.environ, reason="REAL_DATA is not set")


def test_the_dow_as_first_received_is_restated_to_the_official_closes(ledger, office):
    def matches(*options):
        return sum(
            row["level"] == official[row["date"]]
            for row in ledger.run("levels", "DOW", "--return", "price", *options).rows
        )

    dow = ROOT / "cases/real/dow"
    official = {
        row["date"]: f"{Decimal(row['level']):.2f}"
        for row in csv.DictReader((dow / "expected.csv").read_text().splitlines())
    }
    ledger.run(
        "record", dow / "as_first_received", *(path for path in (dow / "input").iterdir() if path.name != "prices.csv")
    )
    ledger.run("calculate")
    first, before = matches(), log.head().position
    ledger.run("record", dow / "corrections", "--correct", "--reason", "The vendor's errors")
    ledger.run("calculate")
    office.decide("restate")
    assert (len(official), matches(), matches("--as-known", before)) == (757, 753, first)
    assert first < 753
    divisors = {str(change.date): Decimal(change.after) for change in DivisorChange.objects.all()}
    known = {"2015-07-01": "0.14967727343149", "2015-12-24": "0.14602128057775"}
    assert all(abs(divisors[day] - Decimal(value)) < Decimal("1e-14") for day, value in known.items()), divisors
    ledger.run("verify")


def test_the_dow_from_dataframes():
    assert closes_matched(ROOT) == (753, 757)


@pytest.mark.thorough
@pytest.mark.parametrize(("name", "days", "expected"), [("dow", 757, [TWIN]), ("nifty-50", 389, [])])
def test_days_held_when_real_closes_come_a_day_at_a_time(ledger, office, name, days, expected):
    folder = ROOT / "cases/real" / name / "input"
    ledger.run("record", *(path for path in folder.iterdir() if path.name != "prices.csv"))
    header, *rows = (folder / "prices.csv").read_text().splitlines()
    held = []
    for day, own in groupby(sorted(rows), key=lambda row: row[:10]):
        ledger.record(prices="\n".join([header, *own]))
        while not ledger.attempt("calculate").ok:
            held.append((day, *(text.partition(" (")[0] for text in office.proposals()[0]["impact"]["summary"])))
            office.decide("release")
    assert held == expected
    assert Level.objects.values("date").distinct().count() == days


@pytest.mark.parametrize(
    ("name", "options", "count", "row"),
    [
        ("yahoo_classic", "--security X", 252, "2023-01-09,X,111.620003,"),
        ("nasdaq_com_dollar_signs", "--security X", 20, "2020-05-22,X,318.89,"),
        ("investing_com_daily_resaved_ddmmyyyy", "--security X", 1989, "2016-07-01,X,17949.37,82160000"),
        ("german_ariva_semicolon", "--security X", 6697, "2016-03-18,X,9950.8,"),
        ("yfinance_multi_header", "", 501, "2024-01-02,AAPL,183.731308,"),
        ("yfinance_history_tz_dividends", "--security X", 1454, "2019-05-24,X,26.869846,"),
        ("nse_sec_bhavdata_full", "--skip-unknown", 1, "2022-09-30,TCS,3004.55,"),
    ],
)
def test_a_vendors_download(ledger, name, options, count, row):
    ledger.record(securities="security,name,exchange,currency\nX,X,XNYS,USD\nAAPL,A,XNAS,USD\nTCS,T,XNSE,INR")
    warnings = ledger.run("record", ROOT / f"vendor-files/{name}.csv", *options.split()).err
    found = ledger.run("facts", "prices")
    assert (len(found.rows), row in found.out, "look adjusted" in warnings) == (
        count,
        True,
        name.startswith("yfinance"),
    )


def test_a_cut_download_and_a_table_of_rates(ledger):
    assert "line 25" in ledger.refusal(
        "record", ROOT / "vendor-files/nse_bhavdata_truncated_real.csv", "--skip-unknown"
    )
    ledger.run("record", ROOT / "vendor-files/eurofxref-hist.csv")
    assert "2026-11-23,EUR,USD,1.0939," in ledger.run("facts", "fx", "--from", "2026-11-23").out
