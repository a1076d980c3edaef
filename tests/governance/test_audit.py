import datetime as dt
import re

import pytest
from django.utils import timezone

from events.models import Event
from events.tables.search import EventFilter
from tests.support.ledger import closes, rules


@pytest.fixture
def restated(ledger, office):
    ledger.start(secret=rules("SECRET"), prices=closes(d04=(100, 50, 1), d05=(110, 50, 1), d06=(120, 50, 1)))
    ledger.run("calculate")
    proposal = office.upload("mended.csv", closes(d05=(112,)), correct=True, reason="Typo").json()["proposal"]
    office.vote(office.operations[1], proposal, "approve")
    ledger.run("calculate")
    office.decide("restate", index="T")
    return ledger


def test_an_evidence_pack_replays_with_no_database(restated, office, install, tmp_path):
    reply = office.auditor.get("/admin/assurance/", {"do": "pack", "index": "T", "since": "2024-03-05"})
    (pack := tmp_path / "pack.jsonl").write_bytes(b"".join(reply.streaming_content))
    assert '"index":"SECRET"' not in pack.read_text()
    assert "proposal.voted" in pack.read_text()
    offline = install(DATABASE_URL="postgresql://nobody@127.0.0.1:1/none")
    checked = offline.run("check_evidence", pack, "--anchor", restated.run("verify").out.strip())
    assert [row["level"] for row in checked.rows] == ["1060.00000000000000", "1100.00000000000000"]


@pytest.mark.parametrize(("old", "new"), [("112000000", "113000000"), ('"digests": "....', '"digests": "AAAA')])
def test_an_edited_pack_is_refused(restated, tmp_path, old, new):
    restated.run("evidence", "T", pack := tmp_path / "pack.jsonl")
    pack.write_text(re.sub(old, new, pack.read_text(), count=1))
    assert "does not match its hash" in restated.refusal("check_evidence", pack)


def test_a_level_leads_to_its_inputs_approvals_and_file(restated, office):
    def links(url):
        return [link.url for row in office.auditor.get(url).context["page"].panels[2].rows for link in row[-1]]

    pages = [office.auditor.get(url).text for url in links("/admin/index/T/day/2024-03-05/")]
    [corrected] = [page for page in pages if "mended.csv" in page]
    assert "Authorised by" in corrected
    assert "mended.csv" not in office.auditor.get("/admin/unreviewed/").text
    assert "prices.csv" in office.auditor.get("/admin/unreviewed/").text
    assert "The log is whole" in office.auditor.get("/admin/assurance/", {"do": "verify"}).text


def test_the_log_is_searched(restated, office):
    searches = [
        ({"security": "C"}, ["securities.recorded", "shares.recorded", *["prices.recorded"] * 3]),
        ({"security": "A", "from": "2024-03-05", "to": "2024-03-05", "channel": "approval"}, ["prices.recorded"]),
        ({"index": "T", "type": "levels.published"}, ["levels.published"] * 2),
        ({"recorded_to": "2020-01-01"}, []),
        ({"recorded_from": "9999-12-31"}, []),
        ({"actor": "tests"}, ["role.assigned", "token.issued"] * 6),
        (
            {"actor": "tests", "recorded_from": "0001-01-01", "recorded_to": "9999-12-31"},
            ["role.assigned", "token.issued"] * 6,
        ),
    ]
    for query, types in searches:
        found = office.auditor.get("/api/v1/events/", query).json()["results"]
        assert [event["type"] for event in found] == types, query


def test_a_period_of_recording_takes_in_both_its_days_whole(ledger, monkeypatch):
    for number, time in enumerate(["01T23:59:59.999999", "02T00:00", "03T23:59:59.999999", "04T00:00"]):
        monkeypatch.setattr(timezone, "now", lambda time=time: dt.datetime.fromisoformat(f"2024-03-{time}Z"))
        ledger.record(rates=f"date,name,rate\n2024-01-02,rate-{number},1%")
    period = EventFilter(recorded_from=dt.date(2024, 3, 2), recorded_to=dt.date(2024, 3, 3))
    assert sorted(event.position for event in period.apply(Event.objects.all())) == [2, 3]
