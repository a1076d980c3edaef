"""A second person approves a change to an announcement's text, and its early release."""

import datetime as dt

import pytest

from governance.close.scheduler import sweep_once
from governance.models import Announcement, Proposal
from tests.support.factories import signed_in
from tests.support.ledger import closes

DUE = dt.datetime(2024, 3, 5, 22, 15, tzinfo=dt.UTC)  # 17:15 in New York


@pytest.fixture
def desk(clock, ledger, request):
    clock("2024-03-04 23:00")
    office = request.getfixturevalue("office")
    ledger.start(prices=closes(d04=(100, 50, 25)))
    office.client = signed_in("client", indices=["T"])
    ledger.run("calculate")
    ledger.record(members="date,index,security,change\n2024-03-20,T,A,remove\n2024-03-20,T,C,add")
    sweep_once()
    return office


def edit(office, **fields):
    """Sends the form as a browser does, and returns the newest proposal."""
    one = Announcement.objects.get()
    usual = {"title": one.title, "wording": one.text.replace("\n", "\r\n"), "release_at": "2024-03-05 17:15"}
    office.operations[0].post(f"/admin/announcements/{one.id}/", usual | fields)
    return Proposal.objects.order_by("id").last()


@pytest.mark.parametrize("second", ["operations", "committee"])
def test_new_wording_waits_for_one_other_person_who_sees_old_beside_new(desk, second):
    old, proposal = Announcement.objects.get().text, edit(desk, wording="<b>New</b>")
    assert (proposal.kind, Announcement.objects.get().text) == ("announcement", old)
    voter = getattr(desk, second)[1]
    shown = voter.get(f"/admin/proposals/{proposal.id}/").text
    assert old in shown
    assert "&lt;b&gt;New" in shown
    for person in (desk.operations[0], desk.auditor, desk.client):
        assert desk.vote(person, proposal.id, "approve").status_code == 403
    assert desk.vote(voter, proposal.id, "approve").json()["outcome"] == "approve"
    assert Announcement.objects.get().text == "<b>New</b>"


@pytest.mark.parametrize(("choice", "status"), [("approve", "released"), ("reject", "embargoed")])
def test_an_early_release_waits(desk, choice, status):
    proposal = edit(desk, release_at="2024-03-04 09:00")
    sweep_once()
    assert desk.mail() == []
    desk.vote(desk.operations[1], proposal.id, choice)
    sweep_once()
    assert Announcement.objects.get().status == status


def test_a_delay_takes_one_person_even_beside_new_wording(desk):
    assert edit(desk) is None
    assert edit(desk, release_at="2024-03-06 17:15") is None
    assert Announcement.objects.get().release_at == DUE + dt.timedelta(1)
    proposal, one = edit(desk, release_at="2024-03-07 17:15", title="New"), Announcement.objects.get()
    assert (one.release_at, one.title == "New") == (DUE + dt.timedelta(2), False)
    assert desk.vote(desk.operations[1], proposal.id, "approve").status_code == 201


@pytest.mark.parametrize("meanwhile", ["delayed", "reworded"])
def test_a_vote_does_not_undo_a_later_change(desk, meanwhile):
    proposal = edit(desk, wording="First")
    if meanwhile == "delayed":
        edit(desk, release_at="2024-03-06 17:15")
    else:
        desk.vote(desk.committee[0], edit(desk, wording="Second").id, "approve")
    assert desk.vote(desk.operations[1], proposal.id, "approve").status_code == 409
    assert Proposal.objects.get(id=proposal.id).status == "lapsed"
    assert Announcement.objects.get().text != "First"


@pytest.mark.parametrize("meanwhile", ["released", "cancelled"])
def test_the_proposal_lapses_with_the_embargo(desk, clock, ledger, meanwhile):
    old, proposal = Announcement.objects.get(), edit(desk, wording="Late")
    if meanwhile == "released":
        clock("2024-03-05 22:15")
    else:
        for security in "AC":
            ledger.run("withdraw", "members", "2024-03-20", "T", security, "--reason", "Changed our minds")
    sweep_once()
    assert Proposal.objects.get(id=proposal.id).status == "lapsed"
    assert desk.vote(desk.operations[1], proposal.id, "approve").status_code == 409
    old_now = Announcement.objects.get(id=old.id)
    assert (old_now.status, old_now.text) == (meanwhile, old.text)
