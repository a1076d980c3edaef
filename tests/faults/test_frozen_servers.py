"""A stopped process keeps its sockets open, and its kernel goes on acknowledging whatever is sent."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import pytest

from events.storage import patience
from indices.client.client import Client
from tests.support.installation import eventually
from tests.support.ledger import closes
from tests.support.visitor import Visitor, add_account

pytestmark = pytest.mark.services
LEVELS = "/api/v1/indices/T/levels/"
TICK = {"prices": [{"security": "A", "time": "2024-03-05T15:00:00Z", "price": "101"}]}


@contextmanager
def frozen(*processes):
    def signal_all(number):
        for process in processes:
            with suppress(ProcessLookupError):  # a backend whose client has just left
                os.kill(process, number)

    signal_all(signal.SIGSTOP)
    try:
        yield
    finally:
        signal_all(signal.SIGCONT)


def backends(ledger):
    others = "SELECT pid FROM pg_stat_activity WHERE backend_type = 'client backend' AND pid <> pg_backend_pid()"
    return [pid for (pid,) in ledger.sql(others)]


def test_postgresql_freezes_and_thaws(install, own_postgres):
    ledger = install(DATABASE_URL=own_postgres.url)
    ledger.start(prices=closes(d04=(100, 50)))
    ledger.run("calculate")
    account = add_account(ledger, "olga", "operations")
    url = ledger.serve("--workers", "1", "--no-scheduler")
    program, person = Visitor(url, account.header), Visitor(url)
    assert person.sign_in(account).status == 302
    postmaster = int(Path(own_postgres.folder, "postmaster.pid").read_text().split()[0])

    with ThreadPoolExecutor(50) as pool:
        with frozen(postmaster, *backends(ledger)):
            ready = pool.submit(program.get, "/ready/")
            reads = [pool.submit(program.get, LEVELS) for _ in range(40)]  # more than there are threads or connections
            assert program.get("/health/").status == 200
            assert (ready.result().status, ready.result().json()) == (503, {"database": False})
            assert {(read.result().status, read.result().headers["Retry-After"]) for read in reads} == {(503, "5")}
            for reply in (person.get("/admin/"), person.get("/site/")):
                assert reply.status == 503 and "<html" in reply.text and "The database is not available" in reply.text
            assert "Nothing was recorded" in program.post_json("/api/v1/ticks/", TICK).json()["detail"]
            assert program.get("/metrics/").status == 503
            fund = pool.submit(Client(url, account.token).levels, "T")
            assert program.get("/ready/").status == 503
        assert len(fund.result()) == 1
        eventually(lambda: program.get("/ready/").status == 200)
        assert set(pool.map(lambda _: program.get(LEVELS).status, range(20))) == {200}
    assert program.post_json("/api/v1/ticks/", TICK).status == 201
    assert person.get("/admin/").status == 200

    with frozen(*backends(ledger)):  # the server is well, and only the connections that we had are dead
        assert program.get("/ready/").status == 200


def test_a_slow_answer_from_a_live_server_is_waited_for(install, postgres_url):
    ledger = install(DATABASE_URL=postgres_url)
    ledger.start(prices=closes(d04=(100, 50)))
    account = add_account(ledger, "olga", "operations")
    with closing(ledger.connect()) as connection:
        connection.execute(
            "CREATE FUNCTION slowly() RETURNS trigger LANGUAGE plpgsql AS "
            f"'BEGIN PERFORM pg_sleep({patience.LOCK_SECONDS + 1}); RETURN NULL; END'; "
            "CREATE TRIGGER slowly BEFORE INSERT ON events_event EXECUTE FUNCTION slowly()"
        )
    program = Visitor(ledger.serve("--workers", "1", "--no-scheduler"), account.header)
    assert program.post_json("/api/v1/ticks/", TICK).status == 201
    ledger.record(prices=closes(d05=(110, 50)))


def test_redis_freezes_and_thaws(install, own_redis):
    probe = Visitor(install(REDIS_URL=own_redis.url).serve("--workers", "1"))
    assert probe.get("/ready/").status == 200
    with frozen(own_redis.process.pid), ThreadPoolExecutor(200) as pool:
        assert probe.get("/ready/").json() == {"database": True, "broker": False}
        probes = [pool.submit(probe.get, "/ready/") for _ in range(200)]
        assert probe.get("/health/").status == 200
        assert {one.result().status for one in probes} == {503}
    assert probe.get("/ready/").status == 200
