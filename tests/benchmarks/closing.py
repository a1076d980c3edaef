"""The daily close."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager

import pandas as pd

from tests.benchmarks.measure import Row, cost_of
from tests.benchmarks.workload import Workload
from tests.support.installation import PROJECT, Installation, new_database

INDICES, MEMBERS, SECURITIES = 1000, 100, 10_000
RELEASE = "f881df2"
NO_SERVICES = "set TEST_DATABASE_URL and TEST_REDIS_URL"
# One sweep, an hour after the last published close, which lists what it would send.
_SWEEP = """
import datetime as dt, json, sys, time, django
from unittest.mock import patch
django.setup()
from governance.close import scheduler
now = dt.datetime.fromisoformat(sys.argv[1])
with patch.object(scheduler, "send_closes") as send, patch("django.utils.timezone.now", return_value=now):
    start = time.perf_counter()
    scheduler.sweep_once()
    print(json.dumps([time.perf_counter() - start, [code for call in send.call_args_list for code in call.args[0]]]))
"""


def next_day(ledger, workload, at):
    ledger.run("record", workload.write_prices(ledger.folder / "day.csv", slice(at, at + 1)))
    return cost_of(ledger, "calculate").seconds


def one_more_day(folder):
    ledgers = {}
    for days in (280, 5070):  # both end some weeks after a review
        workload, ledger = Workload(days=days), Installation(folder / str(days))
        ledger.run(
            "record",
            workload.write_the_rest(ledger.folder / "rest"),
            workload.write_prices(ledger.folder / "prices.csv", slice(-4)),
        )
        ledger.run("calculate")
        ledgers[ledger] = workload
    runs = [
        [next_day(ledger, workload, len(workload.days) - back) for ledger, workload in ledgers.items()]
        for back in (4, 3, 2, 1)
    ]
    short, long = map(min, zip(*runs, strict=True))
    yield Row(
        "one more day, after 20 years and after 1",
        f"{long:.2f} s and {short:.2f} s: {long / short:.2f} ×",
        "at most 1.5 ×",
        long <= 1.5 * short,
    )


class Family:
    """Many indices on one market."""

    def __init__(self, folder, count):
        folder.mkdir(exist_ok=True)
        self.workload = workload = Workload(SECURITIES, 6, "2024-02-05")
        self.files = workload.write_the_rest(folder / "files")
        (self.files / "t.yaml").unlink()
        ids = pd.Series(workload.ids).to_numpy()
        self.members = {f"I{n:04}": workload.random.choice(ids, MEMBERS, replace=False) for n in range(count)}
        for code in self.members:
            (self.files / f"{code}.yaml").write_text(workload.rules(code))
        first = workload.days[0].date()
        rows = [(first, code, id_, "add") for code, own in self.members.items() for id_ in own]
        pd.DataFrame(rows, columns=["date", "index", "security", "change"]).to_csv(
            self.files / "members.csv", index=False
        )
        workload.write_prices(self.files / "prices.csv", slice(3))

    @contextmanager
    def running(self, folder, database_url, redis_url, project=PROJECT):
        """An installation with two workers, and three days published."""
        with new_database(database_url) as url:
            queue = f"bench-{os.urandom(4).hex()}"
            ledger = Installation(
                folder, project=project, DATABASE_URL=url, REDIS_URL=redis_url, INDEXLEDGER_QUEUE=queue
            )
            try:
                cost_of(ledger, "record", self.files)  # unlike `run`, it has no time limit
                for _ in range(2):
                    ledger.spawn("worker", "--concurrency", "1")
                cost_of(ledger, "calculate")
                ledger.sql("ANALYZE")
                yield ledger
            finally:
                ledger.stop_all()

    def close(self, ledger, at):
        seconds = next_day(ledger, self.workload, at)
        assert ledger.sql("SELECT count(*) FROM indices_level") == [((at + 1) * len(self.members),)]
        return seconds


def _release(folder):
    """Its source, if this checkout has the history."""
    folder.mkdir()
    try:
        archive = subprocess.run(["git", "archive", RELEASE], cwd=PROJECT, capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return None
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return folder


def _levels(ledger):
    return ledger.sql('SELECT "index", date, level FROM indices_level ORDER BY 1, 2')


def _one_new_price(family, ledger, at):
    security, day = family.members["I0000"][0], family.workload.days[at].date()
    ledger.record(prices=f"date,security,close\n{day},{security},100")
    done = subprocess.run(
        [sys.executable, "-c", _SWEEP, f"{family.workload.days[at - 1].date()}T23:00Z"],
        env=ledger.environment | {"DJANGO_SETTINGS_MODULE": "config.settings"},
        cwd=PROJECT,
        stdout=subprocess.PIPE,
        check=True,
    )
    seconds, sent = json.loads(done.stdout)
    holders = {code for code, own in family.members.items() if security in own}
    return Row(
        f"one new price, with {len(family.members):,} indices running",
        f"{len(sent)} closes sent, in {seconds:.2f} s",
        f"the {len(holders)} that hold it",
        sorted(sent) == sorted(holders),
    )


def many_indices(folder, *services):
    what, target = f"{INDICES:,} indices on two workers", "3 × the release"
    if not all(services):
        yield Row(what, NO_SERVICES, target, None)
        return
    family = Family(folder, INDICES)
    with family.running(folder / "now", *services) as ledger:
        if release := _release(folder / "source"):
            with family.running(folder / "release", *services, release) as old:
                turns = [(family.close(ledger, at), family.close(old, at)) for at in (3, 4)]
                assert _levels(ledger) == _levels(old)
            now, then = map(min, zip(*turns, strict=True))
            yield Row(what, f"{now:.1f} s: {then / now:.2f} × the release ({then:.1f} s)", target, then >= 3 * now)
        else:
            now = min(family.close(ledger, at) for at in (3, 4))
            yield Row(what, f"{now:.1f} s; {RELEASE} is not in git's history", target, None)
        yield _one_new_price(family, ledger, 5)


def most_indices(folder, *services):
    what, target = f"{10 * INDICES:,} indices on two workers", f"at most 12 × {INDICES:,}"
    if not all(services):
        yield Row(what, NO_SERVICES, target, None)
        return
    times = []
    for count in (INDICES, 10 * INDICES):
        family = Family(folder / str(count), count)
        with family.running(folder / str(count), *services) as ledger:
            times.append(min(family.close(ledger, at) for at in (3, 4)))
    few, most = times
    yield Row(what, f"{most:.1f} s: {most / few:.1f} × {few:.1f} s", target, most <= 12 * few)
