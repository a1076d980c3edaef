"""Signed heads and keys, as clients, staff and auditors meet them."""

import json
import os
import re
import shutil
import subprocess
from dataclasses import replace

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey
from django.db import transaction
from django.test import Client

from events import log
from events.errors import Refusal
from events.models import Event
from events.schemas.chain import GENESIS, Anchor, Entry, canonical
from events.signing import private_keys, record, signer
from events.signing.checking import Signatures
from events.signing.schemas import head_text
from governance.close.scheduler import behind, sweep_once
from governance.models import Announcement
from governance.proposals.previews import Basis
from tests.support.factories import signed_in
from tests.support.installation import PROJECT
from tests.support.ledger import MEMBERS, closes, rules

PRICES = closes(d04=(100, 50), d05=(110, 50))
TWO_INDICES = {"u": rules("U"), "members": f"{MEMBERS}\n2024-03-04,U,A,add"}


@pytest.fixture
def published(ledger):
    ledger.start(prices=PRICES)
    ledger.run("calculate")
    return ledger


def manifests(home, day="2024-03-05", code="T"):
    return sorted((home / "files" / code / day).glob("v*/*_manifest.json"))


def head_in(manifest):
    return json.loads(manifest.read_text())["signed_head"]


def positions(type):
    return list(Event.objects.filter(type=type).order_by("position").values_list("position", flat=True))


def check(key, text, signature):
    Ed25519PublicKey.from_public_bytes(bytes.fromhex(key)).verify(bytes.fromhex(signature), text.encode())


def public_keys():
    return Client().get("/api/v1/keys/").json()["results"]


def next_day(ledger, day="d06"):
    ledger.record(prices=closes(**{day: (120, 50)}))
    ledger.run("calculate")


def test_openssl_checks_a_manifest_exactly_as_the_docs_say(published, settings, tmp_path):
    [recipe] = re.findall(r"```sh\n(unhex.*?)```", (PROJECT / "docs/proof.md").read_text(), re.DOTALL)
    [manifest], [key] = manifests(settings.HOME), public_keys()
    given = {name.upper(): str(value) for name, value in head_in(manifest).items()} | {"KEY": key["key"]}

    def holds(**changed):
        return subprocess.run(["sh", "-ec", recipe], env=os.environ | given | changed, cwd=tmp_path).returncode == 0

    assert (holds(), holds(HASH=GENESIS), holds(POSITION="1")) == (True, False, False)
    assert Event.objects.get(position=given["POSITION"]).hash == given["HASH"]
    assert int(given["POSITION"]) >= positions("levels.published")[-1]


def test_a_group_of_closes_shares_one_signed_head_which_wakes_nothing(ledger, settings):
    ledger.start(prices=PRICES, **TWO_INDICES)
    assert public_keys() == []
    assert signer.sign("indexledger test") is None
    sweep_once()
    assert (len(positions("levels.published")), len(positions("head.signed"))) == (2, 1)
    head = log.head()
    sweep_once()
    assert log.head() == head
    basis = Basis.now()
    log.append(log.SYSTEM, signer.next_key())
    assert (behind(Event.objects.get(position=1).recorded_at), Basis.now()) == (set(), basis)


def test_a_restatement_and_a_withdrawal_are_signed_and_a_rebuild_changes_no_head(published, office, settings):
    next_day(published)
    published.correct(prices=closes(d05=(111,)))
    published.run("withdraw", "prices", "2024-03-06", "A", "--reason", "A holiday")
    published.record(sessions="calendar,date,status\nXNYS,2024-03-06,closed")
    published.run("calculate")
    office.decide("restate")
    sweep_once()
    restated = positions("levels.published")[-1]
    heads = [head_in(manifests(settings.HOME, day)[-1]) for day in ("2024-03-05", "2024-03-06")]
    assert json.loads(manifests(settings.HOME, "2024-03-06")[-1].read_text())["withdrawn"]
    assert [head["position"] for head in heads] == [restated, restated]
    assert head_in(manifests(settings.HOME)[0])["position"] < restated
    assert "Signed heads checked: 3." in published.run("verify").err

    before = sorted((settings.HOME / "files").rglob("*_manifest.json"))
    published.run("rotate_key", "--reason", "Yearly")
    published.run("rebuild")
    sweep_once()
    assert sorted((settings.HOME / "files").rglob("*_manifest.json")) == before
    shutil.rmtree(settings.HOME / "files")
    published.run("files", "T", "--date", "2024-03-05")
    assert head_in(manifests(settings.HOME)[0]) == heads[0]


def test_the_api_gives_signed_heads_and_answers_for_anchors(ledger, settings):
    ledger.start(prices=PRICES)
    fund = signed_in("client", indices=["T"])
    assert fund.get("/api/v1/heads/latest/").status_code == 404
    assert fund.get("/api/v1/indices/T/levels/latest/").json()["signed_head"] is None
    ledger.run("calculate")
    held = head_in(manifests(settings.HOME)[0])
    new_key = ledger.run("rotate_key", "--reason", "Yearly").out.strip()
    assert fund.get("/api/v1/indices/T/levels/latest/").json()["signed_head"] == held
    newest = fund.get("/api/v1/heads/latest/").json()
    check(new_key, f"indexledger head {newest['position']}:{newest['hash']}", newest["signature"])

    def ask(position, hash):
        return fund.get(f"/api/v1/anchors/{position}:{hash}/")

    assert ask(held["position"], held["hash"]).json()["in_log"] is True
    assert ask(held["position"], newest["hash"]).json()["in_log"] is False
    assert ask(10**12, held["hash"]).json()["in_log"] is False
    for position, hash in ((1, "abc"), ("9" * 5000, GENESIS)):
        assert "is not an anchor" in ask(position, hash).json()["detail"]


def test_a_rotation_is_endorsed_announced_once_and_keeps_its_secrets(
    ledger, office, settings, tmp_path, django_capture_on_commit_callbacks
):
    ledger.start(prices=PRICES, **TWO_INDICES)
    fund = signed_in("client", indices=["T", "U"])
    ledger.run("calculate")
    [old_file] = (settings.HOME / "keys").iterdir()
    secrets = [old_file.read_text().strip()]
    assert "Give a reason" in ledger.refusal("rotate_key", "--reason", " ")
    with django_capture_on_commit_callbacks(execute=True):
        signed_in(None, is_superuser=True).post("/admin/keys/", {"reason": "A laptop was stolen"})
    old, new = public_keys()
    check(old["key"], f"indexledger key {new['key']}", new["endorsement"])
    assert [(key["current"], key["unendorsed"]) for key in (old, new)] == [(False, False), (True, False)]
    [new_file] = (settings.HOME / "keys").iterdir()
    assert (new_file.stem, new_file.stat().st_mode & 0o777) == (new["key"], 0o600)
    check(new["key"], "indexledger test", signer.sign("indexledger test").signature)

    next_day(ledger)
    sweep_once()
    assert head_in(manifests(settings.HOME, "2024-03-06")[0])["key"] == new["key"]
    assert [mail["Subject"] for mail in office.mail() if "key" in mail["Subject"]] == ["A new signing key"]
    told = [fund.get("/api/v1/announcements/").text, Client().get("/site/keys/").text]
    assert all(new["key"] in text and "laptop" not in text for text in told)
    assert Announcement.objects.count() == 2
    ledger.run("verify")
    ledger.run("export_log", tmp_path / "log.jsonl")
    ledger.run("evidence", "T", tmp_path / "pack.jsonl")
    secrets.append(new_file.read_text().strip())
    outside = [path for path in tmp_path.rglob("*") if path.is_file() and path != new_file]
    assert [path for path in outside for secret in secrets if secret.encode() in path.read_bytes()] == []


@pytest.mark.parametrize("content", [None, b"\xff\xfe", b"ab" * 32], ids=["missing", "garbled", "another key"])
def test_a_lost_key_is_replaced_once_and_everybody_is_told(published, office, settings, content):
    [file] = (settings.HOME / "keys").iterdir()
    if content:
        file.write_bytes(content)
    else:
        file.unlink()
        assert "is not in the home folder" in office.operations[0].get("/admin/").text
    assert signer.sign("indexledger test") is None
    next_day(published)
    next_day(published, "d07")
    sweep_once()
    assert published.levels() == [1000, 1050, 1100, 1100]
    assert [key["unendorsed"] for key in public_keys()] == [False, True]
    assert sum("no endorsement" in mail["Subject"] for mail in office.mail()) == 1
    assert "with no endorsement" in office.operations[0].get("/admin/").text
    assert "Not endorsed" in Client().get("/site/keys/").text
    assert "has not endorsed it" in Announcement.objects.get(status="released").text
    assert f"Event {positions('key.introduced')[1]} introduces a key that" in published.run("verify").err


def test_a_key_that_cannot_be_read_for_now_is_not_replaced(published, settings):
    [file] = (settings.HOME / "keys").iterdir()
    kept = file.rename(settings.HOME / "kept")
    file.mkdir()  # which even root cannot read
    published.record(prices=closes(d06=(120, 50)))
    assert "Cannot read the signing key" in published.refusal("calculate")
    assert published.levels() == [1000, 1050]
    file.rmdir()
    kept.rename(file)
    assert published.calculated() == [1000, 1050, 1100]
    assert len(public_keys()) == 1


def test_a_rotation_that_is_rolled_back_leaves_the_old_key(published, django_capture_on_commit_callbacks):
    before = public_keys()
    with django_capture_on_commit_callbacks(execute=True), transaction.atomic():
        published.run("rotate_key", "--reason", "Yearly")
        transaction.set_rollback(True)
    next_day(published)
    assert public_keys() == before
    assert record.newest_head().key == before[0]["key"]


def test_a_log_of_the_first_release_is_signed_from_its_next_publication(ledger, settings):
    ledger.run("restore_log", PROJECT / "tests/formats/version-1.jsonl")
    assert "Signed heads checked: 0." in ledger.run("verify").err
    ledger.run("files", "T", "--date", "2024-03-05")
    assert head_in(manifests(settings.HOME)[0]) is None
    assert "holds no signed head" in ledger.refusal("verify", "--anchor", manifests(settings.HOME)[0])
    ledger.record(prices=closes(d07=(230, 50)))
    ledger.run("calculate")
    assert [key["unendorsed"] for key in public_keys()] == [False]
    ledger.run("verify", "--anchor", manifests(settings.HOME, "2024-03-07")[0])


def rechained(entries, change):
    """The log as a forger would leave it. `change` takes an entry and the head before it, and may give None."""
    head = Anchor()
    for entry in entries:
        if changed := change(entry, head):
            changed = replace(changed, position=head.position + 1).after(head.hash)
            head = Anchor(changed.position, changed.hash)
            yield changed


def with_fields(entry, **fields):
    return replace(entry, payload=canonical(json.loads(entry.payload) | fields))


def test_verify_refuses_each_kind_of_false_signature(published):
    published.run("rotate_key", "--reason", "Yearly")
    next_day(published)
    first, _, last = positions("head.signed")
    rotation, stranger = positions("key.introduced")[1], private_keys.create()

    def by_a_stranger(entry, head):
        return with_fields(entry, key=stranger, signature=private_keys.sign(stranger, head_text(head)))

    def refusal(position, change):
        signatures = Signatures()
        with pytest.raises(Refusal) as refused:
            for entry in rechained(
                log.read(), lambda one, head: change(one, head) if one.position == position else one
            ):
                signatures.read(entry)
            signatures.finish()
        return str(refused.value)

    assert "was rewritten" in refusal(1, lambda entry, _: replace(entry, actor="somebody"))
    assert "false signature" in refusal(last, lambda entry, _: with_fields(entry, signature="00" * 64))
    assert "false signature" in refusal(last, lambda entry, _: with_fields(entry, signature="not hex"))
    assert "not the current one" in refusal(last, by_a_stranger)
    assert "did not sign" in refusal(rotation, lambda entry, _: with_fields(entry, key=stranger))
    assert all("has no signed head" in refusal(position, lambda *_: None) for position in (first, last))


@pytest.mark.thorough
def test_a_manifest_exposes_a_history_that_the_operator_rewrote_and_signed_again(
    published, install, settings, tmp_path
):
    def forge(entry, head):
        if entry.type == "head.signed":
            return with_fields(entry, **vars(signer.sign_head(head)))
        return replace(entry, actor="somebody else") if entry.type == "prices.recorded" else entry

    forged: list[Entry] = list(rechained(log.read(), forge))
    header = {"indexledger": "log", "format": 2, "head": f"{forged[-1].position}:{forged[-1].hash}"}
    (export := tmp_path / "forged.jsonl").write_text("\n".join([json.dumps(header), *map(Entry.to_line, forged)]))
    auditor, [manifest] = install(), manifests(settings.HOME)
    assert "is not in the home folder" in auditor.run("restore_log", export).err
    assert "Signed heads checked: 1." in auditor.run("verify").err  # by itself, it is flawless
    assert "The log was rewritten" in auditor.refusal("verify", "--anchor", manifest)
    published.run("verify", "--anchor", manifest)

    (made_up := tmp_path / "made-up.json").write_text(json.dumps(head_in(manifest) | {"hash": GENESIS}))
    assert "proves nothing" in published.refusal("verify", "--anchor", made_up)


@pytest.mark.thorough
def test_racing_processes_agree_on_one_key_and_the_client_follows_it(on_each_database):
    import indexledger

    server = on_each_database
    server.start(prices=PRICES, **TWO_INDICES)

    def race(*commands):
        assert [process.wait() for process in [server.spawn(*command) for command in commands]] == [0] * len(commands)
        found = server.sql("SELECT payload FROM events_event WHERE type = 'key.introduced' ORDER BY position")
        return [json.loads(payload) for (payload,) in found]

    both = ("calculate", "T"), ("calculate", "U")
    [lost] = race(*both)
    shutil.rmtree(server.home / "keys")
    server.record(prices=closes(d06=(120, 50)))
    _, second = race(*both)
    server.record(prices=closes(d07=(120, 50)))
    *_, third = keys = race(*both, ("rotate_key", "--reason", "Yearly"))
    assert [bool(key["endorsement"]) for key in keys] == [False, False, True]
    assert [file.stem for file in (server.home / "keys").iterdir()] == [third["key"]]
    server.run("verify", "--anchor", manifests(server.home)[0])

    token = server.run("adduser", "fund", "--role", "client").out.splitlines()[-1]
    client = indexledger.Client(server.serve(), token)
    head = client.signed_head(trusted_key=second["key"])
    assert head["key"] == third["key"]
    assert (client.has_anchor(head), client.has_anchor(f"{head['position']}:{GENESIS}")) == (True, False)
    with pytest.raises(indexledger.ClientError, match="no endorsement ties"):
        client.signed_head(trusted_key=lost["key"])
