"""The Python client: against a real server, and against a scripted one for what a real one seldom does."""

import json
import sqlite3
import subprocess
import sys
import threading
import time
from contextlib import closing
from decimal import Decimal
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace
from urllib.request import Request, urlopen

import pandas as pd
import pytest

from indices.client import connection
from indices.client.client import Client
from indices.client.connection import ClientError
from tests.support.installation import PROJECT, free_port
from tests.support.ledger import closes, rules

NOTHING = {"next": None, "results": []}


@pytest.fixture
def scripted():
    """A server that gives `answers` in turn, each a status, headers and a body."""
    answers, asked = [], []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            status, headers, body = answers.pop(0)
            self.send_response(status)
            for header in headers.items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(body.encode() if isinstance(body, str) else json.dumps(body).encode())

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield SimpleNamespace(url=f"http://127.0.0.1:{server.server_port}", answers=answers, asked=asked)
        server.shutdown()


def test_it_waits_as_told_but_not_for_ever(scripted, monkeypatch):
    monkeypatch.setattr(connection, "time", SimpleNamespace(sleep=(slept := []).append))
    busy = (429, {"Retry-After": "7"}, {"detail": "Too many."})
    scripted.answers += [busy, (503, {"Retry-After": "Mon, 04 Mar 2024 10:00:00 GMT"}, ""), (200, {}, NOTHING)]
    assert Client(scripted.url, "key").announcements().empty and slept == [7, 0]
    scripted.answers += [busy, busy]
    with pytest.raises(ClientError, match=r"429: Too many\. Try again in 7 s"):
        Client(scripted.url, "key", max_wait=10).indices()
    assert slept == [7, 0, 7]


def test_it_outlasts_a_long_outage(scripted, monkeypatch):
    monkeypatch.setattr(connection, "time", SimpleNamespace(sleep=(slept := []).append))
    scripted.answers += [(503, {"Retry-After": "5"}, {"detail": "Busy."})] * 5 + [(200, {}, NOTHING)]
    assert Client(scripted.url, "key", max_wait=100).announcements().empty
    assert slept == [5, 10, 20, 40, 25]


def test_the_token_goes_nowhere_else(scripted):
    elsewhere = f"http://127.0.0.1:{free_port()}/?cursor=abc"
    scripted.answers += [(200, {}, NOTHING | {"next": elsewhere}), (302, {"Location": elsewhere}, "")]
    with pytest.raises(ClientError, match="302: It redirects to"):
        Client(scripted.url, "key").indices()
    assert scripted.asked[1] == "/api/v1/indices/?page_size=10000&cursor=abc"


def test_errors_name_their_cause(scripted):
    scripted.answers += [(200, {}, "<html>"), (200, {}, [])]
    for _ in range(2):
        with pytest.raises(ClientError, match="did not answer as an indexledger server"):
            Client(scripted.url, "key").indices()
    with HTTPServer(("127.0.0.1", 0), BaseHTTPRequestHandler) as silent, pytest.raises(ClientError, match="timed out"):
        Client(f"http://127.0.0.1:{silent.server_port}", "key", timeout=0.05).indices()
    with pytest.raises(ClientError, match="server's address"):
        Client("127.0.0.1:8000", "key")
    with pytest.raises(ClientError, match="token is missing"):
        Client(scripted.url, None)
    with pytest.raises(ClientError, match="start: '5/3/24' is not a date"):
        Client(scripted.url, "key").levels("T", start="5/3/24")


def test_it_imports_no_django():
    check = "import sys, indices.client.client; sys.exit('django' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], cwd=PROJECT).returncode == 0


def copy_database(source, target):
    with closing(sqlite3.connect(source)) as old, closing(sqlite3.connect(target)) as new:
        old.backup(new)


@pytest.mark.thorough
def test_a_copy_follows_a_real_server(install, tmp_path, monkeypatch):
    monkeypatch.setattr(connection, "PAGE_SIZE", 3)
    ledger, cache, backup = install(INDEXLEDGER_QUORUM="1"), tmp_path / "copies", tmp_path / "backup"
    ledger.start(t=rules(returns="[price, total]"), prices=closes(d04=(100, 50)))
    ledger.run("calculate")
    token = ledger.run("adduser", "fund", "--role", "client", "--index", "T").out.split()[-1]
    voter = ledger.run("adduser", "member", "--role", "committee").out.split()[-1]
    url, database = ledger.serve("--no-scheduler"), ledger.home / "indexledger.sqlite3"
    copy_database(database, backup)

    def levels(**options):
        return list(Client(url, token, cache=cache).levels("T", **options)["USD/price"])

    def publish(close):
        ledger.record(prices=closes(d05=(close, 50), d06=(120, 50)))
        ledger.run("calculate")

    publish(110)
    client = Client(url, token)
    days = pd.DatetimeIndex(["2024-03-04", "2024-03-05", "2024-03-06"], name="date")
    expected = pd.DataFrame(dict.fromkeys(["USD/price", "USD/total"], (1000.0, 1050.0, 1100.0)), days)
    pd.testing.assert_frame_equal(client.levels("T"), expected)
    assert levels() == [1000, 1050, 1100] and levels(start=days[1], end="2024-03-05") == [1050]
    assert client.constituents("T", days[0], exact=True)["weight"].to_dict() == dict.fromkeys("AB", Decimal("0.5"))
    assert client.constituents("T")["price"].to_dict() == {"A": 120, "B": 50}
    assert client.indices().loc["T", "published_through"] == days[2]
    with pytest.raises(ClientError, match="404: There is no such index"):
        client.announcements("U")
    with pytest.raises(ClientError) as refused:
        Client(url, "wrong", cache=cache).levels("T")
    assert refused.value.status == 401

    # Restored, and then grown back to the same position and last level, with another day before it.
    time.sleep(1)  # a server tells its time in whole seconds
    copy_database(backup, database)
    assert list(client.levels("T")["USD/price"]) == [1000]
    publish(112)
    assert levels() == [1000, 1060, 1100] == list(client.levels("T")["USD/price"])

    before = pd.Timestamp.now("UTC")
    ledger.correct(prices=closes(d05=("114.001",)), sessions="calendar,date,status\nXNYS,2024-03-06,closed")
    ledger.attempt("calculate")
    [case] = connection.Connection(url, voter, 60, 0).listing("proposals/", {"status": "open"}).body
    headers = {"Authorization": f"Token {voter}"}
    urlopen(
        Request(
            f"{url}/api/v1/proposals/{case['id']}/votes/",
            b'{"choice": "restate", "reason": "Wrong"}',
            headers | {"Content-Type": "application/json"},
        )
    ).close()
    asked, get = [], connection.Connection.get
    monkeypatch.setattr(connection.Connection, "get", lambda *call: asked.append(call[2]) or get(*call))
    assert levels(exact=True) == [1000, Decimal("1070.005")]
    assert asked[0]["since"] > 0 and not any(query.get("since") == 0 and "from" not in query for query in asked)
    assert list(client.levels("T", precision="published")["USD/price"]) == [1000, 1070.01]
    assert levels(as_known=before) == [1000, 1060, 1100]
    news = client.announcements("T")
    assert "restatement" in set(news["kind"]) and client.announcements(since=news["position"].max()).empty

    [file] = cache.iterdir()
    assert token not in file.read_text()
    file.write_text(file.read_text().replace("1000.", "9000."))
    assert levels() == [1000, 1070.005]
    with pytest.raises(ClientError, match="cannot be kept"):
        Client(url, token, cache=file).levels("T")
