"""The API and the admin site, over loopback."""

import datetime as dt
import http.client
import json
import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import count

from tests.benchmarks.history import on_a_copy, recorded
from tests.benchmarks.measure import Row, best_of, in_turns
from tests.benchmarks.workload import Workload
from tests.support.installation import Installation

CLIENTS, SECONDS = 6, 8


def caller(address, token):
    connection = http.client.HTTPConnection(address.removeprefix("http://"))

    def call(path, body=None):
        headers = {"Authorization": f"Token {token}", "Content-Type": "application/json"}
        connection.request("POST" if body else "GET", f"/api/v1/{path}", body, headers)
        reply = connection.getresponse()
        content = reply.read()
        assert reply.status < 300, content
        return content

    return call


def token_for(ledger, role):
    return ledger.run("adduser", role, "--role", role, *["--index", "T"] * (role == "client")).out.split()[-1]


def api(folder):
    workload = Workload()
    ledger, _ = recorded(folder, workload)
    ledger.run("calculate")
    ledger.record(**{f"more{n}": workload.rules(f"MORE{n}") for n in range(40)})
    ledger.environment["INDEXLEDGER_REQUESTS_A_MINUTE"] = "1000000"
    token = token_for(ledger, "client")
    try:
        address = ledger.serve("--no-scheduler")
        call = caller(address, token)
        seconds, content = best_of(5, lambda: call("indices/T/levels/?page_size=10000"))
        assert len(json.loads(content)["results"]) == 5040
        calculation = ledger.spawn("calculate")

        def client(_):
            call, end, times = caller(address, token), time.monotonic() + SECONDS, []
            while time.monotonic() < end:
                times.append(best_of(1, lambda: call("indices/T/levels/latest/"))[0])
            return times

        with ThreadPoolExecutor(CLIENTS) as pool:
            times = [one for own in pool.map(client, range(CLIENTS)) for one in own]
        assert calculation.poll() is None, "the calculation ended before the load did"
    finally:
        ledger.stop_all()
    rate, slow = len(times) / SECONDS, statistics.quantiles(times, n=20)[-1] * 1000
    yield Row(
        "levels/latest/ during a calculation",
        f"{rate:.0f} a second, p95 {slow:.0f} ms",
        "300 a second, p95 100 ms",
        rate >= 300 and slow < 100,
    )
    yield Row("20 years of one series", f"{seconds * 1000:.0f} ms", "under 300 ms", seconds < 0.3)


def ticks(folder):
    workload, ledger = Workload(days=280), Installation(folder)
    ledger.run(
        "record", workload.write_the_rest(folder / "rest"), workload.write_prices(folder / "prices.csv", slice(-1))
    )
    ledger.run("calculate")
    without_ticks = Installation(folder / "quiet", ledger.home)
    token, seconds = token_for(ledger, "operations"), count(0, 60)
    opens = dt.datetime.combine(workload.days[-1].date(), dt.time(14, 30), dt.UTC)
    try:
        call = caller(ledger.serve("--no-scheduler"), token)

        def batch():
            time = (opens + dt.timedelta(seconds=next(seconds))).isoformat()
            prices = [
                {"security": id_, "time": time, "price": str(close)} for id_, close in workload.closes.iloc[-1].items()
            ]
            call("ticks/", json.dumps({"prices": prices}))
            assert json.loads(call("indices/T/live/"))["as_of"] == time.replace("+00:00", "Z")

        times = [best_of(1, batch)[0] * 1000 for _ in range(390)]
    finally:
        ledger.stop_all()
    slow = statistics.quantiles(times, n=20)[-1]
    yield Row(
        "500 ticks, until they show in live/",
        f"median {statistics.median(times):.0f} ms, p95 {slow:.0f} ms",
        "within 250 ms",
        slow < 250,
    )
    for one in (ledger, without_ticks):
        one.run("record", workload.write_prices(folder / "day.csv", slice(-1, None)))
    (busy, _), (quiet, _) = in_turns(*(partial(on_a_copy, one, "calculate") for one in (ledger, without_ticks)))
    yield Row(
        "a close after a day of ticks (195,000)",
        f"{busy:.2f} s against {quiet:.2f} s",
        "no slower (within 15%)",
        busy < 1.15 * quiet,
    )
