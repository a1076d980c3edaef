import pytest

from tests.stories.desk import Desk


@pytest.fixture
def desk(ledger, settings):
    settings.EMAIL_BACKEND = "governance.mail.FolderBackend"
    return Desk(ledger, settings.HOME)
