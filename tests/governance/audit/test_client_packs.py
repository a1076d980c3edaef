"""A client's pack proves its index's levels, and tells nothing else."""

import json
from dataclasses import replace

import pytest
from django.contrib.auth.models import User

from events import log
from events.jobs import running
from events.models import Event
from events.signing import private_keys, signer
from events.signing.record import current_key
from governance.restatements import settling
from tests.support.factories import signed_in
from tests.support.installation import PROJECT
from tests.support.ledger import closes, rules
from tests.support.packs import lines_of, replace_once, seal_again, verified, workings_of

ROUTE, PAGE = "/api/v1/indices/T/evidence/", "/site/indices/T/proof/"


def allow(client, packs=True, indices=("T",), role="client"):
    fields = {"do": "save", "role": role, "active": True, "indices": indices, "packs": packs}
    reply = signed_in(None, is_superuser=True).post(
        f"/admin/accounts/{client.user.pk}/", fields | {"email": client.user.email}
    )
    assert reply.status_code == 302


@pytest.fixture
def fund(ledger):
    ledger.start(secret=rules("SECRET"), prices=closes(d04=(100, 50, 7.77), d05=(110, 50, 7.77), d06=(120, 50, 7.77)))
    ledger.record(members="date,index,security,change\n2024-03-04,SECRET,C,add")
    ledger.run("calculate")
    allow(client := signed_in("client", indices=["T"]))
    return client


def saved(reply, folder):
    assert reply.status_code == 200, reply.content
    (pack := folder / "pack.jsonl").write_bytes(b"".join(reply.streaming_content))
    return pack


def restate(ledger, office):
    ledger.correct(prices=closes(d05=(112,)))
    ledger.run("calculate")
    office.decide("restate", index="T")


@pytest.mark.thorough
def test_packs_are_off_until_allowed_and_never_beyond_the_entitlement(fund, ledger):
    def answers():
        return other.get(ROUTE).status_code, other.get(PAGE).status_code, PAGE in other.get("/site/indices/T/").text

    other = signed_in("client", indices=["T"])
    assert answers() == (403, 403, False)
    assert other.get(PAGE, {"do": "pack"}).status_code == 403
    allow(other)
    assert answers() == (200, 200, True)
    for url in (ROUTE, PAGE):
        assert other.get(url.replace("/T/", "/SECRET/"), {"do": "pack"}).status_code == 404
    allow(other, indices=["T", "SECRET"])
    ledger.run("rebuild")
    assert answers() == (200, 200, True)
    allow(other, packs=False)
    assert answers() == (403, 403, False)
    events = Event.objects.filter(type="pack_access.set", payload__contains=f'"{other.user.username}"')
    assert [json.loads(event.payload)["allowed"] for event in events.order_by("position")] == [True, False]


@pytest.mark.thorough
def test_leave_ends_with_the_role_and_can_be_given_from_the_shell(fund, ledger):
    allow(fund, role="", indices=[])
    allow(fund, packs=False)
    assert fund.get(ROUTE).status_code == 403
    token = ledger.run("adduser", "new", "--role", "client", "--index", "T", "--packs").out.split()[-1]
    fund.credentials(HTTP_AUTHORIZATION=f"Token {token}")
    assert fund.get(ROUTE).status_code == 200
    assert "Only a client" in ledger.refusal("adduser", "staff", "--role", "auditor", "--packs")
    assert not User.objects.filter(username="staff").exists()


def test_a_pack_proves_the_levels_and_holds_no_reason_vote_name_or_other_index(fund, ledger, office, tmp_path):
    first_key = current_key().key
    restate(ledger, office)
    log.append(log.Origin("keeper-of-keys", "shell", "A laptop was stolen"), signer.next_key())
    ledger.record(prices=closes(d07=(123.45, 50)), members="date,index,security,change\n2024-03-25,T,C,add")
    pack = saved(fund.get(ROUTE), tmp_path)
    text = pack.read_text()
    private = {word for row in Event.objects.values_list("actor", "reason", "source_name") for word in row}
    private |= {*User.objects.values_list("username", flat=True), "SECRET", "vote", "proposal", '"C"', "7.77", "123.45"}
    assert {"Discussed in private", "The vendor's error", "keeper-of-keys", "prices.csv"} < private
    own_words = {"", "indexledger", "The first publication"}
    assert [word for word in private - own_words if word in text] == []
    types = {line.get("type") or line.get("withheld") or next(iter(line)) for line in lines_of(pack)[1:]}
    assert types == {"digests", "levels.published", "key.introduced", "head.signed", "day", "seal"}
    assert [working["closes"] for working in workings_of(pack)] == [["100", "50"], ["120", "50"], ["112", "50"]]

    status, said = verified(pack, "--key", first_key, "--anchor", log.head())
    assert status == 0
    assert "events left out" in said
    assert "whose events are left out: 6\n" in said
    checked = ledger.run("check_evidence", pack)
    assert [float(row["level"]) for row in checked.rows] == [1000, 1060, 1100]
    assert "Nothing was replayed" in checked.err
    replace_once(pack, '["112", "50"]', '["113", "50"]')
    seal_again(pack)
    assert "works out at 1065" in verified(pack)[1]
    assert "works out at 1065" in ledger.refusal("check_evidence", pack)


@pytest.mark.thorough
def test_a_restatement_leaves_its_voter_and_reason_on_its_cause(fund, ledger, office):
    restate(ledger, office)
    publication = Event.objects.filter(type="levels.published").latest("position")
    assert (publication.actor, publication.reason) == ("indexledger", "")
    cause = Event.objects.get(position=publication.cause)
    assert (cause.actor, cause.reason) == (office.committee[2].user.username, "Discussed in private")


@pytest.mark.thorough
def test_an_older_restatement_that_names_its_voter_is_withheld_and_not_called_proved(
    fund, ledger, office, tmp_path, monkeypatch
):
    def as_it_once_was(value, **changes):
        return replace(log.Origin("a-voter", "api", "A secret") if value is log.SYSTEM else value, **changes)

    monkeypatch.setattr(settling, "replace", as_it_once_was)
    restate(ledger, office)
    assert Event.objects.filter(type="levels.published", actor="a-voter").exists()
    pack = saved(fund.get(ROUTE), tmp_path)
    assert "a-voter" not in pack.read_text()
    assert "A secret" not in pack.read_text()
    status, said = verified(pack)
    assert (status, "only the seal vouches" in said, "14 decimals: 3\n" in said) == (3, True, True)
    checked = ledger.run("check_evidence", pack)
    assert "only the seal vouches" in checked.err
    assert [row["date"] for row in checked.rows] == ["2024-03-04", "2024-03-06"]
    assert verified(saved(fund.get(ROUTE, {"from": "2024-03-06"}), tmp_path))[0] == 0


@pytest.mark.thorough
def test_what_cannot_be_packed_is_refused_with_its_cause(fund):
    for query, words in (
        ({"from": "2023-03-06"}, "at most 366 days"),
        ({"from": "2024-03-07", "to": "2024-03-08"}, "no published level"),
        ({"from": "2024-03-06", "to": "2024-03-04"}, "no published level"),
        ({"to": "0001-01-01"}, "no published level"),
        ({"to": "soon"}, "to: "),
    ):
        reply = fund.get(ROUTE, query)
        assert (reply.status_code, words in reply.json()["detail"]) == (400, True)
    assert fund.get(ROUTE, {"from": "2023-03-07"}).status_code == 200
    assert "at most 366 days, and" in fund.get(PAGE, {"do": "pack", "since": "2023-03-06"}).text
    private_keys.delete(current_key().key)
    reply = fund.get(ROUTE)
    assert (reply.status_code, "no key to seal" in reply.json()["detail"]) == (409, True)


@pytest.mark.thorough
def test_the_site_makes_a_long_pack_as_a_job_and_offers_the_verifier(fund, office, tmp_path, settings, monkeypatch):
    waiting, run = [], running.run
    settings.JOB_WAIT_SECONDS = 0
    monkeypatch.setattr(running, "run", waiting.append)
    address = fund.get(PAGE, {"do": "pack"}).url
    assert "In progress" in fund.get(address).text
    assert office.auditor.get(address).status_code == 404
    run(*waiting)
    [link] = fund.get(address).context["page"].links
    assert saved(fund.get(link.url), tmp_path).read_bytes() == b"".join(fund.get(ROUTE).streaming_content)
    allow(fund, packs=False)
    assert fund.get(link.url).status_code == 403
    downloads = [fund.get("/site/verify_pack.py"), fund.get("/api/v1/verify_pack.py")]
    downloads.append(office.auditor.get("/admin/assurance/verify_pack.py"))
    assert {reply.content for reply in downloads} == {(PROJECT / "governance/audit/verify_pack.py").read_bytes()}
