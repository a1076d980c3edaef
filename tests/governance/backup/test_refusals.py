"""A restore that is refused leaves nothing, and the next one works."""

import hashlib
import io
import os
import shutil
import tarfile

import pytest
from django.contrib.auth.models import User

from events.models import Event
from tests.support.factories import UserFactory
from tests.support.ledger import closes

LEVELS = "home/files/T/2024-03-04/v1/T_20240304_v1.SDL"


@pytest.fixture
def good(ledger, until_it_is_lost, file, settings):
    with until_it_is_lost():
        ledger.start(prices=closes(d04=(100, 50)))
        ledger.run("calculate")
        UserFactory(role="auditor")
        ledger.run("backup", file)
    (settings.HOME / "secret_key").write_text("its own")
    return file


def edited(file, changes, sums_too=False, link=None):
    """`changes` gives a member new bytes, a pair to replace in it, or None to remove it."""
    with tarfile.open(file) as tar:
        contents = {member.name: tar.extractfile(member).read() for member in tar if member.isfile()}
    for name, change in changes.items():
        contents[name] = contents[name].replace(*change) if isinstance(change, tuple) else change
    contents = {name: content for name, content in contents.items() if content is not None}
    if sums_too:
        del contents["SHA256SUMS"]
        lines = (f"{hashlib.sha256(content).hexdigest()}  {name}\n" for name, content in contents.items())
        contents["SHA256SUMS"] = "".join(lines).encode()
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w:gz", compresslevel=1) as tar:
        for name, content in contents.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            tar.addfile(member, io.BytesIO(content))
        if link:
            member = tarfile.TarInfo("home/files/link")
            member.type, member.linkname = link, "backup.json"
            tar.addfile(member)
    return packed.getvalue()


def assert_is_empty(home):
    assert not Event.objects.exists()
    assert not User.objects.exists()
    assert set(os.listdir(home)) - {"locks", "failures"} == {"secret_key"}
    assert (home / "secret_key").read_text() == "its own"


def test_a_bad_file_is_refused_with_its_cause(ledger, good, settings, tmp_path):
    whole, middle, outside = good.read_bytes(), good.stat().st_size // 2, tmp_path / "outside"
    for content, words in [
        (b"", "not an indexledger backup"),
        (b'{"indexledger": "log"}\n', "read by restore_log"),
        (whole[:5], "cut short"),
        (whole[:middle], "cut short"),
        (whole[:-4], "cut short"),
        (whole[:middle] + bytes(8) + whole[middle + 8 :], "damaged"),  # one changed bit may unpack to the same bytes
        (edited(good, {"backup.json": None}), "not an indexledger backup"),
        (edited(good, {"backup.json": (b'"format": 1', b'"format": 2')}), "format 2, from a later release"),
        (edited(good, {LEVELS: (b"1000", b"1001")}), "T_20240304_v1.SDL' does not match its checksum"),
        (edited(good, {LEVELS: None}), "it lacks 'home/files/T"),
        (edited(good, {"home/files/T/more": b""}), "not those that SHA256SUMS lists"),
        (edited(good, {"SHA256SUMS": None}), "no SHA256SUMS"),
        (edited(good, {f"./{LEVELS}": b""}), "twice"),
        (edited(good, {"../../outside": b""}, True), "unsafe"),
        (edited(good, {str(outside): b""}, True), "unsafe"),
        (edited(good, {}, link=tarfile.SYMTYPE), "unsafe"),
        (edited(good, {}, link=tarfile.LNKTYPE), "unsafe"),
        (edited(good, {"home/indexledger.sqlite3": b""}, True), "no backup by this release does"),
        (edited(good, {"log.jsonl": None}, True), "it lacks log.jsonl"),
        (edited(good, {"log.jsonl": (b"Alder", b"Elder")}, True), "does not match its hash"),
        (edited(good, {"backup.json": (b'"head": "', b'"head": "1')}, True), "does not end at the head"),
        (edited(good, {"tables/governance.new.jsonl": b""}, True), "table governance.new, from a later release"),
        (edited(good, {"tables/auth.user.jsonl": (b'"email"', b'"fax"')}, True), "column auth.user.fax"),
        (edited(good, {"tables/auth.user.jsonl": b"[]"}, True), "line 1, is not a row"),
    ]:
        (tmp_path / "bad").write_bytes(content)
        assert words in ledger.refusal("restore", tmp_path / "bad")
        assert_is_empty(settings.HOME)
    assert not outside.exists()
    assert "No such file" in ledger.refusal("restore", tmp_path / "absent")
    ledger.run("restore", good)
    assert ledger.levels() == [1000]
    assert "not empty: it already has events" in ledger.refusal("restore", good)


def test_another_installations_files_are_not_mixed_in_but_those_of_a_killed_restore_are(ledger, good, settings):
    shutil.copytree(good.parent / "lost/files", settings.HOME / "files")
    (settings.HOME / ".backup/tables").mkdir(parents=True)
    other = settings.HOME / "files/T/2024-03-05/v1/T_20240305_v1.SDL"
    other.parent.mkdir(parents=True)
    other.touch()
    assert "not empty: its home folder has files/T/2024-03-05" in ledger.refusal("restore", good)
    shutil.rmtree(other.parents[1])
    ledger.run("restore", good)
    ledger.run("verify")


def test_a_failure_at_the_last_step_takes_the_files_back(ledger, good, settings, monkeypatch):
    def fail():
        assert (settings.HOME / LEVELS.removeprefix("home/")).exists()
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "sync", fail)
        assert "No space left" in ledger.refusal("restore", good)
    assert_is_empty(settings.HOME)
    monkeypatch.setenv("INDEXLEDGER_SECRET_KEY", "another")
    assert "is not the backup's key" in ledger.run("restore", good).err
