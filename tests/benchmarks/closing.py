"""The daily close."""

import os

import pandas as pd

from tests.benchmarks.measure import Row, cost_of
from tests.benchmarks.workload import Workload
from tests.support.installation import Installation, new_database

INDICES, MEMBERS, SECURITIES = 1000, 100, 10_000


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


def many_indices(folder, database_url, redis_url):
    what, target = "1,000 indices on two workers", "under 60 s, 1.6 × one"
    if not (database_url and redis_url):
        yield Row(what, "set TEST_DATABASE_URL and TEST_REDIS_URL", target, None)
        return
    workload = Workload(SECURITIES, 6, "2024-02-05")
    files = workload.write_the_rest(folder / "files")
    (files / "t.yaml").unlink()
    members = []
    for code in (f"I{number:04}" for number in range(INDICES)):
        (files / f"{code}.yaml").write_text(workload.rules(code))
        members += [
            (workload.days[0].date(), code, id_, "add")
            for id_ in workload.random.choice(workload.ids, MEMBERS, replace=False)
        ]
    pd.DataFrame(members, columns=["date", "index", "security", "change"]).to_csv(files / "members.csv", index=False)
    workload.write_prices(files / "prices.csv", slice(3))
    with new_database(database_url) as url:
        ledger = Installation(
            folder, DATABASE_URL=url, REDIS_URL=redis_url, INDEXLEDGER_QUEUE=f"bench-{os.urandom(4).hex()}"
        )
        try:
            ledger.run("record", files)
            workers = [ledger.spawn("worker", "--concurrency", "1", "--jobs", "0") for _ in range(2)]
            ledger.run("calculate")
            ledger.sql("ANALYZE")
            two = next_day(ledger, workload, 3)
            ledger.kill(workers[1])
            one = next_day(ledger, workload, 4)
            assert ledger.sql("SELECT count(*) FROM indices_level") == [(5 * INDICES,)]
        finally:
            ledger.stop_all()
    yield Row(what, f"{two:.1f} s: {one / two:.2f} × one worker ({one:.1f} s)", target, two < 60 and one / two >= 1.6)
