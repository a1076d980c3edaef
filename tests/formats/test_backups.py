"""A backup that was taken with a release must restore in every later one."""

from pathlib import Path

import pytest
from django.contrib.auth.models import User
from django.test import Client

from governance.backup.tarball import FORMAT
from tests.formats.make_backup import TOKEN
from tests.support.ledger import closes


@pytest.mark.parametrize("number", range(1, FORMAT + 1))
def test_a_released_backup_restores_and_carries_on(ledger, settings, number):
    head = ledger.run("restore", Path(__file__).parent / f"backup-{number}.tar.gz").out
    assert ledger.run("verify").out == head
    assert User.objects.get(username="fund").check_password("correct horse battery")
    assert Client().get("/api/v1/indices/T/levels/", headers={"Authorization": f"Token {TOKEN}"}).status_code == 200
    assert sorted(path.name for path in settings.HOME.glob("files/T/2024-03-05/*")) == ["v1", "v2", "v3"]
    keys = list(settings.HOME.glob("keys/*"))
    ledger.record(prices=closes(d06=(130, 50)))
    assert ledger.calculated() == [1000, 1100, 1150]  # (1000 × A + 100,000) / 200
    assert list(settings.HOME.glob("keys/*")) == keys != []
