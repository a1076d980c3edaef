import gc
import gzip
import hashlib

import pytest

from events.models import Event, Original
from events.reading import files
from events.storage.originals import path_of
from tests.support.ledger import closes

PRICES = closes(d04=(100, 50)) + "\r\n"
DIGEST = hashlib.sha256(PRICES.encode()).hexdigest()


@pytest.fixture
def file(ledger, tmp_path):
    ledger.start()
    (tmp_path / "prices.csv").write_bytes(PRICES.encode())
    return tmp_path / "prices.csv"


def test_an_auditor_gets_the_bytes_that_were_read_although_the_file_changed(ledger, office, file, monkeypatch):
    unpack = files.plain_files
    monkeypatch.setattr(files, "plain_files", lambda one: file.write_text(closes(d04=(7, 7))) and unpack(one))
    ledger.run("record", file)
    assert "100" in ledger.run("facts", "prices").out
    assert (
        f"/admin/sources/{DIGEST}"
        in office.auditor.get(f"/admin/log/{Event.objects.get(source_digest=DIGEST).pk}/").text
    )
    for prefix in ("/admin", "/api/v1"):
        reply = office.auditor.get(f"{prefix}/sources/{DIGEST}")
        assert reply.getvalue() == PRICES.encode()
        assert reply["Content-Disposition"] == 'attachment; filename="prices.csv"'
        assert office.auditor.get(f"{prefix}/sources/{'0' * 64}").status_code == 404


def test_dry_and_refused_runs_keep_nothing(ledger, file, settings):
    before = set(settings.HOME.glob("sources/*/*.gz"))
    ledger.run("record", file, "--dry-run")
    ledger.refusal("record", file, ledger.files(prices=closes(d04=(101, 50))))
    gc.collect()
    assert set(settings.HOME.glob("sources/*/*.gz")) == before
    assert not list(settings.HOME.glob("sources/.drafts/*/*.gz"))


def test_a_proposed_file_is_kept(ledger, office, file):
    text = "ex_date,security,action,amount\n2024-03-21,A,dividend,1\n"
    office.vote(office.operations[1], office.upload("actions.csv", text).json()["proposal"], "approve")
    digest = Event.objects.get(type="actions.recorded").source_digest
    assert office.auditor.get(f"/api/v1/sources/{digest}").getvalue() == text.encode()


@pytest.mark.parametrize(
    "content",
    [b"", b"junk", gzip.compress(b"other"), gzip.compress(PRICES.encode())[:-9]],
    ids=["empty", "junk", "another", "cut"],
)
def test_a_damaged_original_fails_verify_and_is_not_served(ledger, office, file, content):
    ledger.run("record", file)
    path_of(DIGEST).write_bytes(content)
    assert f"{DIGEST}.gz is damaged" in ledger.refusal("verify")
    assert office.auditor.get(f"/api/v1/sources/{DIGEST}").status_code == 409


def test_a_missing_original_fails_verify_only_if_it_was_kept_here(ledger, file):
    ledger.run("record", file)
    path_of(DIGEST).unlink()
    ledger.run("rebuild")
    assert f"{DIGEST}.gz is missing" in ledger.refusal("verify")
    ledger.run("record", file)
    ledger.run("verify")
    path_of(DIGEST).unlink()
    Original.objects.all().delete()
    ledger.run("verify")
