"""The separate verifier. A and B, 1,000 and 2,000 shares at 100 and 50, start at 1000 with a divisor of 200."""

import ast
import hashlib
import json
import shutil
import sys

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from events import log
from events.signing import private_keys, signer
from events.signing.record import current_key
from governance.audit import verify_pack
from tests.support.installation import PROJECT
from tests.support.ledger import closes, rules
from tests.support.packs import lines_of, replace_once, seal_again, verified, workings_of


@pytest.fixture
def pack(ledger, tmp_path):
    ledger.start(t=rules(returns="[price, total]"), prices=closes(d04=(100, 50), d05=(110, 50), d06=(120, 55)))
    ledger.run("calculate")
    ledger.run("evidence", "T", path := tmp_path / "pack.jsonl")
    return path


def failure(pack, *options):
    status, said = verified(pack, *options)
    assert (status, said.count("\n")) == (1, 1), said
    assert said.startswith("FAILED: ")
    return said


def manifest_of(settings):
    return max((settings.HOME / "files/T").glob("*/v*/*_manifest.json"))


def test_the_command_gives_a_file_that_imports_only_the_standard_library_and_cryptography(ledger, tmp_path):
    ledger.run("verifier", file := tmp_path / "verify_pack.py")
    nodes = list(ast.walk(ast.parse(file.read_text())))
    modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    modules += [name.name for node in nodes if isinstance(node, ast.Import) for name in node.names]
    assert {module.partition(".")[0] for module in modules} - sys.stdlib_module_names == {"cryptography"}


def test_a_pack_is_proved_and_what_was_not_checked_is_said(pack, ledger, settings):
    status, said = verified(pack)
    checked, not_checked = said.split("Not checked:")
    assert status == 0
    assert "worked out to 14 decimals: 3\n" in checked
    assert "against the log's: 6\n" in checked
    for words in ("no trusted key", "no anchor", "total and net return: 3\n", "rules were applied"):
        assert words in not_checked
    status, said = verified(
        pack, "--key", current_key().key, "--anchor", log.head(), "--manifest", manifest_of(settings)
    )
    assert (status, "no trusted key" in said, "others were given" in said) == (0, False, False)
    assert "the publications after event 1\n" in verified(pack, "--anchor", f"1:{lines_of(pack)[1]['hash']}")[1]
    assert "Its workings give 3 price levels" in ledger.run("check_evidence", pack).err


def test_making_a_pack_records_nothing(pack, ledger):
    head = log.head()
    ledger.run("evidence", "T", pack)
    assert log.head() == head


CLOSE = '"closes": ["110", "50"]', '"closes": ["111", "50"]'
HOLDING = '"A": ["1000", "USD"]', '"A": ["1001", "USD"]'


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (CLOSE, "2024-03-05 is published as 1050, but works out at 1055.00000000000000"),
        (HOLDING, "2024-03-04 is published as 1000, but works out at 1000.50000000000000"),
        (('"divisor": "200"', '"divisor": "250"'), "works out at 800.00000000000000"),
        ((CLOSE[0], '"closes": ["112", "49"]'), "have A at 112, and the log at 110"),  # the level is the same
        (('"1000","1050"', '"1000","1051"'), "does not match its hash"),
        (("[110000000,", "[111000000,"), "does not match its hash"),
    ],
)
def test_one_changed_number_is_caught_even_if_the_pack_is_sealed_again(pack, ledger, change, words):
    replace_once(pack, *change)
    assert words in failure(pack)
    seal_again(pack)
    assert words in failure(pack, "--key", current_key().key)
    assert words in ledger.refusal("check_evidence", pack)


@pytest.mark.thorough
def test_a_change_that_keeps_the_arithmetic_breaks_the_seal(pack):
    replace_once(pack, '"to": "2024-03-06"', '"to": "2024-03-07"')
    assert "The seal has a false signature" in failure(pack)


def flipped(signature):
    return f"{int(signature[0], 16) ^ 1:x}{signature[1:]}"


def test_a_changed_signature_is_caught(pack, ledger):
    signature = lines_of(pack)[-1]["seal"]["signature"]
    replace_once(pack, signature, flipped(signature))
    assert "The seal has a false signature" in failure(pack)
    assert "The seal has a false signature" in ledger.refusal("check_evidence", pack)


def chained_again(pack, change):
    """Rewrite events, with every hash and the head mended, and seal the result with the real key."""
    header, *lines = lines_of(pack)
    last = "0" * 64
    for line in lines:
        digests = bytes.hex(verify_pack.b64decode(line.get("digests", "")), " ", 32).split()
        if "hash" in line:
            change(line)
            own = {name: value for name, value in line.items() if name not in ("hash", "payload")}
            parts = [json.dumps(part, sort_keys=True, separators=(",", ":")) for part in (own, line["payload"])]
            digests = [hashlib.sha256("\n".join(parts).encode()).hexdigest()]
        for digest in digests:
            last = hashlib.sha256((last + digest).encode()).hexdigest()
        if "hash" in line:
            line["hash"] = last
    header["head"] = f"{header['head'].partition(':')[0]}:{last}"
    pack.write_text("".join(json.dumps(line) + "\n" for line in [header, *lines]))
    seal_again(pack)


@pytest.mark.thorough
def test_the_signed_head_catches_what_mended_hashes_hide(pack):
    def change_a_level(event):
        if event["type"] == "levels.published":
            event["payload"]["series"][1]["levels"][1] = "1051"

    def change_the_signature(event):
        if event["type"] == "head.signed":
            event["payload"]["signature"] = flipped(event["payload"]["signature"])

    def take_the_head_away(event):
        event["type"] = event["type"].replace("head.signed", "other")

    original = pack.read_bytes()
    chained_again(pack, lambda event: None)
    assert verified(pack)[0] == 0
    for change, words in (
        (change_a_level, "signs another history"),
        (change_the_signature, "(head.signed) has a false signature"),
        (take_the_head_away, "is under no signed head"),
    ):
        pack.write_bytes(original)
        chained_again(pack, change)
        assert words in failure(pack)


def test_a_stripped_seal_is_caught(pack, ledger):
    body = "".join(pack.read_text().splitlines(keepends=True)[:-1])
    pack.write_text(body)
    assert "does not end with its seal" in failure(pack)
    assert "does not end with its seal" in ledger.refusal("check_evidence", pack)
    pack.write_text(body + '{"seal": null}\n')
    status, said = verified(pack)
    assert (status, "OK" in said) == (3, False)
    assert "NOT PROVED:\n  - the pack is unsealed" in said


@pytest.mark.parametrize(("dropped", "named"), [('{"day": "2024-03-05"', "2024-03-05"), ('{"day"', "2024-03-04")])
@pytest.mark.thorough
def test_a_dropped_day_is_caught(pack, dropped, named):
    pack.write_text("".join(text for text in pack.read_text().splitlines(True) if not text.startswith(dropped)))
    seal_again(pack)
    assert f"The USD price level of {named} has no workings" in failure(pack)


def test_another_key_is_caught(pack):
    other = Ed25519PrivateKey.generate()
    public = other.public_key().public_bytes_raw().hex()
    assert "not the trusted key" in failure(pack, "--key", public)
    body = b"".join(pack.read_bytes().splitlines(keepends=True)[:-1])
    signature = other.sign(f"indexledger pack {hashlib.sha256(body).hexdigest()}".encode()).hex()
    pack.write_bytes(body + json.dumps({"seal": {"key": public, "signature": signature}}).encode())
    assert "not made with the log's current key" in failure(pack)


@pytest.mark.thorough
def test_trust_follows_an_endorsement_and_stops_at_a_lost_key(pack, ledger):
    first = current_key().key
    log.append(log.SYSTEM, signer.next_key())
    ledger.run("evidence", "T", pack)
    assert verified(pack, "--key", first)[0] == 0

    def change_the_endorsement(event):
        if event["payload"].get("endorsement"):
            event["payload"]["endorsement"] = flipped(event["payload"]["endorsement"])

    chained_again(pack, change_the_endorsement)
    assert "(key.introduced) has a false signature" in failure(pack)
    shutil.rmtree(private_keys.folder())
    assert "unsealed" in ledger.run("evidence", "T", pack).err
    assert "unsealed" in ledger.run("check_evidence", pack).err
    assert verified(pack)[0] == 3
    ledger.record(prices=closes(d07=(120, 55)))
    ledger.run("calculate")
    ledger.run("evidence", "T", pack)
    assert "not the trusted key" in failure(pack, "--key", first)
    status, said = verified(pack, "--key", current_key().key)
    assert (status, "without the previous key's endorsement" in said) == (0, True)


@pytest.mark.thorough
def test_an_anchor_or_manifest_of_another_history_is_caught(pack, settings, tmp_path):
    assert "misses 2:" in failure(pack, "--anchor", f"2:{'a' * 64}")
    manifest = json.loads(manifest_of(settings).read_text())
    manifest["signed_head"]["position"] -= 1
    (file := tmp_path / "manifest.json").write_text(json.dumps(manifest))
    assert "The manifest's head has a false signature" in failure(pack, "--manifest", file)
    file.write_text('{"signed_head": null}')
    assert "not a manifest with a signed head" in failure(pack, "--manifest", file)


@pytest.mark.thorough
def test_a_damaged_or_old_pack_gets_one_clear_line(pack):
    whole = pack.read_bytes()
    header = whole.partition(b"\n")[0]
    for content, words in (
        (b"", "Line 1 is damaged"),
        (b"\xff\x00\xfe", "not UTF-8"),
        (b'{"indexledger": "log"}', "not an evidence pack"),
        (header + b"\n[1]\n", "Line 2 is damaged"),
        (header + b'\n{"seal": null}', "not the head that the pack names"),
        (whole[:-20], "damaged or cut short"),
        (whole.replace(b'"divisor": "200"', b'"divisor": "0"'), "damaged"),
        (whole + b"{}\n", "more after the seal"),
        ((PROJECT / "tests/formats/before-mends-evidence.jsonl").read_bytes(), "older than seals"),
    ):
        pack.write_bytes(content)
        assert words in failure(pack)
    assert "No such file" in failure(pack.with_name("missing.jsonl"))


@pytest.mark.thorough
def test_an_index_with_no_workings_is_never_ok(ledger, tmp_path):
    ledger.run("record", PROJECT / "tests/cases/derived/blend/input")
    ledger.run("calculate")
    ledger.run("evidence", "T", pack := tmp_path / "pack.jsonl")
    status, said = verified(pack)
    assert (status, workings_of(pack), "OK" in said) == (3, [], False)
    assert "blends, overlays, futures and return series have no workings" in said
    assert "It has no workings" in ledger.run("check_evidence", pack).err
