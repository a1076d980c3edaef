"""An operator's slips: a mistyped setting or path, the wrong file, and a disk that was left to fill."""

import json
import subprocess
import sys
from urllib.error import HTTPError
from urllib.request import Request, urlopen

import pytest

from tests.faults.test_background_failures import OPERATOR, fill, on_a_small_disk  # noqa: F401
from tests.support.installation import PROJECT
from tests.support.ledger import closes


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("INDEXLEDGER_SWEEP_SECONDS", "30s"),
        ("INDEXLEDGER_SWEEP_SECONDS", "-1"),
        ("INDEXLEDGER_SETTLE_SECONDS", "nan"),
        ("REDIS_URL", "127.0.0.1:1"),
    ],
)
def test_a_mistyped_setting_is_named(tmp_path, name, value):
    environment = {"INDEXLEDGER_HOME": str(tmp_path), name: value}
    done = subprocess.run(
        [sys.executable, PROJECT / "manage.py", "--version"], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 1
    assert done.stderr.startswith(f"{name} must ")


def test_a_backup_of_the_wrong_home_does_not_replace_a_good_one(ledger, tmp_path):
    (file := tmp_path / "nightly.tar.gz").write_text("last night's")
    assert "The log is empty" in ledger.refusal("backup", file)
    assert file.read_text() == "last night's"


def test_a_backup_to_a_missing_folder_makes_no_file_of_its_name(ledger, tmp_path):
    ledger.start()
    assert "There is no folder" in ledger.refusal("backup", f"{tmp_path}/backups/")
    assert not (tmp_path / "backups").exists()


def test_restore_log_does_not_call_a_backup_damaged(ledger):
    assert "A backup is read by restore" in ledger.refusal("restore_log", PROJECT / "tests/formats/backup-1.tar.gz")


@pytest.mark.thorough
def test_those_who_write_to_a_full_disk_are_told_so(on_a_small_disk):  # noqa: F811
    ledger, ballast = on_a_small_disk, on_a_small_disk.home.parent / "ballast"
    token = ledger.run(*OPERATOR).out.split()[-1]
    ledger.start()
    site = ledger.serve("--workers=1", "--no-scheduler")
    part = 'Content-Disposition: form-data; name="file"; filename="prices.csv"'
    upload = Request(
        f"{site}/api/v1/imports/",
        f"--x\r\n{part}\r\n\r\n{closes(d04=(100, 50))}\r\n--x--\r\n".encode(),
        {"Authorization": f"Token {token}", "Content-Type": "multipart/form-data; boundary=x"},
    )
    with ledger.connect() as other:  # it keeps SQLite's journal open
        other.execute("SELECT 1 FROM events_event")
        fill(ballast)
        with pytest.raises(HTTPError) as refused:
            urlopen(upload, timeout=60)
        assert (refused.value.code, refused.value.headers["Retry-After"]) == (503, "5")
        assert "disk is full. Nothing was recorded" in json.load(refused.value)["detail"]
        assert f"The home folder, {ledger.home}, has 0 MB free" in ledger.refusal("backup", ledger.folder / "b.tar.gz")
    other.close()
    ballast.unlink()
    assert urlopen(upload, timeout=60).status == 201
