"""A NUL, which PostgreSQL cannot store, and half of a surrogate pair, which UTF-8 cannot."""

import json
import os
from pathlib import Path

import pytest
from django.test import Client

from events import log
from events.errors import Refusal
from events.models import Event
from events.schemas.market import Security
from events.schemas.rows import Recorded
from indices.models import Index
from tests.support.ledger import SECURITIES, closes, rules

OLD_LOG = Path(__file__).parents[1] / "formats/with-nul.jsonl"  # made by release 1.0.0
SECURITY = {"security": "A", "exchange": "XNYS", "currency": "USD", "country": "US"}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"name": r'"Test\0 index"'}, "line 2: this holds a NUL"),
        ({"name": r'"Test \ud800"'}, "line 2: this holds U+D800"),
        ({"selection": r'{screens: [{field: country, in: ["U\x00S"]}]}'}, "line 9: this holds a NUL"),
        ({"figures": r'{"a\u0000": close}'}, "line 9: this holds a NUL"),
    ],
)
def test_a_methodology_with_one_is_refused_by_line(ledger, keys, words):
    assert words in ledger.refusal("record", ledger.files(t=rules(**keys)))
    assert not Event.objects.exists()


def test_a_whole_pair_and_a_backslash_are_text(ledger):
    ledger.start(t=rules(name=r'"\ud83c\udf3e \\u0000 \\ud800"'))
    assert Index.objects.get().name == "\N{EAR OF RICE} \\u0000 \\ud800"


def test_a_table_with_one_is_refused(ledger):
    assert "NUL" in ledger.refusal("record", ledger.files(securities=SECURITIES.replace("Alder", "Al\0der")))
    folder = ledger.files(securities=SECURITIES.replace("Alder", "Al+2AA-"))  # U+D800, which UTF-7 lets through
    assert "securities.csv" in ledger.refusal("record", folder, "--encoding", "utf-7")
    assert not Event.objects.exists()


@pytest.mark.parametrize(("name", "words"), [("Al\0der", "a NUL"), ("Al\\\0", "a NUL"), ("Al\udc80der", "U\\+DC80")])
def test_the_log_refuses_one_whatever_let_it_through(ledger, name, words):
    with pytest.raises(Refusal, match=words):
        log.append(log.SYSTEM, Recorded([Security(name=name, **SECURITY)]))
    assert not Event.objects.exists()


def test_a_reason_a_file_name_and_a_user_that_are_not_utf8_are_kept_as_far_as_they_can_be(ledger, monkeypatch):
    odd = os.fsdecode(b"caf\xe9")
    monkeypatch.setenv("LOGNAME", odd)
    ledger.record("--reason", odd, **{f"securities {odd}": SECURITIES})
    assert Event.objects.values_list("actor", "reason", "source_name").get() == ("caf?", "caf?", "securities caf?.csv")
    ledger.run("verify")
    assert "U+DCE9" in ledger.refusal("levels", odd)


@pytest.mark.parametrize("odd", ["\0", "\ud800"], ids=["nul", "surrogate"])
def test_the_api_refuses_one(ledger, office, odd):
    ledger.start(prices=closes(d04=(100, 50)))
    assert office.upload("t2.yaml", rules("U"), reason="New").status_code < 300
    [proposal], head = office.proposals(), log.head()
    tick = {"security": f"A{odd}", "time": "2024-03-05T15:00:00Z", "price": "1"}
    for person, url, body in (
        (office.committee[0], f"proposals/{proposal['id']}/votes/", {"choice": "approve", "reason": odd}),
        (office.committee[0], f"proposals/{proposal['id']}/votes/", {"choice": odd}),
        (office.operations[0], "ticks/", {"prices": [tick]}),
    ):
        assert person.post(f"/api/v1/{url}", json.dumps(body), content_type="application/json").status_code == 400
    assert office.upload("v.yaml", rules("V", name=json.dumps(f"a{odd}")), reason="New").status_code == 400
    assert log.head() == head


def test_a_nul_in_an_address_or_a_sign_in_is_no_server_error(ledger, office):
    ledger.start(prices=closes(d04=(100, 50)))
    ledger.run("calculate")
    assert ledger.attempt("levels", "T\0").err.startswith("There is no index")
    query = "?" + "&".join(f"{name}=a%00" for name in ("q", "index", "security", "currency", "return", "actor", "kind"))
    for url in (
        "/site/",
        "/site/indices/T/",
        "/site/indices/T%00/",
        "/api/v1/events/",
        "/api/v1/indices/T/levels/",
        "/admin/",
    ):
        for person in (office.auditor, Client()):
            assert person.get(url + query).status_code < 500
    assert Client().post("/admin/login/", {"username": "a\0", "password": "b"}).status_code == 200
    basic = Client().get("/api/v1/indices/", HTTP_AUTHORIZATION="Basic YQA6Yg==")  # a, NUL, colon, b
    assert basic.status_code == 401


def test_a_log_that_has_one_restores_and_carries_on(ledger, tmp_path):
    head = ledger.run("restore_log", OLD_LOG).out
    ledger.run("rebuild")
    assert ledger.run("verify").out == head
    ledger.run("export_log", tmp_path / "again.jsonl")
    assert (tmp_path / "again.jsonl").read_text().splitlines()[1:] == OLD_LOG.read_text().splitlines()[1:]
    ledger.record(prices=closes(d06=(104, 50, 25)), members="date,index,security,change\n2024-03-08,T,C,add")
    assert ledger.calculated() == [1000, 1010, 1020]
    ledger.correct(t=rules(launch_date="2024-03-04"))
    assert Index.objects.get(code="T").name == "Test index"
    ledger.run("verify")
    assert "NUL" in ledger.refusal("record", ledger.files(u=rules("U", name=r'"\0"')))
