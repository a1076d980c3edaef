"""Ways in which the people who must act could hear nothing."""

import json
import sys
from unittest.mock import patch

import pytest
from django.db import OperationalError

from governance.close.scheduler import sweep_once
from tests.faults.test_background_failures import asked
from tests.faults.test_mail_server import OPERATOR, about_to_be_held
from tests.support.factories import signed_in
from tests.support.installation import eventually
from tests.support.ledger import closes

IMPATIENT_SCHEDULER = """
import os; os.environ["DJANGO_SETTINGS_MODULE"] = "config.settings"
import django; django.setup()
from config.running.stack import run_scheduler
from governance.close import broker, dispatch
dispatch.ABSENT_SECONDS = broker.ANSWER_SECONDS = 1
run_scheduler()
"""


def test_a_hold_and_a_case_are_mailed_though_the_close_dies_just_after_its_commit(ledger, smtp, clock):
    clock("2024-03-05 23:00")
    ledger.start(prices=closes(d04=(100, 50), d05=(110, 50)))
    ledger.run("calculate")
    clock("2024-03-06 23:00")
    ledger.correct(prices=closes(d05=(111, 50), d06=(500, 50)))
    operator, member, server = signed_in("operations").user, signed_in("committee").user, smtp()
    with patch("governance.close.together.deliver", side_effect=SystemExit), pytest.raises(SystemExit):
        sweep_once()
    sweep_once()
    sweep_once()
    assert sorted((one["Subject"], one["To"]) for one in server.messages) == [
        ("Restatement of T: 2024-03-05", member.email),
        ("T is held", operator.email),
    ]


def test_an_alert_waits_until_somebody_in_its_role_has_an_address(ledger, smtp, clock):
    clock("2024-03-05 23:00")
    about_to_be_held(ledger)
    desk, server = signed_in("operations"), smtp()
    desk.user.email = ""
    desk.user.save()
    sweep_once()
    assert "Nobody with the operations role has an e-mail address" in desk.get("/admin/").text
    colleague = signed_in("operations").user
    sweep_once()
    assert [(one["Subject"], one["To"]) for one in server.messages] == [("T is held", colleague.email)]
    assert "Nobody with" not in desk.get("/admin/").text


def test_a_silent_server_stays_on_the_dashboard_while_news_of_a_failure_waits(ledger, smtp, settings, clock):
    clock("2024-03-05 23:00")
    desk, server = signed_in("operations"), smtp()
    server.is_silent, settings.EMAIL_TIMEOUT = True, 0.2
    with patch("governance.close.scheduler.deliver_all", side_effect=OperationalError), pytest.raises(OperationalError):
        sweep_once()
    sweep_once()  # too soon to try that e-mail again
    assert "Reaching the mail server" in desk.get("/admin/").text


@pytest.mark.services
def test_operations_are_told_when_no_worker_takes_the_sweep(install, own_redis, mail_server):
    ledger = install(INDEXLEDGER_SWEEP_SECONDS="0.3", INDEXLEDGER_SETTLE_SECONDS="0")
    token = ledger.run(*OPERATOR).out.split()[-1]
    ledger.start(prices=closes(d04=(100, 50)))
    ledger.environment |= mail_server.environment | {"REDIS_URL": own_redis.url}
    (ledger.home / "inbox").mkdir(exist_ok=True)
    (ledger.home / "inbox/stray.csv").write_text("nonsense\n")
    site = ledger.serve("--workers=1")

    def failing():
        return [one["cause"] for one in json.loads(asked(f"{site}/api/v1/status/", token))["failures"]]

    ledger.spawn(command=[sys.executable, "-c", IMPATIENT_SCHEDULER])
    eventually(lambda: len(mail_server.messages) == 2, seconds=45)
    assert sorted(mail_server.subjects()) == ["Reaching the workers failed", "stray.csv was set aside"]
    [cause] = failing()
    assert "No worker answers" in cause
    ledger.spawn("worker", "--concurrency=1", "--jobs=0", "--no-mail")
    eventually(lambda: not failing())
    eventually(lambda: ledger.sql("SELECT 1 FROM indices_level"))
    assert len(mail_server.messages) == 2
