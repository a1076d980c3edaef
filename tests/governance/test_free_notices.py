"""A notice that staff write: approved, embargoed, amended and cancelled for all of its indices at once."""

import pytest

from governance.close.scheduler import sweep_once
from governance.models import Announcement, Proposal
from tests.support.factories import signed_in
from tests.support.ledger import MEMBERS, closes, rules

NOTICE = {"title": "A consultation", "wording": "Tell us.\r\nSoon.", "release_at": "2024-03-06 09:00"}


@pytest.fixture
def desk(clock, ledger, request):
    clock("2024-03-04 23:00")
    office = request.getfixturevalue("office")
    members = f"{MEMBERS}\n2024-03-04,U,A,add\n2024-03-04,V,A,add"
    ledger.start(prices=closes(d04=(100, 50, 25)), u=rules("U"), v=rules("V"), members=members)
    office.both, office.other = signed_in("client", indices=["T", "U"]), signed_in("client", indices=["V"])
    ledger.run("calculate")
    return office


def write(desk, **fields):
    usual = NOTICE | {"indices": ["T", "U"], "zone": "America/New_York", "reason": "In private"}
    return desk.operations[0].post("/admin/announcements/new/", usual | fields)


def change(desk, **fields):
    return desk.operations[0].post(f"/admin/announcements/{Announcement.objects.latest('id').id}/", NOTICE | fields)


def approve(desk, reply):
    proposal = int(reply.url.split("/")[-2])
    assert desk.vote(desk.operations[0], proposal, "approve").status_code == 403
    assert desk.vote(desk.operations[1], proposal, "approve").json()["outcome"] == "approve"


def read(client):
    sweep_once()
    return [(one["index"], one["text"]) for one in client.get("/api/v1/announcements/").json()["results"]]


def test_it_waits_for_a_second_person_and_its_time(desk, clock, ledger):
    write(desk, title="Never approved", release_at="")
    approve(desk, write(desk))
    ledger.record(prices=closes(d05=(101, 50, 25)), members="date,index,security,change\n2024-03-05,V,B,add")
    clock("2024-03-06 13:59")
    ledger.run("calculate")
    assert read(desk.both) == []
    clock("2024-03-06 14:00")  # nine in New York
    ledger.run("rebuild")
    assert sorted(read(desk.both)) == [("T", "Tell us.\nSoon."), ("U", "Tell us.\nSoon.")]
    assert not any("Tell us" in text for _, text in read(desk.other))
    [mail] = [one for one in desk.mail() if one["Subject"] == "A consultation"]
    assert "In private" not in mail.get_content()
    desk.operations[0] = signed_in("operations")  # the session has run out
    assert "can no longer be changed" in change(desk, do="cancel").text


def test_new_words_and_an_early_release_reach_every_index_and_no_other_notice(desk):
    approve(desk, write(desk))
    approve(desk, write(desk))
    reply = change(desk, wording="New", release_at="2024-03-04 18:00")
    assert read(desk.both) == []
    approve(desk, reply)
    assert sorted(read(desk.both)) == [("T", "New"), ("U", "New")]


def test_cancelling_takes_a_second_person_and_outlives_a_delay(desk, clock):
    approve(desk, write(desk))
    reply = change(desk, do="cancel")
    change(desk, release_at="2024-03-07 09:00")
    clock("2024-03-06 15:00")
    assert read(desk.both) == [] and Announcement.objects.filter(status="embargoed").count() == 2
    approve(desk, reply)
    clock("2024-03-08 15:00")
    assert read(desk.both) == [] and Announcement.objects.filter(status="cancelled").count() == 2


def test_what_is_refused(desk, ledger):
    assert "That release time has passed" in write(desk, release_at="2023-03-06 09:00").text
    assert "interpreted in time zone" in write(desk, release_at="2024-03-10 02:30").text  # the clocks skip it
    for bad in ({"indices": []}, {"indices": ["W"]}, {"zone": "Mars"}, {"wording": " "}):
        assert write(desk, **bad).context["page"].panels[0].form.errors.keys() == bad.keys()
    ledger.record(members="date,index,security,change\n2024-03-20,T,C,add")
    sweep_once()
    assert "withdraw what it announces" in change(desk, do="cancel").text
    assert not Proposal.objects.exists()
