import json
import re
from concurrent.futures import ThreadPoolExecutor
from urllib.error import HTTPError
from urllib.request import Request, urlopen

import pytest

from events import log
from events.models import Event
from tests.support.factories import signed_in
from tests.support.ledger import closes, exactly, rules

SPLIT = {"security": " A ", "ex_date": " 2024-03-06 ", "new": "2", "old": "1"}


@pytest.fixture
def running(ledger):
    ledger.start(prices=closes(d04=(100, 50, 75), d05=(110, 50, 75)))
    ledger.run("calculate")
    return ledger


def cells(html):
    return [re.sub("<.*?>", "", cell) for cell in re.findall("<td [^>]*>(.*?)</td>", html)]


def test_an_action_is_said_back_previewed_and_counts_only_once_approved(running, office):
    first, second = office.operations
    form = first.get("/admin/actions/new/split/").context["page"].panels[-1].form
    assert list(form.fields) == ["security", "ex_date", "new", "old", "reason"]
    preview, proposal = office.propose(first, "/admin/actions/new/split/", **SPLIT)
    assert "2 new shares for each 1 held" in preview
    assert cells(preview) == ["T", "2024-03-06", "A", "110", "55", "1,000", "2,000", "200", "stays"]
    assert running.run("facts", "actions").rows == []
    assert office.vote(first, proposal, "approve").status_code == 403
    assert office.vote(second, proposal, "approve").status_code == 201
    action = Event.objects.get(type="actions.recorded")
    assert (action.actor, Event.objects.get(position=action.cause).actor) == (first.user.username, second.user.username)


def test_a_superuser_cannot_approve_their_own_entry(running, office):
    chief = signed_in("operations", is_superuser=True)
    _, proposal = office.propose(chief, "/admin/actions/new/split/", **SPLIT)
    chief.post(f"/admin/proposals/{proposal}/", {"do": "approve", "revision": proposal})
    assert office.vote(chief, proposal, "approve").status_code == 403
    assert running.run("facts", "actions").rows == []


def test_amending_and_cancelling_need_a_second_person_too(running, office):
    first, second = office.operations
    running.record(actions="ex_date,security,action,amount\n2024-03-06,A,special_dividend,10")
    url = "/admin/actions/{}/?key=2024-03-0{}%1FA%1Fspecial_dividend"
    preview, proposal = office.propose(first, url.format("amend", 6), security="A", ex_date="2024-03-07", amount="21")
    assert cells(preview)[-6:] == ["100", "89", "1,000", "1,000", "190.47619", "180"]
    office.vote(second, proposal, "approve")
    assert [(row["ex_date"], row["amount"]) for row in running.run("facts", "actions").rows] == [("2024-03-07", "21")]
    _, proposal = office.propose(first, url.format("cancel", 7))
    assert len(running.run("facts", "actions").rows) == 1
    office.vote(second, proposal, "approve")
    assert running.run("facts", "actions").rows == []


def test_a_price_override_shows_the_levels_that_it_changes(running, office):
    fields = {"security": "A", "date": "2024-03-05", "close": "112", "price_source": "last_trade"}
    preview, proposal = office.propose(office.operations[0], "/admin/enter/price/", **fields)
    assert cells(preview) == ["T", "USD/price", "1", "2024-03-05", "2024-03-05", "95.24"]
    office.vote(office.operations[1], proposal, "approve")
    assert running.run("facts", "incidents").rows[0]["price_source"] == "last_trade"
    assert running.run("facts", "prices", "--security", "A").rows[1]["close"] == "112"


def test_a_proposal_whose_facts_changed_is_looked_at_again(running, office):
    _, proposal = office.propose(office.operations[0], "/admin/actions/new/split/", **SPLIT)
    running.record(rates="date,name,rate\n2024-03-05,unrelated,1%")
    running.correct(prices=closes(d05=(120,)))
    assert office.vote(office.operations[1], proposal, "approve").status_code == 409
    assert office.vote(office.operations[1], proposal, "approve", revision=proposal).status_code == 409
    assert office.proposals()[0]["impact"]["tables"][0]["rows"][0][3:5] == ["120", "60"]
    assert office.vote(office.operations[1], proposal, "approve").status_code == 201


def test_the_committee_needs_a_quorum_without_the_proposer_and_nobody_twice(running, office):
    proposer, one, two = office.committee
    _, proposal = office.propose(
        proposer, "/admin/decide/membership/", index="T", date="2024-03-06", leaves="A", joins="C"
    )
    running.record(rates="date,name,rate\n2024-03-05,unrelated,1%")
    attempts = [
        (proposer, 403),
        (office.operations[0], 403),
        (office.auditor, 403),
        (one, 201),
        (one, 409),
        (two, 201),
        (two, 409),
    ]
    assert [office.vote(voter, proposal, "approve").status_code for voter, _ in attempts] == [
        code for _, code in attempts
    ]
    running.record(prices=closes(d06=(1, 50, 90)))
    assert running.calculated()[-1] == exactly(460_000 * 1050, 400_000)


def test_a_split_vote_goes_to_a_new_round(running, office):
    _, proposal = office.propose(office.committee[0], "/admin/decide/cease/", index="T", date="2024-03-05")
    office.vote(office.committee[1], proposal, "approve")
    office.vote(office.committee[2], proposal, "reject")
    office.committee[1].post(f"/admin/proposals/{proposal}/", {"do": "new_round", "revision": proposal})
    office.decide("approve")
    running.record(prices=closes(d06=(1, 1)))
    assert running.calculated() == [1000, 1050]
    assert "Ceased" in office.operations[0].get("/admin/closes/").text


def test_a_methodology_change_shows_a_diff_and_a_back_test_beside_the_current_rules(running, office):
    text = rules(weighting="{scheme: price}")
    preview, _ = office.propose(
        office.committee[0], "/admin/decide/methodology/?index=T", text=text, effective="2024-03-06"
    )
    assert "+weighting: {scheme: price}" in preview
    assert [row[:3] for row in office.proposals()[0]["impact"]["tables"][0]["rows"]] == [
        ["current", "USD/price", "5.00%"],
        ["proposed", "USD/price", "6.67%"],
    ]
    office.decide("approve")
    running.record(prices=closes(d06=(110, 66)))
    assert running.calculated()[-1] == 1155


def test_an_index_is_launched_by_vote(running, office):
    office.propose(office.committee[0], "/admin/decide/launch/", text=rules("NEW", weighting="{scheme: equal}"))
    assert "There is no index NEW" in running.refusal("levels", "NEW")
    office.decide("approve")
    assert running.calculated("NEW") == [1000, exactly(3100, 3)]


def test_operations_see_only_the_decisions_that_they_carry_out(running, office):
    def seen():
        return office.operations[0].get("/api/v1/proposals/").json()["results"]

    for joins, choice in (("", "reject"), ("C", "approve")):
        _, proposal = office.propose(
            office.committee[0],
            "/admin/decide/membership/",
            index="T",
            date="2024-03-06",
            leaves="A",
            joins=joins,
            reason="In private",
        )
        assert seen() == []
        assert office.operations[0].get(f"/admin/proposals/{proposal}/").status_code == 404
        office.decide(choice)
    assert [(one["id"], one["votes"], one["reason"]) for one in seen()] == [(proposal, [], None)]
    assert "n private" not in office.operations[0].get(f"/admin/proposals/{proposal}/").text


def test_imports_record_market_data_and_propose_the_rest(running, office):
    head = log.head()
    assert office.upload("prices.csv", closes(d06=(1, 2)), dry_run=True).json()["counts"] == {"prices": {"new": 2}}
    assert "prices.csv, line 2" in office.upload("prices.csv", closes(d05=(111,))).json()["detail"]
    assert log.head() == head
    assert office.upload("prices.csv", closes(d06=(110, 50))).status_code == 201
    replies = [
        office.upload("actions.csv", "ex_date,security,action,amount\n2024-03-07,A,dividend,1"),
        office.upload("prices.csv", closes(d05=(111,)), correct=True, reason="Typo"),
        office.upload("members.csv", "date,index,security,change\n2024-03-07,T,C,add"),
    ]
    assert [reply.status_code for reply in replies] == [202] * 3
    assert [
        office.vote(office.operations[1], reply.json()["proposal"], "approve").status_code for reply in replies
    ] == [201, 201, 403]
    assert Event.objects.filter(type="prices.recorded").last().source_name == "prices.csv"


def test_meetings_have_an_agenda_and_minutes_and_reviews_fall_due(running, office):
    member = office.committee[0]
    assert "overdue" in member.get("/admin/").text
    agenda = member.get("/admin/matters/new/meeting/").context["page"].panels[0].form.initial["details"]
    assert "T USD/price: 1050.00 on 2024-03-05" in agenda
    fields = {"title": "Yearly", "date": "2199-01-01", "index": "T", "details": agenda}
    url = member.post("/admin/matters/new/methodology_review/", fields).url
    member.post(url, {"do": "note", "author": "A fund", "words": "<script>alert(1)</script>"})
    member.post(url, {"do": "close", "words": "No change"})
    running.run("rebuild")
    page = office.auditor.get(url).text
    assert "&lt;script&gt;alert(1)" in page
    assert "No change" in page
    assert "overdue" not in member.get("/admin/").text


def test_of_two_concurrent_deciding_votes_exactly_one_takes_effect(on_each_database):
    ledger = on_each_database
    ledger.start(prices=closes(d04=(100, 50), d05=(110, 50)))
    ledger.run("calculate")
    ledger.correct(prices=closes(d05=(120,)))
    ledger.run("calculate")
    tokens = [ledger.run("adduser", f"member-{n}", "--role", "committee").out.split()[-1] for n in range(3)]
    address, [(case,)] = ledger.serve("--no-scheduler"), ledger.sql("SELECT id FROM governance_proposal")

    def vote(token):
        headers = {"Authorization": f"Token {token}", "Content-Type": "application/json"}
        try:
            with urlopen(
                Request(
                    f"{address}/api/v1/proposals/{case}/votes/", json.dumps({"choice": "restate"}).encode(), headers
                )
            ) as reply:
                return reply.status
        except HTTPError as error:
            return error.code

    assert vote(tokens[0]) == 201
    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(vote, tokens[1:])) == [201, 409]
    assert ledger.sql("SELECT version, level FROM indices_level WHERE date = '2024-03-05' ORDER BY version") == [
        (1, "1050.00000000000000"),
        (2, "1100.00000000000000"),
    ]


def test_an_acquirer_is_known_in_any_case_and_need_not_be_recorded(ledger, office):
    ledger.start()
    for security, typed, meant in (("A", "b", "B"), ("C", "Outsider", "Outsider")):
        fields = {"security": security, "ex_date": "2024-03-20", "other": typed, "amount": "120"}
        _, id = office.propose(office.operations[0], "/admin/actions/new/acquisition/", **fields)
        office.vote(office.operations[1], id, "approve")
        assert ledger.run("facts", "actions", "--security", security).rows[0]["other"] == meant
