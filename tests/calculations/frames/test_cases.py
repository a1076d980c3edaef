"""Every case through `backtest`, with no database. `make test` takes every sixth."""

import csv
from decimal import Decimal

import pandas as pd
import pytest

import indexledger
from tests.test_cases import CASES, ROOT

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def from_frames(path):
    frame = pd.read_csv(path, dtype={"security": str}, keep_default_na=False, na_values=[""])
    return frame.assign(**{name: pd.to_datetime(frame[name]) for name in frame if name.endswith("date")})


def from_wide_frames(path):
    frame = from_frames(path)
    is_closes = path.stem == "prices" and "volume" not in frame
    return frame.pivot(index="date", columns="security", values="close") if is_closes else frame


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=pytest.mark.thorough) if at % 6 else name for at, name in enumerate(CASES)]
)
def test_case(name):
    case = ROOT / name

    def run(load, exact=True):
        facts = {path.stem: load(path) for path in (case / "input").glob("*.csv")}
        return indexledger.backtest(sorted((case / "input").glob("*.yaml")), index="T", exact=exact, **facts)

    if (case / "refusal.txt").exists():
        for load in (str, from_frames):
            with pytest.raises(indexledger.BacktestError) as refusal:
                run(load)
            words = (case / "refusal.txt").read_text().split()
            assert [word for word in words if word not in str(refusal.value)] == []
        return
    levels, expected = run(str).levels, list(csv.DictReader((case / "expected.csv").read_text().splitlines()))
    assert levels.count().sum() == len(expected)
    for row in expected:
        difference = levels.at[row["date"], f"{row['currency']}/{row['return']}"] - Decimal(row["level"])
        assert abs(difference) <= Decimal(row["tolerance"]), row
    assert run(from_frames).levels.equals(levels)
    result = run(from_wide_frames)
    assert result.levels.equals(levels)
    pd.testing.assert_frame_equal(run(from_frames, False).weights, result.weights.astype(float), rtol=1e-12)
    assert result.weights.index.equals(levels.index)
    assert "<svg" in result._repr_html_() and "reason" in result.reviews
