import json
import re
import socket

import paramiko
import pytest
from django.utils import timezone

from events import log
from events.models import Event
from governance.close.delivery import deliver_all
from governance.feeds import servers as connecting
from governance.models import Announcement, Destination, Push
from governance.push.queueing import queue_news
from governance.push.sending import send_due
from tests.governance.feeds.servers import SECRET, public, s3
from tests.governance.push import servers
from tests.governance.push.servers import PASSWORD, SECRETS, SIGNING
from tests.support.factories import signed_in
from tests.support.installation import PROJECT
from tests.support.ledger import MEMBERS, closes, rules


def a_round():
    """Without threads, which could not see this test's transaction."""
    queue_news()
    for id in Destination.objects.values_list("id", flat=True):
        send_due(id)


@pytest.fixture
def fund(ledger, office, monkeypatch):
    """A client of T and not of U. Both have files for 4 and 5 March."""
    for name, value in SECRETS.items():
        monkeypatch.setenv(name, value)
    ledger.start(u=rules("U"), members_u=MEMBERS.replace(",T,", ",U,"), prices=closes(d04=(100, 50, 25)))
    ledger.run("calculate")
    publish(ledger, d05=(101, 50, 25))
    client, chief = signed_in("client", indices=["T"]), signed_in(None, is_superuser=True)
    client.page = f"/admin/accounts/{client.user.pk}/"
    client.push_to = lambda kind, keys, do="save": chief.post(f"{client.page}push/{kind}/", keys | {"do": do})
    client.entitle = lambda *codes: chief.post(
        client.page, {"do": "save", "role": "client", "active": True, "indices": codes}
    )
    return client


def publish(ledger, **days):
    ledger.record(prices=closes(**days))
    ledger.run("calculate")


def restate(ledger, office, **days):
    ledger.correct(prices=closes(**days))
    ledger.run("calculate")
    for code in "TU":
        office.decide("restate", index=code)
    ledger.run("calculate")
    deliver_all()


def manifests(names):
    return sorted(name.removesuffix("_manifest.json") for name in names if name.endswith("_manifest.json"))


def names_in(folder):
    return [path.name for path in folder.iterdir()]


@pytest.mark.parametrize("has_posix_rename", [True, pytest.param(False, marks=pytest.mark.thorough)])
def test_files_arrive_whole_and_once_with_the_manifest_last(fund, ledger, office, tmp_path, has_posix_rename):
    theirs, steps = tmp_path / "theirs", []
    with servers.sftp(theirs, steps, has_posix_rename) as keys:
        fund.push_to("sftp", keys)
        a_round()
        assert manifests(names_in(theirs)) == ["T_20240305_v1"]
        assert (theirs / "T_holidays_2024.tsv").exists()

        publish(ledger, d06=(102, 50, 25))
        publish(ledger, d07=(103, 50, 25))
        a_round()
        restate(ledger, office, d06=(110,))
        a_round()
        expected = ["T_20240305_v1", "T_20240306_v1", "T_20240306_v2", "T_20240307_v1"]
        assert manifests(names_in(theirs)) == expected
        assert "\t1050.00\t" in (theirs / "T_20240306_v2.SDL").read_text()  # (110,000 + 100,000) / 200

        done = len(steps)
        ledger.run("rebuild")
        deliver_all()
        a_round()
        assert len(steps) == done

    assert all(name.endswith(".part") for step, name in steps if step == "write")
    for stem in expected:
        [folder] = {path.parent for path in office.home.glob(f"files/T/*/v*/{stem}*")}
        arrived = [name for step, name in steps if step == "rename" and name.startswith(stem)]
        assert (sorted(arrived), arrived[-1]) == (sorted(names_in(folder)), f"{stem}_manifest.json")
        assert all((theirs / name).read_bytes() == (folder / name).read_bytes() for name in arrived)
    assert {name[:2] for name in names_in(theirs)} == {"T_"}


@pytest.mark.thorough
def test_a_bucket_gets_the_files(fund, office, tmp_path):
    import boto3

    (empty := tmp_path / "empty").mkdir()
    with s3(empty) as keys:
        fund.push_to("s3", keys | {"access_key_env": PASSWORD, "secret_key_env": PASSWORD})
        a_round()
        bucket = boto3.resource(
            "s3", "us-east-1", endpoint_url=keys["endpoint"], aws_access_key_id=SECRET, aws_secret_access_key=SECRET
        ).Bucket("vendor")
        arrived = {one.key: one.get()["Body"].read() for one in bucket.objects.filter(Prefix="out/T_2024")}
    assert arrived == {f"out/{path.name}": path.read_bytes() for path in office.home.glob("files/T/2024-03-05/v1/*")}
    assert len(arrived) > 3


def test_webhooks_tell_what_is_public_and_pass_the_check_in_the_docs(fund, ledger, office, clock, monkeypatch):
    docs, calls, now = {}, [], timezone.now
    exec(re.search(r"```python\n(.*?)```", (PROJECT / "docs/push.md").read_text(), re.S)[1], docs)

    def news():
        calls.clear()
        a_round()
        return [json.loads(body) for _, _, body in calls]

    with servers.webhook(calls) as keys:
        fund.push_to("webhook", keys)
        assert news() == []
        publish(ledger, d06=(102, 50, 25), d07=(103, 50, 25))
        [told] = news()
        position = told["data"].pop("position")
        assert (told["type"], log.payload_at(position).index) == ("levels.published", "T")
        assert told["data"] == {"index": "T", "from": "2024-03-06", "to": "2024-03-07"}
        [(_, headers, body)] = calls
        assert docs["is_genuine"](SECRETS[SIGNING], headers, body)
        assert not docs["is_genuine"](SECRETS[SIGNING], headers, body.replace(b"03-07", b"03-08"))

        restate(ledger, office, d06=(110,))
        restated, notice = news()
        assert (restated["type"], restated["data"]["from"]) == ("levels.restated", "2024-03-06")
        assert (notice["type"], notice["data"]["kind"]) == ("announcement.released", "restatement")

        clock("2024-03-08 12:00")
        ledger.record(later="date,index,security,change\n2024-03-25,T,C,add")
        ledger.run("calculate")
        embargoed = Announcement.objects.get(status="embargoed")
        assert news() == []
        monkeypatch.setattr(timezone, "now", now)
        deliver_all()
        assert embargoed.title in [one["data"].get("title") for one in news()]


def test_a_server_that_is_down_is_shown_and_retried_until_it_comes_back(fund, office, tmp_path, clock):
    theirs, key, operator = tmp_path / "theirs", paramiko.ECDSAKey.generate(), office.operations[0]
    gauge = f'indexledger_pushes_failing{{client="{fund.user.username}"}}'
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))  # and not listening
        fund.push_to("sftp", servers.sftp_at(listener, key))
        attempts = []
        for minute in range(8):
            clock(f"2024-03-06 12:0{minute}")
            a_round()
            attempts.append(Push.objects.latest("id").attempts)
        assert attempts == [1, 2, 2, 3, 3, 3, 3, 4]
        assert all("Unable to connect" in operator.get(url).text for url in ("/admin/", "/admin/pushes/"))
        assert f"{gauge} 3.0" in operator.get("/metrics/").text  # the day, the holidays and the week's actions
        assert sum("are failing" in mail["Subject"] for mail in office.mail()) == 1

        with servers.sftp(theirs, [], listener=listener, key=key):
            a_round()
            assert names_in(theirs) == []
            operator.post("/admin/pushes/", {"do": "retry"})
            a_round()
    assert manifests(names_in(theirs)) == ["T_20240305_v1"]
    assert "Pushes that are failing" not in operator.get("/admin/").text
    assert f"{gauge} 0.0" in operator.get("/metrics/").text


def test_servers_that_never_answer_are_given_up_on(fund, ledger, monkeypatch):
    monkeypatch.setattr(connecting, "SILENT_SECONDS", 0.2)
    with servers.silent() as listener:
        fund.push_to("sftp", servers.sftp_at(listener, paramiko.ECDSAKey.generate()))
        fund.push_to("webhook", servers.webhook_at(listener))
        publish(ledger, d06=(102, 50, 25))
        a_round()
    assert set(Push.objects.values_list("kind", "status")) == {("sftp", "failing"), ("webhook", "failing")}
    assert Push.objects.get(kind="webhook").error == "The server did not answer in time."


def test_a_redirect_is_a_failure_and_what_waits_is_dropped_with_the_entitlement(fund, ledger, office):
    calls = []
    with servers.webhook(calls, [307, 500]) as keys:
        fund.push_to("webhook", keys)
        publish(ledger, d06=(102, 50, 25))
        for why in ("no redirect is followed", "answered 500"):
            a_round()
            assert why in Push.objects.get().error
            office.operations[0].post("/admin/pushes/", {"do": "retry"})
        fund.entitle("U")
        a_round()
    assert [(path, headers["webhook-id"]) for path, headers, _ in calls] == [("/hook", calls[0][1]["webhook-id"])] * 2
    assert Push.objects.get().status == "dropped"


def test_nothing_goes_to_another_host_key_or_from_damaged_files(fund, office, tmp_path):
    theirs, passwords = tmp_path / "theirs", []
    with servers.sftp(theirs, [], passwords=passwords) as keys:
        fund.push_to("sftp", keys | {"host_key": public(paramiko.ECDSAKey.generate())})
        a_round()
        assert (passwords, "not the destination's host_key" in Push.objects.first().error) == ([], True)
        (office.home / "files/T/2024-03-05/v1/T_20240305_v1.SDL").write_text("cut short")
        fund.push_to("sftp", keys | {"host_key": f"{keys['host_key']} root@theirs"})
        a_round()
    assert "not as its manifest says" in Push.objects.get(status="failing").error
    assert (list(theirs.glob("T_2024*")), (theirs / "T_holidays_2024.tsv").exists()) == ([], True)


def test_a_destination_is_checked_recorded_and_mailed(fund, office, django_capture_on_commit_callbacks):
    hook, head = {"url": "https://fund.example.invalid/hook", "secret_env": SIGNING}, log.head()
    sftp = {"url": "sftp://fund.example.invalid/in", "user": "us", "host_key": "ssh-ed25519 AAAA"}
    for kind, keys, why in (
        ("webhook", hook | {"secret_env": SECRETS[SIGNING]}, "starts with INDEXLEDGER_PUSH_"),
        ("webhook", hook | {"secret_env": "INDEXLEDGER_FEED_VENDOR"}, "starts with INDEXLEDGER_PUSH_"),
        ("webhook", hook | {"url": "http://fund.example.invalid/"}, "must use https"),
        ("webhook", hook | {"url": "https://us:word@fund.example.invalid/"}, "no user or password"),
        ("webhook", hook | {"url": "https://fund.example.invalid/?key=1"}, "holds no secret"),
        ("webhook", hook | {"url": sftp["url"]}, "must be like https://host/path"),
        ("sftp", sftp, "needs password_env or key_file_env"),
        ("sftp", sftp | {"password_env": PASSWORD}, "not a public key"),
    ):
        assert why in str(fund.push_to(kind, keys).context["page"].panels[0].form.errors)
    assert log.head() == head

    with django_capture_on_commit_callbacks(execute=True):
        for do in ("save", "save", "remove", "remove"):
            fund.push_to("webhook", hook, do)
    recorded = Event.objects.filter(position__gt=head.position).order_by("position")
    assert [one.type for one in recorded] == ["destination.set", "destination.removed"]
    mailed = "".join(mail.get_content() for mail in office.mail() if mail["To"] == fund.user.email)
    assert f"destination becomes {hook['url']}" in mailed and "destination is removed" in mailed
    assert not Destination.objects.exists()
