"""Each time: nothing acknowledged is lost, nothing is published twice, the system catches up, and verify passes."""

import resource
import subprocess
import sys
from contextlib import closing, contextmanager

import pytest

from tests.support.installation import PROJECT, eventually
from tests.support.ledger import closes

pytestmark = pytest.mark.services
FIRST, SECOND = closes(d04=(100, 50), d05=(110, 50)), closes(d06=(120, 50))
SEND_TWICE = """
import os; os.environ["DJANGO_SETTINGS_MODULE"] = "config.settings"  # the test settings would drop the broker
import django; django.setup()
from governance.tasks import close
for _ in range(2):
    close.delay("T")
"""


@pytest.fixture
def running(install, own_redis, postgres_url):
    """Two days are published, and a third is recorded."""
    return with_a_day_to_do(install(DATABASE_URL=postgres_url), own_redis)


def with_a_day_to_do(ledger, broker=None):
    ledger.start(prices=FIRST)
    ledger.run("calculate")
    ledger.record(prices=SECOND)
    ledger.environment |= {"REDIS_URL": broker.url if broker else "", "INDEXLEDGER_SWEEP_SECONDS": "1"}
    return ledger


def assert_catches_up(ledger):
    eventually(lambda: ledger.sql("SELECT 1 FROM indices_level WHERE date = '2024-03-06'"))
    eventually(lambda: list(ledger.home.glob("files/T/2024-03-06/v1/*.SDL")))
    assert ledger.sql("SELECT level, version FROM indices_level ORDER BY date") == [
        (f"{level}.00000000000000", 1) for level in (1000, 1050, 1100)
    ]
    assert ledger.sql("SELECT count(*) FROM events_event WHERE type = 'levels.published'") == [(2,)]
    ledger.run("verify")


@contextmanager
def stopped_at(ledger, table, mode, waiters=1):
    """Hold a table, so that a process stops at a known step. Yields a function that waits until one has."""
    with closing(ledger.connect()) as connection, connection.transaction():
        connection.execute(f"LOCK TABLE {table} IN {mode} MODE")
        waiting = (
            "SELECT count(*) FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND datname = current_database()"
        )
        yield lambda: eventually(lambda: ledger.sql(waiting)[0][0] >= waiters)


MID_REPLAY = ("events_packedcloses", "ACCESS EXCLUSIVE")
MID_PUBLICATION = ("calculations_savedstate", "SHARE")  # the event and the levels are written, and not committed


@pytest.mark.parametrize("step", [MID_REPLAY, MID_PUBLICATION], ids=["replay", "publication"])
def test_a_worker_is_killed_in_mid(running, step):
    with stopped_at(running, *step) as reached:
        worker = running.spawn("worker", "--concurrency", "1")
        running.spawn("scheduler")
        reached()
        running.kill(worker)
    running.spawn("worker")
    assert_catches_up(running)


def test_a_task_is_delivered_twice_at_once(running):
    with stopped_at(running, *MID_REPLAY, waiters=2) as both_began:
        running.spawn("worker", "--concurrency", "2")
        assert running.spawn(command=[sys.executable, "-c", SEND_TWICE]).wait() == 0
        both_began()
    eventually(
        lambda: (
            not running.sql(
                "SELECT 1 FROM pg_locks l JOIN pg_database d ON d.oid = l.database "
                "WHERE locktype = 'advisory' AND datname = current_database()"
            )
        )
    )
    assert_catches_up(running)


def test_redis_restarts_with_its_queue_lost(running, own_redis):
    running.spawn("scheduler")
    eventually(own_redis.queued)
    own_redis.kill()
    running.spawn("worker")
    assert "Cannot reach the broker" in running.refusal("calculate")
    own_redis.start()
    assert_catches_up(running)


def test_postgresql_restarts_in_mid_publication(install, own_redis, own_postgres):
    ledger = with_a_day_to_do(install(DATABASE_URL=own_postgres.url), own_redis)
    with pytest.raises(Exception, match=r"connection|terminat"), stopped_at(ledger, *MID_PUBLICATION) as reached:
        ledger.spawn("worker")
        ledger.spawn("scheduler")
        reached()
        own_postgres.kill()
    assert "The database failed" in ledger.refusal("levels", "T")
    own_postgres.start()
    assert_catches_up(ledger)


def test_record_is_killed_half_way(on_each_database):
    ledger = on_each_database
    ledger.start(prices=FIRST)
    head = ledger.run("verify").out
    days = [
        f"{year}-{month:02}-{day:02}" for year in range(1900, 2020) for month in range(1, 13) for day in range(1, 29)
    ]
    folder = ledger.files(prices="date,security,close\n" + "\n".join(f"{day},C,1" for day in days))
    if ledger.environment["DATABASE_URL"]:
        with stopped_at(ledger, "events_watermark", "SHARE") as reached:
            recording = ledger.spawn("record", folder)
            reached()
            ledger.kill(recording)
    else:
        recording, journal = ledger.spawn("record", folder), ledger.home / "indexledger.sqlite3-wal"
        eventually(lambda: journal.exists() and journal.stat().st_size > 10**6)
        ledger.kill(recording)
    assert ledger.run("verify").out == head
    ledger.record(prices=SECOND)
    assert ledger.calculated() == [1000, 1050, 1100]


def test_the_disk_fills_under_a_client_file(install, postgres_url):
    ledger = with_a_day_to_do(install(DATABASE_URL=postgres_url))
    # The kernel refuses each write past 150 bytes of a file, as a full disk would. Only the first file fits.
    done = subprocess.run(
        [sys.executable, PROJECT / "manage.py", "calculate"],
        env=ledger.environment,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (150, 150)),
    )
    assert (done.returncode, "could not write its client files" in done.stderr) == (0, True)
    assert [path.name for path in (ledger.home / "files/T").iterdir() if path.is_dir()] == ["2024-03-05"]
    ledger.spawn("scheduler")
    assert_catches_up(ledger)


@pytest.mark.parametrize("damage", ["DELETE FROM {}", "UPDATE {} SET checksum = 1"])
def test_the_caches_are_deleted_or_corrupted(install, damage):
    ledger = with_a_day_to_do(install())
    for table in ("events_packedcloses", "calculations_savedstate"):
        ledger.sql(damage.format(table))
    ledger.serve()
    assert_catches_up(ledger)
