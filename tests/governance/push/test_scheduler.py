"""Real processes."""

import json

import pytest

from tests.governance.push import servers
from tests.support.installation import eventually
from tests.support.ledger import MEMBERS, SECURITIES, SHARES, closes, rules

pytestmark = pytest.mark.thorough
_STEPS = """
from django.contrib.auth.models import User
from django.core.management import call_command
from events.log import SYSTEM
from governance.push.destinations import set_destination
for first, *rest in {!r}:
    if first == "set":
        set_destination(User.objects.get(username=rest[0]), *rest[1:], SYSTEM)
    else:
        call_command(first, *rest)
"""


def run(site, *steps):
    """In one process, which is quicker."""
    site.run("shell", "-c", _STEPS.format(steps))


def client(name):
    return "adduser", name, "--role", "client", "--index", "T"


def published(site, **texts):
    return ("record", str(site.files(**texts))), ("calculate",)


def first_day(site):
    return published(site, securities=SECURITIES, shares=SHARES, members=MEMBERS, t=rules(), prices=closes(d04=(1, 2)))


def days(calls):
    return [json.loads(body)["data"]["to"] for _, _, body in calls]


@pytest.mark.parametrize("has_broker", [False, pytest.param(True, marks=pytest.mark.services)])
def test_two_schedulers_send_once_and_a_silent_server_holds_up_nothing(install, request, has_broker):
    more = {"DATABASE_URL": request.getfixturevalue("postgres_url")} if has_broker else {}
    site, calls = install(INDEXLEDGER_SWEEP_SECONDS="0.2", **servers.SECRETS, **more), []
    with servers.silent() as listener, servers.webhook(calls) as keys:
        destinations = ("set", "mute", "webhook", servers.webhook_at(listener)), ("set", "fund", "webhook", keys)
        run(site, *first_day(site), client("mute"), client("fund"), *destinations)
        if has_broker:
            site.environment |= request.getfixturevalue("broker")
        for command in ["scheduler", "scheduler"] + (["worker"] if has_broker else []):
            site.spawn(command)
        site.record(prices=closes(d05=(1.01, 2)))
        listener.settimeout(90)
        with listener.accept()[0]:
            site.record(prices=closes(d06=(1.02, 2)))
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
    export = str(tmp_path / "log.jsonl")
    with servers.sftp(tmp_path / "theirs", steps) as sftp, servers.webhook(calls, [503]) as hook:
        destinations = ("set", "fund", "sftp", sftp), ("set", "fund", "webhook", hook)
        next_day = published(old, prices=closes(d05=(1.01, 2)))
        run(old, *first_day(old), client("fund"), *destinations, *next_day, ("export_log", export))
        assert "Pushes to fund (webhook) are failing: The server answered 503." in old.refusal("push")
        assert old.run("push", "--retry").out == "fund (webhook): T, Publication to 2024-03-05\n"
        calls.clear()
        steps.clear()
        next_day = published(new, prices=closes(d06=(1.02, 2)))
        run(new, ("restore_log", export), client("fund"), ("calculate",), *next_day, ("push",))
    *publications, (_, _, notice) = calls
    assert days(publications) == ["2024-03-06"]
    assert json.loads(notice)["data"]["title"] == "A new signing key, with no endorsement"  # no export has the key
    assert [name for _, name in steps if name.endswith("json")] == ["T_20240306_v1_manifest.json"]
