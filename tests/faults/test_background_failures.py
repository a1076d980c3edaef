"""A full disk, and any other error in work that nobody watches: logged, e-mailed once, shown, and got over."""

import json
import os
import subprocess
from contextlib import suppress
from unittest.mock import Mock, patch
from urllib.request import Request, urlopen

import pytest

from governance.close.scheduler import sweep_once
from tests.support.installation import Installation, eventually
from tests.support.ledger import MEMBERS, closes, rules

OPERATOR = ("adduser", "olive", "--role", "operations", "--email", "olive@example.invalid")


@pytest.fixture
def on_a_small_disk(tmp_path, migrated_home):
    disk = tmp_path / "disk"
    disk.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=16m", "tmpfs", disk], capture_output=True).returncode:
        pytest.skip("Filling a disk needs the right to mount a small one.")
    ledger = Installation(disk, migrated_home, INDEXLEDGER_SWEEP_SECONDS="0.3")
    ledger.folder = tmp_path  # for its output
    yield ledger
    ledger.stop_all()
    subprocess.run(["umount", "--lazy", disk], check=True)


def fill(path):
    with suppress(OSError), open(path, "wb", buffering=0) as file:
        while file.write(bytes(4096)):
            pass


def asked(url, token):
    with urlopen(Request(url, headers={"Authorization": f"Token {token}"}), timeout=60) as reply:
        return reply.read().decode()


@pytest.mark.parametrize(
    "way", [pytest.param("scheduler", marks=pytest.mark.thorough), pytest.param("workers", marks=pytest.mark.services)]
)
def test_the_disk_is_full(on_a_small_disk, mail_server, request, way):
    ledger, ballast = on_a_small_disk, on_a_small_disk.home.parent / "ballast"
    token = ledger.run(*OPERATOR).out.split()[-1]
    ledger.start(prices=closes(d04=(100, 50)))
    ledger.run("calculate")
    ledger.record(prices=closes(d05=(110, 50)))
    ledger.environment |= mail_server.environment | (request.getfixturevalue("broker") if way == "workers" else {})
    site = ledger.serve("--workers=1", "--no-scheduler")
    assert 'indexledger_failed{index="T"} 0' in asked(f"{site}/metrics/", token)
    fill(ballast)
    if way == "workers":
        ledger.spawn("worker", "--concurrency=1", "--jobs=0")
    ledger.spawn("scheduler")

    def logged():
        return (ledger.folder / "processes.log").read_text().count("The close of T failed: database or disk is full")

    eventually(lambda: logged() >= 5 and mail_server.messages, seconds=60)
    [message] = mail_server.messages
    assert message["To"] == "olive@example.invalid"
    assert "The close of T failed" in message.get_content() and "disk is full" in message.get_content()
    [status] = json.loads(asked(f"{site}/api/v1/status/", token))["indices"]
    assert (status["status"], status["published_through"]) == ("failed", "2024-03-04")
    gauges = asked(f"{site}/metrics/", token)
    assert 'indexledger_failed{index="T"} 1' in gauges and "indexledger_disk_free_bytes 0.0" in gauges
    assert "T failed: database or disk is full" in ledger.refusal("calculate")

    os.remove(ballast)
    eventually(lambda: "indexledger_background_failures 0" in asked(f"{site}/metrics/", token))
    assert ledger.levels() == [1000, 1050]
    assert len(mail_server.messages) == 1
    ledger.run("verify")


@pytest.mark.thorough
def test_the_disk_fills_before_any_close_has_run(on_a_small_disk):
    ledger = on_a_small_disk
    token = ledger.run(*OPERATOR).out.split()[-1]
    ledger.start(prices=closes(d04=(100, 50)))
    site = ledger.serve("--workers=1", "--no-scheduler")
    assert 'indexledger_failed{index="T"} 0' in asked(f"{site}/metrics/", token)
    fill(ledger.home.parent / "ballast")
    ledger.spawn("scheduler")
    eventually(lambda: 'indexledger_failed{index="T"} 1' in asked(f"{site}/metrics/", token), seconds=60)


@pytest.mark.thorough
def test_a_command_says_which_disk_is_full(on_a_small_disk, install):
    small, roomy = on_a_small_disk, install()
    roomy.start()
    fill(small.home.parent / "ballast")
    assert f"The home folder, {small.home}, has 0 MB free" in small.refusal("levels", "T")
    assert f"{small.home.parent} has 0 MB free" in roomy.refusal("backup", small.home.parent / "nightly.tar.gz")


@pytest.mark.thorough
def test_a_file_in_the_inbox_outlasts_a_full_disk(on_a_small_disk):
    ledger, ballast = on_a_small_disk, on_a_small_disk.home.parent / "ballast"
    ledger.environment["INDEXLEDGER_SETTLE_SECONDS"] = "0"
    ledger.start(prices=closes(d04=(100, 50)))
    (ledger.folder / "vendor.yaml").write_text("feed: vendor\nfiles: '*.csv'\nkind: prices")
    ledger.run("record", ledger.folder / "vendor.yaml")
    ledger.run("receive")
    (ledger.home / "inbox/day.csv").write_text(closes(d05=(110, 50)) + "\n")
    os.utime(ledger.home / "inbox/day.csv", (0, 0))
    with ledger.connect() as other:  # as a server would, it keeps SQLite's journal open
        other.execute("SELECT 1 FROM events_event")
        fill(ballast)
        assert "No space left" in ledger.refusal("receive")
        os.remove(ballast)
        assert "day.csv: recorded" in ledger.run("receive").out
    other.close()


@pytest.fixture
def two(clock, ledger, office):
    """T and U each have a day to publish."""
    clock("2024-03-05 23:00")
    ledger.start(u=rules("U"), members=MEMBERS + "\n2024-03-04,U,A,add", prices=closes(d04=(100, 50)))
    ledger.run("calculate")
    ledger.record(prices=closes(d05=(110, 50)))
    return ledger


def broken(step, error):
    return patch(f"governance.close.{step}", Mock(side_effect=error))


def test_a_defect_in_a_close_is_shown_everywhere_until_it_is_mended(two, office, caplog):
    desk = office.operations[0]
    pages = ["/admin/", "/admin/closes/?status=failed", "/admin/closes/T/", "/admin/index/T/", "/admin/checklist/"]
    with broken("daily.replay", KeyError("oops")):
        sweep_once()
        assert "The close of T failed" in caplog.text and "Traceback" in caplog.text
        assert [page for page in pages if "KeyError" not in desk.get(page).text] == []
    assert [one["Subject"] for one in office.mail()] == ["The close of T failed, and 1 other task too"]
    assert [one["status"] for one in desk.get("/api/v1/status/").json()["indices"]] == ["failed", "failed"]
    sweep_once()
    assert two.levels() == [1000, 1050]
    assert [page for page in pages if "KeyError" in desk.get(page).text] == []


def test_a_failed_calculate_is_tried_again_though_there_is_no_news(two, office):
    sweep_once()
    with broken("daily.replay", KeyError("oops")):
        two.refusal("calculate")
    assert len(office.auditor.get("/api/v1/status/").json()["failures"]) == 2
    sweep_once()
    assert office.auditor.get("/api/v1/status/").json()["failures"] == []


def test_a_sweep_that_fails_on_and_off_is_mailed_once_for_each_incident(two, office, clock):
    def sweep(time, error=None):
        clock(f"2024-03-06 {time}")
        with broken("delivery.release_due", error), suppress(KeyError):
            sweep_once()
        return len(office.mail())

    assert sweep("01:00", KeyError("oops")) == 1
    assert "The sweep" in office.operations[0].get("/admin/").text
    assert [sweep("03:00", KeyError("oops")), sweep("03:20"), sweep("03:40", KeyError("oops"))] == [1, 1, 1]
    assert [sweep("04:00"), sweep("06:00", KeyError("oops"))] == [1, 2]


def test_a_failure_is_mailed_after_an_outage_of_the_mail_server(two, office, smtp, settings, clock):
    server = smtp()
    server.is_silent, settings.EMAIL_TIMEOUT = True, 0.2
    with broken("daily.replay", KeyError("oops")):
        sweep_once()
    smtp().is_silent = False
    clock("2024-03-05 23:02")
    sweep_once()
    [message] = server.messages
    assert "The close of U failed at 2024-03-05 23:00 UTC, and has since recovered" in message.get_content()


def test_a_damaged_record_of_failures_is_started_afresh(two, office, settings):
    (settings.HOME / "failures").write_bytes(b"nonsense")
    with broken("daily.replay", KeyError("oops")):
        sweep_once()
    assert len(office.auditor.get("/api/v1/status/").json()["failures"]) == 2


@pytest.mark.services
def test_a_dead_database_is_mailed_to_the_addresses_last_read_from_it(install, own_postgres, mail_server):
    ledger = install(DATABASE_URL=own_postgres.url, INDEXLEDGER_SWEEP_SECONDS="0.3")
    ledger.run(*OPERATOR)
    ledger.start(prices=closes(d04=(100, 50)))
    ledger.run("calculate")
    ledger.record(prices=closes(d05=(500, 50)))
    ledger.environment |= mail_server.environment
    ledger.spawn("scheduler")
    eventually(lambda: "T is held" in mail_server.subjects())
    own_postgres.kill()
    [message] = eventually(lambda: [one for one in mail_server.messages if " failed" in one["Subject"]], seconds=30)
    assert message["To"] == "olive@example.invalid"
