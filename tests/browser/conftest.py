import os
import re
from contextlib import contextmanager

import pytest

from tests.support.browser import CHROMIUM, Site, chromium
from tests.support.installation import Installation

PATIENT = {"INDEXLEDGER_JOB_WAIT_SECONDS": "25"}


@contextmanager
def _site(ledger, passwords=None):
    if not CHROMIUM and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed")
    with chromium() as browser:
        yield (made := Site(ledger, browser, passwords))
    assert [fault for page in made.pages for fault in page.faults] == []


@pytest.fixture
def site(install):
    """An empty installation. Record into `site.ledger`, then `site.person("operations")` serves it and signs in."""
    with _site(install(**PATIENT)) as made:
        yield made


@pytest.fixture(scope="session")
def loaded_demo(tmp_path_factory):
    ledger = Installation(tmp_path_factory.mktemp("demo"))
    printed = ledger.run("demo", "--if-empty").out
    ledger.run("demo_ticks", "--batches", "1", "--seconds", "0")
    return ledger.home, dict(re.findall(r"^(\S+) +\S+ +(\S+) +\w{40}$", printed, re.MULTILINE))


@pytest.fixture
def demo(loaded_demo, tmp_path):
    home, passwords = loaded_demo
    ledger = Installation(tmp_path / "demo", home, **PATIENT)
    try:
        with _site(ledger, passwords) as made:
            yield made
    finally:
        ledger.stop_all()
