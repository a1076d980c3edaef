"""A command holds a lock for a long time, while a real server is asked to read and to write."""

import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from events.storage.patience import REMEMBERED_SECONDS
from tests.support.installation import eventually
from tests.support.ledger import closes
from tests.support.visitor import Visitor, add_account

pytestmark = pytest.mark.thorough
TICK = {"prices": [{"security": "A", "time": "2024-03-05T15:00:00Z", "price": "101"}]}
HOLDER = """
import os, pathlib, sys, time
os.environ["DJANGO_SETTINGS_MODULE"] = "config.settings"
import django; django.setup()
from events.storage.locks import log_lock, named_lock
held = pathlib.Path(sys.argv[1])
with log_lock(), named_lock("files T"):
    held.touch()
    while held.exists():
        time.sleep(0.02)
"""


@contextmanager
def holding_locks(ledger):
    held = ledger.folder / "held"
    holder = ledger.spawn(command=[sys.executable, "-c", HOLDER, str(held)])
    eventually(held.exists)
    try:
        yield
    finally:
        held.unlink()
        holder.wait()


def test_writers_are_turned_away_from_a_long_lock_and_wait_for_a_short_one(on_each_database):
    ledger = on_each_database
    ledger.start(prices=closes(d04=(100, 50)))
    ledger.run("calculate")
    account = add_account(ledger, "olga", "operations")
    url = ledger.serve("--workers", "1", "--no-scheduler")
    program, person = Visitor(url, account.header), Visitor(url)
    assert person.sign_in(account).status == 302
    events = ledger.sql("SELECT count(*) FROM events_event")[0][0]

    with ThreadPoolExecutor(60) as pool, holding_locks(ledger):
        command = ledger.spawn("record", ledger.files(prices=closes(d05=(110, 50))))
        ticks = [pool.submit(program.post_json, "/api/v1/ticks/", TICK) for _ in range(40)]
        eventually(lambda: any(tick.done() for tick in ticks), 30)
        assert program.get("/health/").status == program.get("/ready/").status == 200
        assert program.get("/api/v1/indices/T/levels/").json()["results"][0]["level"] == "1000.00"
        assert [person.get(page).status for page in ("/admin/", "/site/indices/T/")] == [200, 200]
        others = [
            pool.submit(person.submit, "/admin/account/", do="issue"),
            pool.submit(Visitor(url).submit, "/site/forgotten/", account="nobody"),
            pool.submit(program.get, "/api/v1/indices/T/files/?date=2024-03-04"),
            pool.submit(Visitor(url).sign_in, account),
        ]
        page, site_page, files, sign_in = (other.result() for other in others)
        for reply in (*(tick.result() for tick in ticks), page, site_page):
            assert (reply.status, reply.headers["Retry-After"]) == (503, "5")
            assert "Nothing was recorded" in reply.text
        assert ticks[0].result().json()["code"] == files.json()["code"] == "unavailable"
        assert "/static/site/" in site_page.text and "/static/unfold/css/" in page.text
        assert sign_in.status == (302 if ledger.environment["DATABASE_URL"] else 503)  # SQLite cannot save a session
        assert command.poll() is None
    assert command.wait() == 0
    assert ledger.sql(f"SELECT type FROM events_event WHERE position > {events}") == [("prices.recorded",)]

    time.sleep(REMEMBERED_SECONDS)  # or the server takes the next holder for the last one
    with ThreadPoolExecutor(20) as pool, holding_locks(ledger):
        ticks = [pool.submit(program.post_json, "/api/v1/ticks/", TICK) for _ in range(20)]
        time.sleep(0.5)
        assert not any(tick.done() for tick in ticks)
    assert [tick.result().status for tick in ticks] == [201] * 20
