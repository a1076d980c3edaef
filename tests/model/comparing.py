"""Giving a history to the product, and comparing what it publishes."""

import os
from fractions import Fraction

import pytest

from tests.model.facts import csv_files, yaml_files

DEFAULT_SEEDS = (0, 1, 8, 12)  # test_coverage.py says when a change to the random markets calls for others
SEEDS = range(int(os.environ["MODEL_SEEDS"])) if "MODEL_SEEDS" in os.environ else DEFAULT_SEEDS
TOLERANCE = Fraction(1, 10**13)  # levels are near 1000, and are published to 14 decimals


def seeds(one_in=1):
    """The slower tests take fewer seeds."""
    return pytest.mark.parametrize("seed", SEEDS[: max(1, len(SEEDS) // one_in)])


def record(ledger, history, rows=None):
    ledger.record(**csv_files(history.rows if rows is None else rows), **yaml_files(history.indices))


def calculated(ledger, history):
    ledger.run("calculate")
    return {
        rules["code"]: {
            (row["date"], row["currency"], row["return"]): Fraction(row["level"])
            for row in ledger.run("levels", rules["code"], "--full-precision").rows
        }
        for rules in history.indices
    }


def assert_same(found, expected, tolerance=0):
    for code, rows in expected.items():
        assert found[code].keys() == rows.keys(), code
        for key in sorted(rows):
            if abs(found[code][key] - rows[key]) > tolerance:
                pytest.fail(f"{code} {key}: off by {float(found[code][key] - rows[key]):.3g}")
