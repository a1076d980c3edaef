"""An index that selects from 3,000 securities over ten years."""

import io
import shutil
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import pandas as pd

from calculations.engine.reviews.limits import Bound, limited
from tests.benchmarks.history import on_a_copy
from tests.benchmarks.measure import Row, best_of, cost_of, in_turns
from tests.benchmarks.universe import COUNTRIES, HISTORY, PER_DOLLAR, SECTORS, Universe
from tests.support.installation import Installation

SCRIPT = Path(__file__).with_name("script.py")


def recorded(folder, universe, days=slice(None)):
    ledger, files = Installation(folder), universe.write_facts(folder / "files")
    universe.write_prices(files / "prices.csv", days)
    cost_of(ledger, "record", files)  # unlike `run`, it has no time limit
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


def designs(folder):
    universe = Universe()
    ledger, screened = recorded(folder, universe)
    (momentum := folder / "momentum.yaml").write_text(universe.momentum())
    plain, tilted = in_turns(
        *(lambda own=own: cost_of(ledger, "backtest", own) for own in (screened, momentum)), rounds=3
    )
    ratio = tilted.seconds / plain.seconds
    yield Row("backtest of the momentum design", f"{tilted}: {ratio:.2f} × screened", "at most 2 ×", ratio <= 2)
    sizes = (universe.shares.iloc[-1] * universe.closes.iloc[-1] / PER_DOLLAR[universe.currencies]).to_dict()
    weights = {id_: Decimal(size / sum(sizes.values())) for id_, size in sizes.items()}
    bounds = [Bound("", None, {}, dict.fromkeys(weights, Decimal("0.00002")), dict.fromkeys(weights, Decimal("0.005")))]
    for field, count, most in (("sector", SECTORS, "0.1"), ("country", COUNTRIES, "0.06")):
        values = {id_: str(int(count * universe.random.random() ** 2)) for id_ in weights}
        bounds.append(Bound("", field, values, {}, dict.fromkeys(values.values(), Decimal(most))))
    seconds, _ = best_of(3, lambda: limited(weights, bounds))
    yield Row("limits by security, sector and country", f"{seconds:.3f} s for 3,000 members", "under 1 s", seconds < 1)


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
