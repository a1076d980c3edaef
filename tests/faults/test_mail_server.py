"""A mail server that is silent, refuses some messages, or speaks only TLS."""

import sys
from contextlib import ExitStack
from unittest.mock import patch

import pytest
from django.db import OperationalError

from governance import mail
from governance.close.scheduler import sweep_once
from tests.faults.servers import MailServer, certificates
from tests.support.factories import signed_in
from tests.support.installation import eventually
from tests.support.ledger import closes

OPERATOR = ("adduser", "olive", "--role", "operations", "--email", "olive@example.invalid")
OWN_WORKER = [sys.executable, "-m", "celery", "-A", "config.celery.app", "worker", "--concurrency=1", "--queues"]
services, thorough = pytest.mark.services, pytest.mark.thorough


def about_to_be_held(ledger):
    ledger.start(prices=closes(d04=(100, 50)))
    ledger.run("calculate")
    ledger.record(prices=closes(d05=(500, 50)))


@pytest.fixture
def announced(clock, ledger):
    """An announcement is about to be released to three clients."""
    clock("2024-03-04 23:00")
    ledger.start(prices=closes(d04=(100, 50, 25)))
    addresses = [signed_in("client", indices=["T"]).user.email for _ in range(3)]
    ledger.record(members="date,index,security,change\n2024-03-14,T,C,add")
    ledger.run("calculate")
    clock("2024-03-05 22:15")
    return addresses


def test_a_round_ends_at_the_first_dead_connection_and_nothing_is_lost(announced, smtp, settings, clock):
    server, operations = smtp(), signed_in("operations")
    server.is_silent, settings.EMAIL_TIMEOUT = True, 0.2
    sweep_once()
    assert eventually(lambda: server.connections) == 1
    assert "Reaching the mail server" in operations.get("/admin/").text
    smtp().is_silent = False
    clock("2024-03-05 22:17")
    sweep_once()
    assert sorted(message["To"] for message in server.messages) == sorted(announced)
    assert "Reaching the mail server" not in operations.get("/admin/").text


def test_a_refused_address_does_not_end_the_round(announced, smtp):
    server = smtp()
    server.refuses = {min(announced)}
    sweep_once()
    assert sorted(message["To"] for message in server.messages) == sorted(announced)[1:]


def test_an_announcement_is_not_sent_every_round_while_the_log_cannot_be_written(announced, smtp):
    server = smtp()
    with patch("governance.announcements.releasing.DeliveryAttempted", side_effect=OperationalError("disk is full")):
        sweep_once()
        sweep_once()
    sweep_once()
    assert sorted(message["To"] for message in server.messages) == sorted(announced)


@pytest.mark.parametrize("fault", ["silent", "refusing"])
def test_an_alert_that_could_not_be_sent_is_sent_later_and_once(ledger, smtp, settings, clock, fault):
    clock("2024-03-05 23:00")
    about_to_be_held(ledger)
    address, server = signed_in("operations").user.email, smtp()
    if fault == "silent":
        server.is_silent, settings.EMAIL_TIMEOUT = True, 0.2
    else:
        server.refuses = {address}
    ledger.refusal("calculate")
    assert 'undelivered{what="alerts"} 0' not in signed_in("auditor").get("/metrics/").text
    smtp().is_silent, server.refuses = False, set()
    for time in ("23:02", "23:30"):
        clock(f"2024-03-05 {time}")
        ledger.refusal("calculate")
        assert [one["To"] for one in server.messages if one["Subject"] == "T is held"] == [address]


def test_an_act_on_an_account_does_not_wait_for_its_e_mail(ledger, smtp, settings, django_capture_on_commit_callbacks):
    server = smtp()
    server.is_silent = True
    with django_capture_on_commit_callbacks(execute=True):
        ledger.run(*OPERATOR)
    eventually(lambda: server.hanging, seconds=10)
    server.is_silent = False
    mail._sender.submit(lambda: None).result()  # or its next message would reach another test


@pytest.mark.parametrize(
    "way",
    [
        pytest.param("scheduler", marks=thorough),
        pytest.param("workers", marks=services),
        pytest.param("a worker of the first queue alone", marks=services),
    ],
)
def test_a_silent_mail_server_delays_no_close(install, mail_server, request, way):
    ledger = install(INDEXLEDGER_SWEEP_SECONDS="0.3", INDEXLEDGER_SMTP_TIMEOUT_SECONDS="600")
    ledger.run(*OPERATOR)
    about_to_be_held(ledger)
    mail_server.is_silent = True
    ledger.environment |= mail_server.environment
    if way != "scheduler":
        ledger.environment |= request.getfixturevalue("broker")
        if way == "workers":
            ledger.spawn("worker", "--concurrency=1", "--jobs=0")
        else:
            ledger.environment["DJANGO_SETTINGS_MODULE"] = "config.settings"  # the tests' own would drop the broker
            ledger.spawn(command=[*OWN_WORKER, ledger.environment["INDEXLEDGER_QUEUE"]])
    ledger.spawn("scheduler")
    eventually(lambda: mail_server.hanging)
    ledger.correct(prices=closes(d05=(110, 50)))
    eventually(lambda: ledger.sql("SELECT 1 FROM indices_level WHERE date = '2024-03-05'"))
    assert (mail_server.hanging, mail_server.connections) == (1, 1)  # it still waits on its first connection
    mail_server.is_silent = False
    eventually(lambda: "T is held" in mail_server.subjects())


@thorough
@pytest.mark.parametrize("port", [465, 0], ids=["by the port", "by the setting"])
def test_implicit_tls(install, tmp_path, port):
    certificate = certificates(tmp_path / "tls")
    with ExitStack() as stack:
        try:
            server = stack.enter_context(MailServer(port, certificate))
        except OSError as error:
            pytest.skip(f"Cannot listen on port {port}: {error}")
        ledger = install(**server.environment, INDEXLEDGER_SMTP_IMPLICIT_TLS="" if port else "1")
        assert "certificate verify failed" in ledger.run(*OPERATOR).err
        ledger.environment["SSL_CERT_FILE"] = certificate.authority
        about_to_be_held(ledger)
        ledger.refusal("calculate")
        assert server.subjects() == ["T is held"]
