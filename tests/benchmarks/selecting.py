"""An index that selects from 3,000 securities over ten years."""

import io
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd

from tests.benchmarks.history import on_a_copy
from tests.benchmarks.measure import Row, best_of, cost_of, in_turns
from tests.benchmarks.universe import HISTORY, Universe
from tests.support.installation import Installation

SCRIPT = Path(__file__).with_name("script.py")


def recorded(folder, universe, days=slice(None)):
    ledger, files = Installation(folder), universe.write_facts(folder / "files")
    universe.write_prices(files / "prices.csv", days)
    ledger.run("record", files)
    (rules := folder / "t.yaml").write_text(universe.screened())
    return ledger, rules


def against_a_script(folder):
    universe = Universe()
    ledger, rules = recorded(folder, universe)
    (defined := Installation(folder / "defined", ledger.home)).run("record", rules)
    (calculated := Installation(folder / "calculated", defined.home)).run("calculate")
    command = [sys.executable, SCRIPT, folder / "files", str(universe.days[HISTORY].date())]
    (script, printed), backtest, calculate, verify = in_turns(
        lambda: best_of(1, lambda: subprocess.run(command, capture_output=True, text=True, check=True).stdout),
        lambda: cost_of(ledger, "backtest", rules),
        lambda: on_a_copy(defined, "calculate"),
        lambda: cost_of(calculated, "verify"),
        rounds=3,
    )
    ours = pd.DataFrame(calculated.run("levels", "T", "--full-precision").rows).pivot(
        index="date", columns="return", values="level"
    )
    gap = (
        (pd.read_csv(io.StringIO(printed), index_col="date") / ours[1:].astype(float) - 1)
        .abs()
        .max(axis=None, skipna=False)
    )
    yield Row("the pandas script", f"{script:.2f} s; within {gap:.0e}", "agrees to 1e-9", gap < 1e-9)
    is_met = script / backtest.seconds >= 1.5 and backtest.megabytes < 1000
    yield Row(
        "backtest of the screened index", f"{backtest}: {script / backtest.seconds:.2f} ×", "1.5 ×, under 1 GB", is_met
    )
    for name, cost in (("its first calculate", calculate), ("its verify", verify)):
        ratio = cost.seconds / backtest.seconds
        yield Row(name, f"{cost}: {ratio:.2f} × backtest", "at most 2 ×", ratio <= 2)


def selection_day(folder):
    """The last selection is on 30 November 2023, and the day before it is an ordinary one."""
    universe = Universe()
    at = universe.days.get_loc("2023-11-30")
    ledger, rules = recorded(folder, universe, slice(at - 3))
    ledger.run("record", rules)
    before = {}
    for row in range(at - 3, at + 1):
        ledger.run("calculate")
        ledger.run("record", universe.write_prices(folder / "day.csv", slice(row, row + 1)))
        if row >= at - 1:
            before[row] = Installation(folder / str(row), ledger.home)
    ordinary, selecting = in_turns(*(lambda own=own: on_a_copy(own, "calculate") for own in before.values()))
    ratio = selecting.seconds / ordinary.seconds
    measured = f"{selecting.seconds:.2f} s and {ordinary.seconds:.2f} s: {ratio:.2f} ×"
    yield Row("the close on a selection day, and another", measured, "at most 2 ×", ratio <= 2)


def ten_times(folder):
    costs = []
    for securities in (3000, 30_000):
        ledger, rules = recorded(folder / str(securities), Universe(securities))
        costs.append(min(cost_of(ledger, "backtest", rules) for _ in range(2)))
        shutil.rmtree(ledger.folder)
    small, large = costs
    time, memory = large.seconds / small.seconds, large.megabytes / small.megabytes
    measured = f"{large}: {time:.1f} ×, {memory:.1f} ×"
    yield Row("ten times the universe: backtest", measured, "at most 12 × each", max(time, memory) <= 12)
