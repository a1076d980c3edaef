import pytest


@pytest.fixture(autouse=True)
def no_client_files(monkeypatch):
    """They would triple the time, and are tested elsewhere."""
    monkeypatch.setattr("governance.clients.files.bring_up_to_date", lambda days: {})
