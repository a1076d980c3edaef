import pytest

from tests.support.ledger import closes


@pytest.fixture
def inbox(ledger, office, settings):
    """Of an index that is published through 5 March."""
    settings.SETTLE_SECONDS = 0
    ledger.start(prices=closes(d04=(100, 50), d05=(101, 50)))
    ledger.run("calculate")
    (settings.HOME / "inbox").mkdir()
    return settings.HOME / "inbox"


@pytest.fixture
def feed(ledger, tmp_path):
    def record(keys="", name="eod", files="eod*.csv", run=ledger.run):
        (tmp_path / "feed.yaml").write_text(f"feed: {name}\nfiles: '{files}'\n{keys}\n")
        return run("record", tmp_path / "feed.yaml", "--correct", "--reason", "New")

    return record
