"""The Dow from DataFrames. `.ci/check-install` also runs this by itself, on the installed wheel."""

import os
import sys
from decimal import ROUND_HALF_UP, Decimal
from pathlib import Path

import pandas as pd

import indexledger


def closes_matched(real_data):
    """How many official closes it gives to the cent, and how many there are."""
    dow = Path(real_data, "cases/real/dow")
    facts = {path.stem: pd.read_csv(path) for path in (dow / "input").glob("*.csv")}
    facts["prices"] = facts["prices"].pivot(index="date", columns="security", values="close")
    levels = indexledger.backtest(dow / "input/dow.yaml", exact=True, **facts).levels["USD/price"]
    official = pd.read_csv(dow / "expected.csv", dtype=str).set_index("date")["level"]
    cent = Decimal("0.01")
    same = [
        levels[day].quantize(cent, ROUND_HALF_UP) == Decimal(level).quantize(cent) for day, level in official.items()
    ]
    return sum(same), len(same)


if __name__ == "__main__":
    assert Path(indexledger.__file__).is_relative_to(sys.prefix), indexledger.__file__
    assert closes_matched(os.environ["REAL_DATA"]) == (753, 757)
