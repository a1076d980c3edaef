import datetime as dt
import hashlib
import json
from dataclasses import dataclass, replace

import pytest
from django.db import DatabaseError, connection, transaction

from events import log
from events.errors import Refusal
from events.models import Event
from events.schemas.payloads import SCHEMAS, Payload, Schema, decode
from tests.support.ledger import closes

PRICES = closes(d04=(100, 50), d05=(110, 50))


def unguard():
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute("DROP TRIGGER events_append_only ON events_event")
        else:
            cursor.execute("DROP TRIGGER events_no_update")
            cursor.execute("DROP TRIGGER events_no_delete")


def execute(*statements):
    with transaction.atomic(), connection.cursor() as cursor:
        for statement in statements:
            cursor.execute(statement)


def test_the_database_refuses_to_change_the_log(ledger):
    ledger.start(prices=PRICES)
    statements = ["UPDATE events_event SET actor = 'x'", "DELETE FROM events_event WHERE position = 1"]
    if connection.vendor == "postgresql":
        statements.append("TRUNCATE events_event")
    else:
        statements.append("INSERT OR REPLACE INTO events_event SELECT * FROM events_event")
    for statement in statements:
        with pytest.raises(DatabaseError, match="append-only"):
            execute(statement)


LAST = "(SELECT max(position) FROM events_event)"
TAMPERING = {
    "a payload": ["UPDATE events_event SET payload = replace(payload, '110000000', '111000000')"],
    "an actor": ["UPDATE events_event SET actor = 'someone' WHERE position = 2"],
    "a date": ["UPDATE events_event SET date = '2024-01-01' WHERE type = 'prices.recorded'"],
    "a deletion": ["DELETE FROM events_event WHERE position = 3"],
    "the order": [
        "UPDATE events_event SET position = 999 WHERE position = 2",
        "UPDATE events_event SET position = 2 WHERE position = 3",
        "UPDATE events_event SET position = 3 WHERE position = 999",
    ],
    "the end": [f"DELETE FROM events_event WHERE position = {LAST}"],
    "a served level": ["UPDATE indices_level SET level = '1.00000000000000' WHERE date = '2024-03-05'"],
}


@pytest.mark.parametrize("what", TAMPERING)
def test_verify_notices_tampering_with(ledger, what):
    ledger.start(prices=PRICES)
    ledger.run("calculate")
    ledger.run("verify")
    unguard()
    execute(*TAMPERING[what])
    assert ledger.refusal("verify")


def test_an_anchor_exposes_a_cut_that_hid_its_traces(ledger):
    ledger.start(prices=PRICES)
    earlier = ledger.run("verify").out.strip()
    ledger.record(prices=closes(d06=(1, 2)))
    anchor = ledger.run("verify", "--anchor", earlier).out.strip()
    unguard()
    execute(f"DELETE FROM events_event WHERE position = {LAST}")
    assert "was longer" in ledger.refusal("record", ledger.files(prices=closes(d07=(1, 2))))
    execute("DELETE FROM events_watermark", "DELETE FROM events_packedcloses", "DELETE FROM events_roster")
    ledger.run("verify")
    assert "cut" in ledger.refusal("verify", "--anchor", anchor)
    ledger.record(prices=closes(d06=(3, 4)))
    assert "rewritten" in ledger.refusal("verify", "--anchor", anchor)


def test_verify_replays_each_publication(ledger):
    ledger.start(prices=PRICES)
    ledger.run("calculate")
    real = log.payload_at(Event.objects.get(type="levels.published").position)
    forged = [replace(series, levels=[level + 1 for level in series.levels]) for series in real.series]
    log.append(log.SYSTEM, replace(real, series=forged, restates=True))
    assert "replay gives 1000" in ledger.refusal("verify")


def test_the_hash_follows_the_documented_recipe(ledger, tmp_path):
    ledger.start(prices=PRICES)
    ledger.run("export_log", tmp_path / "log")
    previous = "0" * 64
    for event in map(json.loads, (tmp_path / "log").read_text().splitlines()[1:]):
        stated, payload = event.pop("hash"), event.pop("payload")
        text = "\n".join(json.dumps(part, sort_keys=True, separators=(",", ":")) for part in (event, payload))
        previous = hashlib.sha256((previous + hashlib.sha256(text.encode()).hexdigest()).encode()).hexdigest()
        assert stated == previous
    assert previous == log.head().hash


def test_a_days_closes_are_one_event_that_names_its_file(ledger):
    ledger.start()
    folder = ledger.files(prices=PRICES)
    ledger.run("record", folder)
    digest = hashlib.sha256((folder / "prices.csv").read_bytes()).hexdigest()
    found = Event.objects.filter(type="prices.recorded").order_by("position")
    assert list(found.values_list("date", "source_name", "source_digest", "channel")) == [
        (dt.date(2024, 3, day), "prices.csv", digest, "shell") for day in (4, 5)
    ]


def test_old_versions_are_upgraded_on_read_and_later_ones_refused(ledger, monkeypatch):
    @dataclass
    class First(Payload):
        TYPE = "test.noted"
        words: str

    @dataclass
    class Second(Payload):
        lines: list[str]

    monkeypatch.setitem(SCHEMAS, "test.noted", Schema(First))
    entry = Event.objects.get(position=log.append(log.SYSTEM, First("hello"))).entry()
    monkeypatch.setitem(SCHEMAS, "test.noted", Schema(Second, 2, {1: lambda old: {"lines": [old["words"]]}}))
    assert decode(entry) == Second(["hello"])
    with pytest.raises(Refusal, match="later release"):
        decode(replace(entry, version=3))


def test_a_float_never_reaches_the_log(ledger, monkeypatch):
    @dataclass
    class Loose(Payload):
        TYPE = "test.loose"
        value: dict

    monkeypatch.setitem(SCHEMAS, "test.loose", Schema(Loose))
    with pytest.raises(TypeError, match="float"):
        log.append(log.SYSTEM, Loose({"x": 0.1}))
