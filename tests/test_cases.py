"""Tiny markets, each with its arithmetic in about.txt and either expected levels or the words of a refusal."""

import csv
from decimal import Decimal
from pathlib import Path

import pytest

ROOT = Path(__file__).parent / "cases"
CASES = sorted(str(path.parent.relative_to(ROOT)) for path in ROOT.rglob("input"))


@pytest.mark.parametrize("name", CASES)
def test_case(ledger, name):
    case = ROOT / name
    result = ledger.attempt("record", case / "input")
    result = ledger.attempt("calculate") if result.ok else result
    if (case / "refusal.txt").exists():
        assert not result.ok
        for word in (case / "refusal.txt").read_text().split():
            assert word in result.err
        return
    assert result.ok, result.err
    rows = ledger.run("levels", "T", "--full-precision").rows
    published = {(row["date"], row["currency"], row["return"]): Decimal(row["level"]) for row in rows}
    expected = list(csv.DictReader((case / "expected.csv").read_text().splitlines()))
    assert len(published) == len(expected)
    for row in expected:
        difference = published[row["date"], row["currency"], row["return"]] - Decimal(row["level"])
        assert abs(difference) <= Decimal(row["tolerance"]), row
    ledger.run("verify")
