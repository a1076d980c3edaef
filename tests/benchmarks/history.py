"""Twenty years from nothing."""

import json
import shutil
from operator import itemgetter

import numpy as np
import pandas as pd

import indexledger
from calculations.engine.mends import LATEST
from calculations.engine.replay import replay
from calculations.facts.logged import History
from events.schemas.chain import Entry
from events.schemas.payloads import decode
from tests.benchmarks import peers
from tests.benchmarks.measure import Row, best_of, cost_of, in_turns
from tests.benchmarks.workload import Workload
from tests.support.installation import Installation


def recorded(folder, workload):
    """An installation with the workload's facts, and what recording its closes cost."""
    ledger = Installation(folder)
    ledger.run("record", workload.write_the_rest(folder / "rest"))
    return ledger, cost_of(ledger, "record", workload.write_prices(folder / "prices.csv"))


def on_a_copy(ledger, *arguments):
    copy = Installation(ledger.folder / "copy", ledger.home)
    cost = cost_of(copy, *arguments)
    shutil.rmtree(copy.folder)
    return cost


def engine_alone(ledger):
    """From facts in memory to levels. The facts are made afresh for each run, so that no lookup is carried over."""
    ledger.run("export_log", file := ledger.folder / "log.jsonl")
    entries = [Entry.from_json(json.loads(line)) for line in file.read_text().splitlines()[1:]]
    inputs = [(entry, decode(entry)) for entry in entries if not entry.type.startswith(("reviews", "levels"))]

    def run():
        history = History()
        for entry, payload in inputs:
            history.add(entry, payload)
        facts = history.at(len(entries), LATEST)
        seconds, levels = best_of(1, lambda: replay(facts, "T").output.levels)
        return seconds, np.array([float(level) for own in levels.values() for level in own.values()])

    return run


def against_peers(folder):
    workload, unpriced, rich = Workload(), Installation(folder / "unpriced"), Installation(folder / "rich")
    prices = workload.write_prices(folder / "prices.csv")
    one_day = workload.write_prices(folder / "day.csv", slice(1))
    unpriced.run("record", workload.write_the_rest(folder / "rest"))
    rich.run("record", workload.write_complications(rich.folder / "files"))
    (priced := Installation(folder / "priced", unpriced.home)).run("record", prices)
    (calculated := Installation(folder / "calculated", priced.home)).run("calculate")
    run_engine, run_beacon, run_qis = engine_alone(calculated), peers.beacon(workload), peers.qis(workload)
    (beacon, by_beacon), (engine, ours), (qis, by_qis), plain, cost, recording, least, (reading, _) = in_turns(
        lambda: best_of(1, run_beacon),
        lambda: min((run_engine() for _ in range(3)), key=itemgetter(0)),
        lambda: best_of(3, run_qis),
        lambda: on_a_copy(priced, "calculate"),
        lambda: on_a_copy(rich, "calculate"),
        lambda: on_a_copy(unpriced, "record", prices),
        lambda: on_a_copy(unpriced, "record", one_day),
        lambda: best_of(1, lambda: pd.read_csv(prices)),
    )
    gap = max(abs(theirs.to_numpy() / ours - 1).max() for theirs in (by_beacon, by_qis))
    yield Row(
        "py-beacon-kit, and qis", f"{beacon:.2f} s, and {qis:.3f} s; within {gap:.0e}", "agree to 1e-9", gap < 1e-9
    )
    yield Row(
        "the engine alone",
        f"{engine:.3f} s: {beacon / engine:.0f} ×, and {qis / engine:.1f} × qis",
        "30 ×, and ahead of qis",
        engine < min(beacon / 30, qis),
    )
    yield Row(
        "calculate, from the log to publication",
        f"{plain}: {beacon / plain.seconds:.1f} ×",
        "3 ×, under 500 MB",
        plain.seconds < beacon / 3 and plain.megabytes < 500,
    )
    yield Row(
        "with currencies, actions and 6 series",
        f"{cost}: {cost.seconds / plain.seconds:.1f} × plain",
        "at most 3 ×",
        cost.seconds <= 3 * plain.seconds,
    )
    ratio = recording.seconds / reading
    yield Row(
        "record 2.5 million closes",
        f"{recording}: {ratio:.1f} × read_csv",
        "at most 10 ×, under 1 GB",
        ratio <= 10 and recording.megabytes < 1000,
    )
    yield Row("record one day of them", f"{least}: {least.seconds / reading:.1f} × read_csv of all", "", None)


def from_frames(folder):
    """Both libraries from the same DataFrames to a Series of levels."""
    workload = Workload()
    (rules := folder / "t.yaml").write_text(workload.rules())
    listed = pd.DataFrame({"security": workload.ids, "name": workload.ids, "exchange": "XNYS", "currency": "USD"})
    shares, tidy = workload.long(workload.shares, "shares"), workload.long(workload.closes, "close")

    def ours(prices):
        return indexledger.backtest(rules, securities=listed, prices=prices, shares=shares).levels["USD/price"]

    (beacon, theirs), *results = in_turns(
        lambda: best_of(1, peers.beacon_from_frames(workload, workload.closes, shares)),
        lambda: best_of(2, lambda: ours(workload.closes)),
        lambda: best_of(2, lambda: ours(tidy)),
    )
    yield Row("py-beacon-kit, from DataFrames", f"{beacon:.2f} s", "", None)
    for shape, (seconds, levels) in zip(("wide", "tidy"), results, strict=True):
        gap = abs(theirs.to_numpy() / levels.to_numpy() - 1).max()
        yield Row(
            f"indexledger.backtest, from {shape} closes",
            f"{seconds:.2f} s: {beacon / seconds:.1f} ×; within {gap:.0e}",
            "10 ×, and agrees to 1e-9",
            seconds < beacon / 10 and gap < 1e-9,
        )


def ten_times(folder):
    costs = []
    for securities in (500, 5000):
        ledger, recording = recorded(folder / str(securities), Workload(securities))
        costs.append((recording, cost_of(ledger, "calculate")))
        shutil.rmtree(ledger.folder)
    for name, small, large in zip(("record", "calculate"), *costs, strict=True):
        time, memory = large.seconds / small.seconds, large.megabytes / small.megabytes
        yield Row(
            f"ten times the securities: {name}",
            f"{large}: {time:.1f} ×, {memory:.1f} ×",
            "at most 12 × each",
            max(time, memory) <= 12,
        )
