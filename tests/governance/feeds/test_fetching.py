import json
import socket
import time

import paramiko
import pytest
from django.utils import timezone

from events.models import Event
from tests.governance.feeds import servers
from tests.support.ledger import closes


@pytest.fixture
def vendor(tmp_path, settings, monkeypatch):
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv(servers.VARIABLE, servers.SECRET)
    folder = tmp_path / "vendor"
    folder.mkdir()
    settings.FETCH_FOLDERS = [folder]
    (folder / f"eod{timezone.now():%Y%m%d}.csv").write_text(closes(d06=(102, 50)) + "\n")
    (folder / "readme.txt").write_text("Not the feed's")
    return folder


@pytest.mark.parametrize(
    "serve", [servers.local, servers.http, servers.sftp, pytest.param(servers.s3, marks=pytest.mark.thorough)]
)
def test_a_file_is_fetched_once_when_it_has_settled(ledger, inbox, feed, vendor, settings, serve):
    with serve(vendor) as keys:
        feed(f"fetch: {json.dumps(keys)}")
        settings.SETTLE_SECONDS = 30
        assert ledger.run("receive").out == ""
        settings.SETTLE_SECONDS = 0
        assert ledger.run("receive").out.endswith(".csv: recorded\n")
        assert ledger.run("receive").out == ""
    assert ledger.calculated() == [1000, 1005, 1010]
    assert not Event.objects.filter(payload__contains=servers.SECRET).exists()


def test_another_host_key_gets_no_password(ledger, inbox, feed, vendor):
    with servers.sftp(vendor, passwords := []) as keys:
        feed(f"fetch: {json.dumps(keys | {'host_key': servers.public(paramiko.ECDSAKey.generate())})}")
        assert "not the feed's host_key" in ledger.refusal("receive")
    assert passwords == []


def test_a_failure_is_told_once_and_without_the_secret(ledger, office, inbox, feed, vendor, monkeypatch):
    monkeypatch.setenv(servers.VARIABLE, "wrong-s3cret")
    with servers.http(vendor) as keys:
        feed(f"fetch: {json.dumps(keys)}")
        told = [ledger.refusal("receive"), ledger.refusal("receive"), office.operations[0].get("/admin/").text]
    [message] = [one.get_content() for one in office.mail() if "fetched" in one["Subject"]]
    assert all("401" in text and "s3cret" not in text for text in [*told, message])


def test_a_folder_must_be_allowed(ledger, inbox, feed, vendor):
    feed(f"fetch: {{url: '{vendor.parent.as_uri()}'}}")
    assert "INDEXLEDGER_FETCH_FOLDERS" in ledger.refusal("receive")


@pytest.mark.parametrize(
    ("keys", "why"),
    [
        ("fetch: {url: 'https://127.0.0.1/a', token_env: INDEXLEDGER_SECRET_KEY}", "starts with INDEXLEDGER_FEED_"),
        ("fetch: {url: 'sftp://us:pw@127.0.0.1/a'}", "no user or password"),
        ("fetch: {url: 'sftp://127.0.0.1/a', user: us}", "needs host_key"),
        ("expected: {by: '18:00', timezone: Mars}", "no time zone"),
    ],
)
def test_refused_keys(ledger, feed, keys, why):
    assert why in feed(keys, run=ledger.refusal)


@pytest.mark.thorough
def test_two_schedulers_close_a_day_from_the_inbox_while_a_server_hangs(install, tmp_path):
    site = install(INDEXLEDGER_SETTLE_SECONDS="0.2", INDEXLEDGER_SWEEP_SECONDS="0.3")
    site.start(prices=closes(d04=(100, 50), d05=(101, 50)))
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"http://127.0.0.1:{silent.getsockname()[1]}/eod.csv"
        (tmp_path / "feed.yaml").write_text(f"feed: eod\nfiles: eod.csv\nfetch: {{url: '{url}'}}")
        site.run("record", tmp_path / "feed.yaml")
        for _ in range(2):
            site.spawn("scheduler")
        silent.settimeout(30)
        with silent.accept()[0]:
            (site.home / "inbox/eod.csv").write_text(closes(d06=(102, 50)) + "\n")
            deadline = time.monotonic() + 25
            while "2024-03-06" not in site.attempt("levels", "T").out:
                assert time.monotonic() < deadline
    assert site.levels() == [1000, 1005, 1010]
