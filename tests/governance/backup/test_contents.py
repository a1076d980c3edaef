"""What a backup holds, and that an installation is the same after a restore."""

import datetime as dt
import os
import re
import subprocess
import tarfile
import threading
import uuid

import pytest
from django.apps import apps
from django.db import models
from django.test import Client
from django_otp.oath import totp
from django_otp.plugins.otp_totp.models import TOTPDevice

from config.running.ftp import own_certificate
from events import log
from events.models import Event, Original
from governance.accounts import spreadsheets
from governance.backup import home, inbox, tables
from governance.close.scheduler import sweep_once
from governance.models import Push
from tests.governance.push import servers
from tests.governance.push.test_pushing import a_round
from tests.governance.test_access import ROUTES, sign_in
from tests.support.factories import UserFactory, signed_in
from tests.support.installation import PROJECT, eventually
from tests.support.ledger import MEMBERS, closes, rules
from tests.support.office import Office


def files_in(folder):
    paths = (path for path in folder.rglob("*") if path.is_file())
    found = {str(path.relative_to(folder)): path for path in paths}
    return {
        name: (path.read_bytes(), path.stat().st_mode, path.stat().st_mtime_ns)
        for name, path in found.items()
        if name.partition("/")[0] not in {"locks", "limits", "failures", "uploads", "secret_key"}
    }


def rows():
    return {label: list(table.objects.order_by("pk").values()) for label, table in tables.backed_up().items()}


def names_in(file):
    with tarfile.open(file) as tar:
        return [member.name for member in tar if member.isfile()]


def test_every_table_is_rebuilt_backed_up_or_declared_disposable(ledger, file):
    ledger.start()
    ledger.run("backup", file)
    in_the_file = {name.removeprefix("tables/").removesuffix(".jsonl") for name in names_in(file) if "tables/" in name}
    every = {table._meta.label_lower: table for table in apps.get_models(include_auto_created=True)}
    rebuilt = {label for label, table in every.items() if tables.is_rebuilt(table)}
    assert sorted([*in_the_file, *rebuilt, *tables.DISPOSABLE, "events.event"]) == sorted(every)
    assert {"auth.user", "otp_totp.totpdevice", "governance.push", "governance.fileswritten"} <= in_the_file
    for label in in_the_file:  # no row may point to one that comes back with another id, or not at all
        targets = {field.related_model for field in every[label]._meta.concrete_fields if field.is_relation}
        assert {target._meta.label_lower for target in targets} <= in_the_file, label


def test_a_full_row_of_every_table_comes_back(ledger, tmp_path):
    """A column of a new type needs a sample here."""
    samples = {
        models.BooleanField: True,
        models.IntegerField: 7,
        models.ForeignKey: 7,
        models.GenericIPAddressField: "127.0.0.1",
        models.CharField: "é",
        models.TextField: "two\nlines\t\\",
        models.DateTimeField: dt.datetime(2024, 3, 5, 21, 0, 0, 123456, dt.UTC),
        models.DateField: dt.date(2024, 3, 5),
        models.UUIDField: uuid.UUID(int=7),
        models.JSONField: {"a": [1]},
    }
    for table in tables.backed_up().values():
        values = {
            field.attname: next(sample for kind, sample in samples.items() if isinstance(field, kind))
            for field in table._meta.concrete_fields
        }
        table.objects.bulk_create([table(**values)])
    before = rows()
    tables.dump(tmp_path / "tables")
    tables.load(tmp_path / "tables")  # it empties them first
    assert rows() == before
    assert all(before.values())


def test_all_that_the_source_puts_in_the_home_folder_is_backed_up_or_declared_disposable():
    apps = ("config", "events", "indices", "calculations", "governance")
    source = "".join(path.read_text() for app in apps for path in (PROJECT / app).rglob("*.py"))
    names = set(re.findall(r'(?<!tarball\.)HOME(?:\)? / "|, "|\}/)([^"/]+)', source))
    assert {"keys", "files", "limits", "sources"} <= names
    assert [name for name in names if not home.is_among(name, (*home.BACKED_UP, *home.DISPOSABLE))] == []


def test_everything_is_as_it_was(ledger, until_it_is_lost, file, settings, tmp_path, clock):
    def answers():
        urls = [f"/api/v1/{url}".format(**ids) for url, (readers, _) in ROUTES.items() if "a" in readers]
        replies = {url: office.auditor.get(url) for url in urls if not re.search("schema|docs|pdf", url)}
        return {url: (reply.status_code, reply.getvalue()) for url, reply in replies.items()}

    clock("2024-03-08 12:00")
    with until_it_is_lost():
        office = Office(settings.HOME)
        ledger.start(u=rules("U"), members_u=MEMBERS.replace(",T,", ",U,") + "\n2024-03-04,U,C,add")
        signed_in("client", indices=["T"])
        ledger.record(prices=closes(d04=(100, 50, 25), d05=(110, 50, 25)))
        ledger.run("calculate")
        ledger.correct(prices=closes(d05=(120,)))
        ledger.run("calculate")
        office.decide("restate", index="T")
        ledger.record(prices=closes(d06=(120, 50, 50)))
        assert "C moved by 100%" in ledger.refusal("calculate")
        sweep_once()
        upload = office.upload("actions.csv", "ex_date,security,action,amount\n2024-03-21,A,dividend,1")
        ids = {"proposal": upload.json()["proposal"], "source": Original.objects.earliest("digest").digest}
        for name in spreadsheets.CONTENTS:
            ids[name] = spreadsheets.issue_link(office.auditor.user, "T", name, log.SYSTEM).partition("?")[2]
        key = TOTPDevice.objects.create(user=office.auditor.user, confirmed=True).bin_key
        own_certificate("localhost", None, print)
        sweep_once()
        before, head, kept = answers(), log.head(), rows()
        assert ledger.run("backup", file).out == f"{head}\n"

    assert file.stat().st_mode & 0o777 == 0o600
    assert ledger.run("restore", file).out == f"{head}\n"
    assert rows() == kept
    assert files_in(settings.HOME) == files_in(tmp_path / "lost")
    assert (settings.HOME / "files/T/2024-03-05/v2").is_dir()
    assert (settings.HOME / "secret_key").read_text() == settings.SECRET_KEY
    assert answers() == before
    assert sum(status == 200 for status, _ in before.values()) > 25
    assert Client().get(f"/api/v1/sheets/T/levels/?{ids['levels']}").status_code == 200
    assert ledger.run("verify").out == f"{head}\n"

    assert any("restate" in message["Subject"].lower() for message in office.mail())
    sweep_once()
    assert (log.head(), files_in(settings.HOME)) == (head, files_in(tmp_path / "lost"))  # no e-mail, and no version

    settings.REQUIRE_OTP = True
    browser = sign_in(office.auditor.user)
    assert browser.get("/admin/log/").status_code == 302
    browser.post("/admin/code/", {"code": f"{totp(key):06}"})
    assert browser.get("/admin/log/").status_code == 200
    assert UserFactory(role="auditor").pk > office.auditor.user.pk

    [hold] = [one for one in office.proposals(index="U") if one["kind"] == "hold"]
    assert office.vote(office.committee[0], hold["id"], "release", reason="It did double").status_code == 201
    ledger.record(prices=closes(d07=(130, 50, 50)))
    ledger.attempt("calculate", "T")
    assert ledger.levels() == [1000, 1100, 1100, 1150]  # (1000 × A + 100,000) / 200


@pytest.mark.thorough
def test_what_was_pushed_is_not_pushed_again_and_what_waited_is(ledger, until_it_is_lost, file, tmp_path, monkeypatch):
    for name, value in servers.SECRETS.items():
        monkeypatch.setenv(name, value)
    steps, calls = [], []
    with servers.sftp(tmp_path / "theirs", steps) as sftp, servers.webhook(calls, [500]) as webhook:
        with until_it_is_lost():
            ledger.start(prices=closes(d04=(100, 50)))
            fund, chief = signed_in("client", indices=["T"]).user, signed_in(None, is_superuser=True)
            for kind, keys in (("sftp", sftp), ("webhook", webhook)):
                chief.post(f"/admin/accounts/{fund.pk}/push/{kind}/", keys | {"do": "save"})
            ledger.run("calculate")
            a_round()
            assert (("rename", "T_holidays_2024.tsv") in steps, len(calls)) == (True, 1)
            ledger.run("backup", file)
        ledger.run("restore", file)
        steps.clear()
        Push.objects.filter(status="failing").update(next_try="2024-01-01T00:00Z")
        ledger.record(prices=closes(d05=(110, 50)))
        ledger.run("calculate")
        a_round()
    assert {name[:13] for step, name in steps if step == "rename"} == {"T_20240305_v1"}
    assert len(calls) == 3
    assert calls[0][2] == calls[1][2] != calls[2][2]


def test_files_that_are_written_during_a_backup_are_left_out(ledger, until_it_is_lost, file, settings, monkeypatch):
    def publish_more(*_):
        ledger.record(actions="ex_date,security,action,amount\n2024-03-07,A,dividend,1", prices=closes(d05=(110, 50)))
        ledger.run("calculate")
        assert files_in(settings.HOME)[weekly] != before[weekly]

    weekly = "files/T/T_actions_2024-W10.tsv"
    with until_it_is_lost():
        ledger.start(prices=closes(d04=(100, 50)))
        ledger.run("calculate")
        os.utime(settings.HOME / "files/T/2024-03-04/v1", (4e9, 4e9))  # by a clock that was wrong
        before = files_in(settings.HOME)
        monkeypatch.setattr(inbox, "drop_unfinished", publish_more)  # the step before the files are packed
        ledger.run("backup", file)
    ledger.run("restore", file)
    assert files_in(settings.HOME) == before


def test_the_inbox_is_kept_and_read_after_a_restore(ledger, until_it_is_lost, file, settings, tmp_path):
    (tmp_path / "feed.yaml").write_text("feed: eod\nfiles: 'eod*.csv'\n")
    odd = "in\nbox\\ é.csv"
    with until_it_is_lost():
        ledger.start(prices=closes(d04=(100, 50)))
        ledger.run("record", tmp_path / "feed.yaml")
        for folder in ("eod", ".queue/1-aa/eod"):
            (settings.HOME / "inbox" / folder).mkdir(parents=True)
        (settings.HOME / "inbox" / odd).write_text("nonsense\n")
        ledger.attempt("receive")
        (settings.HOME / "inbox/.queue/1-aa/eod/eod5.csv").write_text(closes(d05=(110, 50)) + "\n")
        (settings.HOME / "inbox/eod6.csv").write_text(closes(d06=(120, 50)) + "\n")
        (settings.HOME / "inbox/eod7.csv.part").write_text("date,secu")
        (settings.HOME / "notes.txt").write_text("Mine")
        assert "notes.txt in the home folder is not indexledger's" in ledger.run("backup", file).err
    ledger.run("restore", file)
    assert sorted(os.listdir(settings.HOME / "inbox")) == [".queue", "_set-aside", "eod", "eod6.csv"]
    assert [path.name for path in settings.HOME.glob("inbox/_set-aside/*/*")] == [odd]
    ledger.run("receive")
    assert ledger.calculated() == [1000, 1050, 1100]
    subprocess.run(["tar", "-xzf", file], cwd=tmp_path / "lost", check=True)
    subprocess.run(["sha256sum", "--check", "--strict", "--quiet", "SHA256SUMS"], cwd=tmp_path / "lost", check=True)


def test_half_of_an_arriving_file_is_left_out(ledger, file, settings):
    def finish_it():
        eventually((settings.HOME / ".backup/tables").exists)
        arriving.write_text(closes(d04=(100, 50)))

    ledger.start()
    settings.SETTLE_SECONDS = 60
    arriving = settings.HOME / "inbox/eod.csv"
    arriving.parent.mkdir()
    arriving.write_text(closes(d04=(10,)))
    threading.Thread(target=finish_it).start()
    assert "eod.csv in the inbox was still being written" in ledger.run("backup", file).err
    assert "home/inbox/eod.csv" not in names_in(file)
    settings.SETTLE_SECONDS = 0.02
    ledger.run("backup", file)
    assert "home/inbox/eod.csv" in names_in(file)


def test_a_folder_gets_a_file_named_by_the_time(ledger, tmp_path, clock):
    clock("2024-03-05 21:00")
    (tmp_path / "kept").mkdir()
    ledger.start()
    ledger.run("backup", tmp_path / "kept")
    assert os.listdir(tmp_path / "kept") == ["indexledger-20240305T210000Z.tar.gz"]


@pytest.mark.parametrize("name", ["indexledger.sqlite3", "secret_key", "files/x.tar.gz"])
def test_a_backup_is_not_written_among_the_installations_files(ledger, settings, name):
    assert "somewhere else" in ledger.refusal("backup", settings.HOME / name)


def test_a_home_folder_with_no_signing_key_replaces_no_backup_unless_told_to(ledger, file, settings, tmp_path):
    ledger.start(prices=closes(d04=(100, 50)))
    ledger.run("calculate")
    ledger.run("backup", file)
    earlier = file.read_bytes()
    settings.HOME = tmp_path / "mistyped"
    settings.HOME.mkdir()
    assert "Is INDEXLEDGER_HOME that of the installation?" in ledger.refusal("backup", file)
    assert file.read_bytes() == earlier
    assert "is missing or damaged, so it is left out" in ledger.run("backup", file, "--without-key").err
    assert not [name for name in names_in(file) if name.endswith(".key")]


def test_a_backup_that_fails_leaves_the_earlier_one(ledger, file, settings):
    ledger.start()
    ledger.run("backup", file)
    earlier, beside = file.read_bytes(), os.listdir(file.parent)
    assert "No such file" in ledger.refusal("backup", file.parent / "absent/backup.tar.gz")
    last = Event.objects.latest("position")
    last.position += 1
    last.save(force_insert=True)
    assert "does not match its hash" in ledger.refusal("backup", file)
    assert (file.read_bytes(), os.listdir(file.parent)) == (earlier, beside)
    assert not (settings.HOME / ".backup").exists()
