"""Real processes."""

import json

import pytest

from tests.governance.push import servers
from tests.support.installation import eventually
from tests.support.ledger import closes

pytestmark = pytest.mark.thorough
_SET = """
from django.contrib.auth.models import User
from events.log import SYSTEM
from governance.push.destinations import set_destination
for name, kind, keys in {!r}:
    set_destination(User.objects.get(username=name), kind, keys, SYSTEM)
"""


def add_client(site, name):
    site.run("adduser", name, "--role", "client", "--index", "T")


def started(site, *destinations):
    site.start(prices=closes(d04=(100, 50)))
    site.run("calculate")
    for name in dict.fromkeys(name for name, _, _ in destinations):
        add_client(site, name)
    site.run("shell", "-c", _SET.format(destinations))
    return site


def days(calls):
    return [json.loads(body)["data"]["to"] for _, _, body in calls]


@pytest.mark.parametrize("has_broker", [False, pytest.param(True, marks=pytest.mark.services)])
def test_two_schedulers_send_once_and_a_silent_server_holds_up_nothing(install, request, has_broker):
    more = {}
    if has_broker:
        more = request.getfixturevalue("broker") | {"DATABASE_URL": request.getfixturevalue("postgres_url")}
    site, calls = install(INDEXLEDGER_SWEEP_SECONDS="0.2", **servers.SECRETS, **more), []
    with servers.silent() as listener, servers.webhook(calls) as keys:
        started(site, ("mute", "webhook", servers.webhook_at(listener)), ("fund", "webhook", keys))
        for command in ["scheduler", "scheduler"] + (["worker"] if has_broker else []):
            site.spawn(command)
        site.record(prices=closes(d05=(101, 50)))
        listener.settimeout(90)
        with listener.accept()[0]:
            site.record(prices=closes(d06=(102, 50)))
            eventually(lambda: "2024-03-06" in days(calls))
            # The first attempt still hangs, and the other scheduler has not made a second.
            assert site.sql("SELECT max(attempts) FROM governance_push WHERE client = 'mute'") == [(0,)]
            listener.setblocking(False)
            with pytest.raises(BlockingIOError):
                listener.accept()
            site.stop_all()
    assert days(calls) == ["2024-03-05", "2024-03-06"]


def test_a_restored_log_resends_no_day(install, tmp_path):
    old, new, calls, steps = install(**servers.SECRETS), install(**servers.SECRETS), [], []
    with servers.sftp(tmp_path / "theirs", steps) as sftp, servers.webhook(calls, [503]) as hook:
        started(old, ("fund", "sftp", sftp), ("fund", "webhook", hook))
        old.record(prices=closes(d05=(101, 50)))
        old.run("calculate")
        assert "Pushes to fund (webhook) are failing: The server answered 503." in old.refusal("push")
        assert old.run("push", "--retry").out == "fund (webhook): T, Publication to 2024-03-05\n"
        old.run("export_log", tmp_path / "log.jsonl")
        calls.clear()
        steps.clear()
        new.run("restore_log", tmp_path / "log.jsonl")
        add_client(new, "fund")
        new.run("calculate")
        new.record(prices=closes(d06=(102, 50)))
        new.run("calculate")
        new.run("push")
    assert days(calls) == ["2024-03-06"]
    assert [name for _, name in steps if name.endswith("json")] == ["T_20240306_v1_manifest.json"]
