from contextlib import contextmanager

import pytest
from django.db import transaction

from calculations.facts.stored import forget_loaded_facts


@pytest.fixture
def until_it_is_lost(ledger, settings, tmp_path):
    """What is done inside is gone afterwards: the database and the home folder are empty again."""

    @contextmanager
    def installation():
        with transaction.atomic():
            yield
            transaction.set_rollback(True)
        forget_loaded_facts()
        settings.HOME.rename(tmp_path / "lost")
        settings.HOME.mkdir()

    settings.SETTLE_SECONDS = 0
    settings.EMAIL_BACKEND = "governance.mail.FolderBackend"
    return installation


@pytest.fixture
def file(tmp_path):
    return tmp_path / "backup.tar.gz"
