"""Jobs on a real server, worker and browser."""

import os
import sys

import pytest

from tests.support.browser import CHROMIUM, chromium, sign_in
from tests.support.installation import answers, eventually, free_port
from tests.support.ledger import closes
from tests.support.visitor import add_account

pytestmark = pytest.mark.skipif(not CHROMIUM and not os.environ.get("CI"), reason="Chromium is not installed")

# The real command, but the whole log is not read past its third event while the home folder has a file "hold".
HELD = """
import os, time
from config.cli import main
from events import progress
tracked = progress.tracked
def held(items, name, unit="", total=None):
    for number, item in enumerate(tracked(items, name, unit, total)):
        while unit == "events" and number == 3 and os.path.exists(os.environ["INDEXLEDGER_HOME"] + "/hold"):
            time.sleep(0.05)
        yield item
progress.tracked = held
main()
"""


def spawn_held(ledger, *arguments):
    return ledger.spawn(command=[sys.executable, "-c", HELD, *arguments])


def prepared(ledger):
    """The server's address, and an auditor's password."""
    ledger.start(prices=closes(d04=(100, 50), d05=(110, 50)))
    auditor = add_account(ledger, "ada", "auditor")
    bind = f"127.0.0.1:{free_port()}"
    spawn_held(ledger, "serve", "--bind", bind, "--no-scheduler")
    eventually(lambda: answers(f"http://{bind}/health/"))
    return f"http://{bind}", auditor.password


@pytest.mark.parametrize("scripts", [True, False])
def test_progress_and_then_the_download_with_no_broker(install, tmp_path, scripts):
    ledger = install()
    address, password = prepared(ledger)
    ledger.run("calculate")
    (hold := ledger.home / "hold").touch()
    with chromium() as browser:
        page = sign_in(browser, address, "ada", password, java_script_enabled=scripts)
        page.goto("/admin/assurance/?do=pack&index=T")
        page.wait_for_selector("label:has-text('Packing evidence') progress[value='3']")
        page.screenshot(path=tmp_path / "progress.png")
        hold.unlink()
        with page.expect_download() as download:
            page.click("text=Download T-evidence.jsonl")
        download.value.save_as(pack := tmp_path / "pack.jsonl")
    assert len(ledger.run("check_evidence", pack).rows) == 2
    assert page.faults == []


@pytest.mark.services
def test_a_close_passes_a_job_and_a_killed_job_starts_again(install, postgres_url, broker):
    ledger = install(DATABASE_URL=postgres_url, **broker)
    address, password = prepared(ledger)
    (hold := ledger.home / "hold").touch()
    with chromium() as browser:
        page = sign_in(browser, address, "ada", password)
        page.goto("/admin/assurance/?do=verify")
        page.wait_for_selector("text=Waiting for its turn")
        doomed = spawn_held(ledger, "worker", "--concurrency", "0", "--jobs", "1")
        page.wait_for_selector("text=Checking hashes", timeout=60_000)
        both = ledger.spawn("worker", "--concurrency", "1", "--jobs", "1")
        assert len(ledger.calculated()) == 2
        ledger.kill(doomed)
        hold.unlink()
        page.wait_for_selector("text=has stopped", timeout=60_000)
        page.click("text=Start again")
        page.wait_for_selector("text=The log is whole")
    both.terminate()
    both.wait(30)
    with pytest.raises(ProcessLookupError):  # the worker for jobs went with it
        os.killpg(both.pid, 0)
