import os

import pytest

from tests.support.browser import CHROMIUM, Site, chromium


@pytest.fixture
def site(install):
    """An empty installation. Record into `site.ledger`, then `site.person("operations")` serves it and signs in."""
    if not CHROMIUM and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed")
    with chromium() as browser:
        yield (made := Site(install(INDEXLEDGER_JOB_WAIT_SECONDS="25"), browser))
    assert [fault for page in made.pages for fault in page.faults] == []
