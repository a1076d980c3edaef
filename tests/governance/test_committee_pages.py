"""What the committee reads and records: cases, votes, notices, meetings and their lists."""

from dataclasses import replace

import pytest

from events import log
from governance.announcements.rule_changes import rule_changes
from governance.close.scheduler import sweep_once
from governance.models import Announcement, Matter, Proposal
from governance.proposals import register
from indices.methodology.equity import Equity
from tests.support.ledger import SECURITIES, closes, rules

SPLIT = {"security": "A", "ex_date": "2024-03-11", "new": "2", "old": "1"}


def panels(person, url):
    return {panel.title: panel for panel in person.get(url).context["page"].panels if panel}


@pytest.fixture
def running(ledger):
    prices = closes(d04=(100, 50, 25), d05=(110, 50, 25), d06=(120, 50, 25))
    ledger.start(t=rules(returns="[price, total]", recalculation="{restate_within_days: 1}"), prices=prices)
    ledger.run("calculate")
    return ledger


def case_url(ledger):
    ledger.run("calculate")
    return f"/admin/proposals/{Proposal.objects.get(kind='restatement').id}/"


def test_a_case_says_its_cause_its_size_and_what_each_outcome_does(running, office):
    running.correct(prices=closes(d04=(150, None, 26)))  # C is no member. The divisor is 250 in place of 200
    shown = panels(office.committee[0], case_url(running))
    assert shown["In words"].text.endswith("The cause is the close of A on 2024-03-04 corrected from 100 to 150.")
    assert shown["The difference, in basis points"].lines == {"USD/price, USD/total": ["0.00", "-2000.00", "-2000.00"]}
    restate, stand, splice = (row[1] for row in shown["The outcomes"].rows)
    assert "from 1050.00 to 840.00" in restate
    assert "steps down once, by 2000.00 basis points: after 2024-03-06 it goes on from 880.00" in stand
    assert "goes on from 1100.00 with no step, and stays 2500.00 basis points above" in splice
    assert "reaches back 2 published days" in shown["The outcomes"].note


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        (
            {"fx": "date,base,quote,rate\n2024-03-05,EUR,USD,1.05\n2024-03-05,USD,JPY,151"},
            "the EUR/USD rate on 2024-03-05 corrected from 1.02 to 1.05",
        ),
        (
            {"shares": "date,security,shares\n2024-03-04,A,1100\n2024-03-04,C,4100"},
            "the share count of A on 2024-03-04 corrected from 1000 to 1100",
        ),
        (
            {"actions": "ex_date,security,action,new,old\n2024-03-05,A,split,11,10"},
            "a late split of A, ex 2024-03-05 (11 new shares for each 10 held)",
        ),
    ],
)
def test_only_the_facts_that_bear_on_the_index_are_its_cause(ledger, office, files, cause):
    ledger.start(
        securities=SECURITIES.replace("Birch,XNYS,USD", "Birch,XNYS,EUR"),
        prices=closes(d04=(100, 50, 25), d05=(110, 50, 25)),
        fx="date,base,quote,rate\n2024-03-04,EUR,USD,1\n2024-03-05,EUR,USD,1.02\n2024-03-05,USD,JPY,150",
    )
    ledger.run("calculate")
    ledger.correct(**files)
    ledger.attempt("calculate")  # the split fails a check too
    assert office.proposals(kind="restatement")[0]["impact"]["summary"][1] == f"The cause is {cause}."


def test_a_case_lists_the_indices_built_on_it_and_theirs_names_it(running, office):
    overlay = {"kind": "overlay", "underlying": "T/price", "overlay": "{type: decrement, points: 50}"}
    running.record(d=rules("D", **overlay))
    running.run("calculate")
    running.correct(prices=closes(d05=(112,)))
    [row] = panels(office.auditor, case_url(running))["Other indices that the vote covers"].rows
    assert row[0].url == "/admin/index/D/"
    office.decide("restate")
    running.run("calculate")
    words = panels(office.auditor, f"/admin/proposals/{office.proposals()[0]['id']}/")["In words"].text
    assert "new levels of T for days already published" in words


def test_a_difference_that_has_closed_makes_no_step(running, office):
    running.correct(prices=closes(d05=(112,)))
    _, stand, splice = (row[1] for row in panels(office.auditor, case_url(running))["The outcomes"].rows)
    assert "makes no step" in stand
    assert "no lasting difference" in splice


def test_a_case_of_an_earlier_release_reads_well_and_keeps_its_votes(running, office):
    running.record(actions="ex_date,security,action,amount\n2024-03-06,A,dividend,1.75\n2024-03-06,C,dividend,1")
    url, case = case_url(running), Proposal.objects.get()
    motion = register.motion_of(case)
    register.revise(case, motion._replace(impact=replace(motion.impact, summary=motion.impact.summary[:1])), log.SYSTEM)
    office.vote(office.committee[0], case.id, "restate")
    running.record(prices=closes(d07=(120, 50, 25)))
    running.run("calculate")
    page = office.committee[1].get(url).text
    assert "The cause is a late dividend of 1.75 on A, ex 2024-03-06." in page
    assert "actions.recorded" not in page
    assert office.vote(office.committee[1], case.id, "restate").json()["outcome"] == "restate"
    assert "T restates" in str(panels(office.auditor, url)["What it recorded"].rows)


def test_a_vote_in_the_site_needs_a_reason(running, office):
    running.correct(prices=closes(d05=(112,)))
    url, head = case_url(running), log.head()
    ballot = {"do": "restate", "revision": Proposal.objects.get().revision}
    refused = office.committee[0].post(url, ballot | {"reason": " "})
    [form] = (panel.form for panel in refused.context["page"].panels if panel and panel.title == "Your decision")
    assert (list(form.errors), log.head()) == (["reason"], head)
    office.committee[0].post(url, ballot | {"reason": "Material"})
    [vote] = panels(office.auditor, url)["Votes"].rows
    assert (vote[2], vote[4][0].url) == ("Material", f"/admin/log/{head.position + 1}/")


def test_proposals_are_listed_open_first_and_only_to_those_who_may_see_them(running, office):
    _, decided = office.propose(office.operations[0], "/admin/actions/new/split/", **SPLIT)
    office.vote(office.operations[1], decided, "approve")
    _, secret = office.propose(
        office.committee[0], "/admin/decide/membership/", index="T", date="2024-03-11", joins="C"
    )

    def listed(person, query=""):
        return [int(row[0].url.split("/")[-2]) for row in panels(person, f"/admin/proposals/?{query}")[""].rows]

    assert listed(office.auditor) == [secret, decided]
    assert listed(office.auditor, "status=decided") == listed(office.operations[0]) == [decided]
    assert listed(office.operations[0], "q=joins") == []
    assert b"joins" not in b"".join(office.operations[0].get("/admin/proposals/?format=csv").streaming_content)


def test_a_notice_says_what_changes_and_does_not_give_away_the_version_before(clock, ledger, office):
    clock("2024-03-04 23:00")
    ledger.start(prices=closes(d04=(100, 50, 25)))
    ledger.run("calculate")
    ledger.record(
        a=rules(effective="2024-04-01", checks="{max_move: 30%}"),
        b=rules(effective="2024-05-01", checks="{max_move: 25%}"),
    )
    sweep_once()
    first, second = Announcement.objects.order_by("effective")
    assert second.text.splitlines() == [
        "T changes its methodology on 2024-05-01.",
        "- Checks, largest daily move of a close: was 30%, becomes 25%.",
    ]
    delay = {"title": first.title, "wording": first.text, "release_at": "2024-03-20T17:15"}
    office.committee[0].post(f"/admin/announcements/{first.id}/", delay)
    assert Announcement.objects.get(id=first.id).release_at.day == 20
    clock("2024-03-05 23:00")
    sweep_once()
    assert list(Announcement.objects.values_list("status", flat=True)) == ["released", "released"]


def test_rules_are_compared_one_by_one():
    def version(**keys):
        usual = {"code": "T", "name": "T", "kind": "equity", "base": {"date": "2024-03-04", "value": "1000"}}
        return Equity.model_validate(usual | {"currencies": ["USD"], "returns": ["price"], "calendar": "XNYS"} | keys)

    size, review = {"field": "float_cap", "min": "1000000"}, {"months": [3, 9], "effective": "third Friday"}
    old = version(
        weighting={"scheme": "float_cap", "cap": {"max": "10%"}}, selection={"screens": [size]}, reviews=[review]
    )
    new = version(
        weighting={"scheme": "equal", "cap": {"max": "8.5%"}},
        selection={"screens": [size | {"min": "2500000"}]},
        reviews=[review, {"months": [6], "effective": "first Monday"}],
        returns=["price", "total"],
        actions={"spin_off": "add_child"},
    )
    assert rule_changes(old, new) == [
        "- Return types: was price, becomes price, total.",
        "- Selection, screens (float-adjusted market value), minimum (the least that passes): "
        "was 1,000,000, becomes 2,500,000.",
        "- Weighting, scheme (what gives each member its size): was float-adjusted market value, becomes equal.",
        "- Weighting, cap, maximum (the largest weight): was 10%, becomes 8.5%.",
        "- Reviews: adds one with months June; effective first Monday.",
        "- Corporate actions, spin-off (what becomes of a spin-off's value): "
        "was drop the value, becomes add the new company.",
    ]
    assert rule_changes(old, old) == ["No rule changes."]
    plain = version(weighting={"scheme": "equal"}, reviews=[review])
    capped = version(weighting={"scheme": "equal", "cap": {"max": "15%"}}, reviews=[review | {"months": [10]}])
    assert rule_changes(plain, capped) == [
        "- Weighting, cap: added, with maximum 15%.",
        "- Reviews, months: was March, September, becomes October.",
    ]
    assert rule_changes(capped, plain)[0] == "- Weighting, cap: removed; it had maximum 15%."


def test_a_vote_that_meets_changed_facts_keeps_its_reason(running, office):
    running.correct(prices=closes(d05=(111,)))
    url, member = case_url(running), office.committee[0]
    seen = Proposal.objects.get().revision
    running.correct(prices=closes(d05=(112,)))
    reply = member.post(url, {"do": "restate", "revision": seen, "reason": "The vendor confirmed it"}, follow=True)
    assert "have changed" in reply.text
    assert "The first choice to get 2 votes wins." in reply.text
    form = reply.context["page"].panels[-2].form
    assert form["reason"].value() == "The vendor confirmed it"
    assert form["revision"].value() == Proposal.objects.get().revision != seen


def test_a_meeting_links_to_its_items_and_records_who_attended(clock, running, office):
    clock("2024-03-07 12:00")
    running.record(actions="ex_date,security,action,new,old\n2024-03-12,B,split,2,1")
    _, id = office.propose(office.operations[0], "/admin/actions/new/split/", **SPLIT)
    member, new = office.committee[0], "/admin/matters/new/meeting/"
    url = member.post(new, panels(member, new)[""].form.initial | {"index": ""}).url
    page = office.auditor.get(url).text
    for link in (f'/admin/proposals/{id}/">{id}: A split', '/admin/securities/B/">B<', '/admin/index/T/">T<'):
        assert link in page
    assert "Choose at least one" in member.post(url, {"do": "attendance"}).text
    names = sorted(one.user.username for one in office.committee[:2])
    member.post(url, {"do": "attendance", "members": names, "guests": "Ada Lee\r\n\r\n"})
    member.post(url, {"do": "close", "words": "Agreed."})
    assert "cannot be changed" in member.post(url, {"do": "attendance", "members": names[:1]}).text
    running.run("rebuild")
    assert Matter.objects.values_list("members", "guests").get() == (names, ["Ada Lee"])
    assert [len(panels(member, f"/admin/matters/?status={status}")[""].rows) for status in ("open", "closed")] == [0, 1]
