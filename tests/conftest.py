import datetime as dt
import gc
import os

import pytest
from django.utils import timezone

from tests.support.installation import Installation, new_database
from tests.support.ledger import Ledger
from tests.support.office import Office


def pytest_configure():
    gc.set_threshold(100_000)  # as the servers do


def pytest_collection_modifyitems(items):
    for item in items:
        if "db" in item.fixturenames:
            item.add_marker("database")
        if item.path.parent.name == "browser" or "install" in item.fixturenames:  # real processes are slow to start
            item.add_marker("thorough")


@pytest.fixture
def ledger(db, tmp_path, settings):
    """An empty installation in this process."""
    settings.HOME = tmp_path / "home"
    settings.HOME.mkdir()
    return Ledger(tmp_path)


@pytest.fixture(scope="session")
def migrated_home(tmp_path_factory):
    empty = Installation(tmp_path_factory.mktemp("migrated"))
    empty.run("migrate")
    return empty.home


@pytest.fixture
def install(tmp_path, migrated_home):
    """Makes installations that run as real processes, on SQLite unless given other settings."""
    made = []

    def make(**environment):
        made.append(Installation(tmp_path / f"install-{len(made)}", migrated_home, **environment))
        return made[-1]

    yield make
    for installation in made:
        installation.stop_all()


def _service(name):
    if not os.environ.get(name):
        pytest.fail(f"Set {name} to run the service tests: see docs/development.md.")
    return os.environ[name]


@pytest.fixture(scope="session")
def migrated_database(tmp_path_factory):
    with new_database(_service("TEST_DATABASE_URL")) as url:
        Installation(tmp_path_factory.mktemp("template"), DATABASE_URL=url).run("migrate")
        yield url.rpartition("/")[2].partition("?")[0]


@pytest.fixture
def postgres_url(migrated_database):
    with new_database(_service("TEST_DATABASE_URL"), migrated_database) as url:
        yield url


@pytest.fixture
def broker(tmp_path):
    """The shared Redis, with a queue that no other test uses."""
    return {"REDIS_URL": _service("TEST_REDIS_URL"), "INDEXLEDGER_QUEUE": f"test-{os.urandom(6).hex()}"}


@pytest.fixture(params=["sqlite", pytest.param("postgresql", marks=pytest.mark.services)])
def on_each_database(request, install):
    return install(DATABASE_URL=request.getfixturevalue("postgres_url")) if request.param == "postgresql" else install()


@pytest.fixture
def office(ledger, settings):
    settings.EMAIL_BACKEND = "governance.mail.FolderBackend"
    return Office(settings.HOME)


@pytest.fixture
def clock(monkeypatch):
    """clock("2024-03-05 21:00") sets the time, in UTC."""

    def set_to(text):
        monkeypatch.setattr(timezone, "now", lambda: dt.datetime.fromisoformat(text).replace(tzinfo=dt.UTC))

    return set_to
