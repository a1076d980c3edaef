"""Packs that have passed through other hands: copied by an editor, or changed to claim more than they hold."""

import hashlib
import json
import shutil
from pathlib import Path

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from events import log
from events.signing import private_keys, signer
from events.signing.record import current_key
from governance.audit.packs.for_clients import client_pack_lines
from governance.audit.packs.layout import chain_lines
from tests.support.installation import PROJECT
from tests.support.ledger import closes
from tests.support.packs import lines_of, replace_once, seal_again, verified

OLD_PACK = PROJECT / "tests/formats/before-mends-evidence.jsonl"


@pytest.fixture
def pack(ledger, tmp_path):
    """The levels are 1000, 1050 and 1150."""
    ledger.start(prices=closes(d04=(100, 50), d05=(110, 50), d06=(120, 55)))
    ledger.run("calculate")
    ledger.run("evidence", "T", path := tmp_path / "pack.jsonl")
    return path


def write(pack, lines):
    pack.write_text("".join(json.dumps(line) + "\n" for line in lines))


def manifest_of(ledger, day):
    return Path(next(path for path in ledger.run("files", "T", "--date", day).out.split() if path.endswith(".json")))


def through_windows(source, copy):
    copy.write_bytes(b"\xef\xbb\xbf" + source.read_bytes().replace(b"\n", b"\r\n") + b"\r\n")
    return copy


def test_a_byte_order_mark_and_crlf_do_not_break_the_seal(pack, ledger, tmp_path):
    copy = through_windows(pack, tmp_path / "copy.jsonl")
    manifest = through_windows(manifest_of(ledger, "2024-03-06"), tmp_path / "manifest.json")
    assert verified(copy, "--manifest", manifest)[0] == 0
    assert ledger.run("check_evidence", copy) == ledger.run("check_evidence", pack)
    through_windows(OLD_PACK, copy)
    assert ledger.run("check_evidence", copy) == ledger.run("check_evidence", OLD_PACK)


@pytest.mark.thorough
def test_another_encoding_or_other_spacing_is_named_as_a_cause(pack, ledger):
    text = pack.read_text()
    pack.write_text(text, encoding="utf-16")
    assert "not UTF-8" in verified(pack)[1]
    assert "not UTF-8" in ledger.refusal("check_evidence", pack)
    pack.write_text(text.replace('": ', '":'))
    assert "edited or reformatted" in verified(pack)[1]


def test_the_verifier_shows_the_levels_that_it_proved_and_claims_no_other_days(pack, ledger):
    ledger.run("evidence", "T", pack, "--from", "2024-03-05", "--to", "2024-12-31")
    status, said = verified(pack)
    assert status == 0
    assert said.startswith("2024-03-05 USD 1050\n2024-03-06 USD 1150\nChecked:")
    assert "2024-12-31" not in said


def test_a_level_is_not_excused_its_workings_by_the_header(pack, ledger):
    write(pack, (line for line in lines_of(pack) if line.get("day") != "2024-03-05"))
    replace_once(pack, '"kind": "equity", "for"', '"kind": "blend", "for"')
    seal_again(pack)
    assert verified(pack) == (1, "FAILED: The USD price level of 2024-03-05 has no workings.\n")


def test_a_stripped_pack_does_not_pass_for_an_old_one(pack, ledger):
    header, *lines = lines_of(pack)
    del header["kind"], header["for"]
    write(pack, [header, *(line for line in lines if not line.keys() & {"day", "seal"})])
    assert "its seal was taken off" in ledger.refusal("check_evidence", pack)


def test_a_level_that_is_outside_the_chain_is_not_printed_as_published(pack, ledger):
    """Anybody can put a payload beside a true digest, and seal that with a key of their own."""
    ledger.record(prices=closes(d07=(120, 55)))
    digests = [entry.digest() for entry in log.read_through(log.head(), "Reading")]
    header, *lines = map(json.loads, client_pack_lines("T", None, None))
    *chain, _ = (line for line in lines if not line.keys() & {"day", "seal"})  # the last is the new close's digest
    publication = next(line for line in chain if line.get("type") == "levels.published")
    publication["payload"]["series"][0]["levels"][1] = "1100"
    digest = digests[publication["position"] - 1]
    chain[chain.index(publication)] = {
        "withheld": "levels.published",
        "digest": digest,
        "payload": publication["payload"],
    }
    stranger = Ed25519PrivateKey.generate()
    key = stranger.public_key().public_bytes_raw().hex()
    new_key = {"withheld": "key.introduced", "digest": digests[-1], "payload": {"key": key, "endorsement": ""}}
    write(pack, [header | {"kind": "blend"}, *chain, new_key])
    signature = stranger.sign(f"indexledger pack {hashlib.sha256(pack.read_bytes()).hexdigest()}".encode()).hex()
    write(pack, [*lines_of(pack), {"seal": {"key": key, "signature": signature}}])
    assert "only the seal vouches" in ledger.refusal("check_evidence", pack, "--anchor", log.head())


def test_a_pack_that_a_stranger_sealed_does_not_pass_with_the_true_manifest(pack, ledger):
    """With the true keys and signed heads left out, as any event may be, it still passes through the anchor."""
    manifest, head = manifest_of(ledger, "2024-03-06"), log.head()
    header, *lines = map(json.loads, client_pack_lines("T", None, None))
    true_key, workings = lines[-1]["seal"]["key"], [line for line in lines if "day" in line]
    entries = list(log.read_through(head, "Reading"))
    kept = {entry.position for entry in entries if entry.type == "levels.published"}
    shutil.rmtree(private_keys.folder())
    log.append(log.SYSTEM, signer.next_key())
    log.append(log.SYSTEM, signer.sign_head(log.head()))
    kept |= {head.position + 1, head.position + 2}
    chain = map(json.loads, chain_lines(log.read_through(log.head(), "Reading"), kept))
    write(pack, [header | {"head": str(log.head())}, *chain, *workings, {"seal": None}])
    seal_again(pack)

    said = ledger.run("check_evidence", pack, "--anchor", head).err
    assert "Not checked: whose key that is" in said
    assert "could hide a restatement" in said
    assert "not the trusted key" in ledger.refusal("check_evidence", pack, "--anchor", manifest)
    assert "not the trusted key" in ledger.refusal("check_evidence", pack, "--key", true_key)
    assert "--key is empty" in ledger.refusal("check_evidence", pack, "--key", "")
    assert "cannot be from that key" in ledger.refusal("check_evidence", OLD_PACK, "--key", true_key)
    confirmed = ledger.run("check_evidence", pack, "--anchor", manifest, "--key", current_key().key.upper())
    assert "whose key" not in confirmed.err


def test_no_pack_is_made_of_a_day_that_was_withdrawn(pack, ledger, office):
    fields = {"index": "T", "date": "2024-03-05", "price_source": "previous_close"}
    office.propose(office.committee[0], "/admin/decide/skip/", **fields)
    office.decide("approve")
    ledger.run("calculate")
    office.decide("restate")
    assert "no published level" in ledger.refusal("evidence", "T", pack, "--from", "2024-03-05", "--to", "2024-03-05")
    ledger.run("evidence", "T", pack, "--from", "2024-03-05")
    assert "2024-03-05" not in ledger.run("check_evidence", pack).out


def test_check_evidence_takes_a_manifest_and_says_what_its_anchor_does_not_fix(pack, ledger):
    assert "no anchor" in ledger.run("check_evidence", pack).err
    manifest = manifest_of(ledger, "2024-03-06")
    assert "others were given" not in ledger.run("check_evidence", pack, "--anchor", manifest).err
    ledger.record(prices=closes(d07=(120, 55)))
    ledger.run("calculate")
    ledger.run("evidence", "T", pack)
    position = json.loads(manifest.read_text())["signed_head"]["position"]
    assert f"publications after event {position}." in ledger.run("check_evidence", pack, "--anchor", manifest).err


@pytest.mark.thorough
def test_a_manifest_that_does_not_suit_an_honest_pack_gets_advice(pack, ledger):
    before = manifest_of(ledger, "2024-03-06")
    shutil.rmtree(private_keys.folder())
    ledger.record(prices=closes(d07=(120, 55)))
    ledger.run("calculate")
    assert "or the anchor is newer than the pack" in verified(pack, "--manifest", manifest_of(ledger, "2024-03-07"))[1]
    ledger.run("evidence", "T", pack)
    assert "confirm the new one and give it as --key" in verified(pack, "--manifest", before)[1]
