"""Twenty years from nothing."""

import json
import shutil

import numpy as np
import pandas as pd

from calculations.engine.replay import replay
from calculations.logged_facts import History
from events.chain import Entry
from events.schemas.payloads import decode
from tests.benchmarks import peers
from tests.benchmarks.measure import Row, best_of, cost_of
from tests.benchmarks.workload import Workload
from tests.support.installation import Installation


def recorded(folder, workload):
    """An installation with the workload's facts, and what recording its closes cost."""
    ledger = Installation(folder)
    ledger.run("record", workload.write_the_rest(folder / "rest"))
    return ledger, cost_of(ledger, "record", workload.write_prices(folder / "prices.csv"))


def first_calculation(ledger, runs):
    copies = [Installation(ledger.folder / f"copy-{number}", ledger.home) for number in range(runs - 1)]
    return min(cost_of(one, "calculate") for one in (*copies, ledger))


def engine_alone(ledger):
    """From facts in memory to levels. The facts are made afresh for each run, so that no lookup is carried over."""
    ledger.run("export_log", file := ledger.folder / "log.jsonl")
    entries = [Entry.from_json(json.loads(line)) for line in file.read_text().splitlines()[1:]]
    inputs = [(entry, decode(entry)) for entry in entries if not entry.type.startswith(("reviews", "levels"))]
    runs = []
    for _ in range(5):
        history = History()
        for entry, payload in inputs:
            history.add(entry, payload)
        facts = history.at(len(entries))
        runs.append(best_of(1, lambda facts=facts: replay(facts, "T").output.levels))
    seconds, levels = min(runs, key=lambda run: run[0])
    return seconds, np.array([float(level) for own in levels.values() for level in own.values()])


def against_peers(folder):
    workload = Workload()
    ledger, recording = recorded(folder / "plain", workload)
    reading, _ = best_of(3, lambda: pd.read_csv(ledger.folder / "prices.csv"))
    plain = first_calculation(ledger, 3)
    engine, ours = engine_alone(ledger)
    beacon, by_beacon = best_of(2, peers.beacon(workload))
    qis, by_qis = best_of(4, peers.qis(workload))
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
    rich = Installation(folder / "rich")
    rich.run("record", workload.write_complications(rich.folder / "files"))
    cost = first_calculation(rich, 2)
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


def ten_times(folder):
    costs = []
    for securities in (500, 5000):
        ledger, recording = recorded(folder / str(securities), Workload(securities))
        costs.append((recording, first_calculation(ledger, 1)))
        shutil.rmtree(ledger.folder)
    for name, small, large in zip(("record", "calculate"), *costs, strict=True):
        time, memory = large.seconds / small.seconds, large.megabytes / small.megabytes
        yield Row(
            f"ten times the securities: {name}",
            f"{large}: {time:.1f} ×, {memory:.1f} ×",
            "at most 12 × each",
            max(time, memory) <= 12,
        )
