"""A member with a conflict of interest has no vote on what it covers."""

import pytest

from events import log
from events.schemas.access import QuorumSet
from governance.models import ConflictOfInterest, Proposal
from tests.support.factories import TESTS
from tests.support.ledger import MEMBERS, closes, rules

U = "\n2024-03-04,U,A,add\n2024-03-04,U,C,add"


@pytest.fixture
def desk(ledger, office):
    """T holds A and B, and U holds A and C."""
    ledger.start(u=rules("U"), members=MEMBERS + U, prices=closes(d04=(100, 50, 25), d05=(110, 50, 25)))
    ledger.run("calculate")
    return office


def declare(member, **on):
    reply = member.post("/admin/conflicts/new/", {"interest": "My sister works there", **on})
    assert reply.status_code == 302, reply.context["page"].panels[0].form.errors
    return ConflictOfInterest.objects.latest("id").id


def is_asked(member):
    panels = filter(None, member.get("/admin/").context["page"].panels)
    return any(panel.rows for panel in panels if panel.title == "Waiting for your vote")


def swap(desk):
    return desk.propose(desk.committee[0], "/admin/decide/membership/", index="T", date="2024-03-11", joins="C")[1]


def test_a_conflict_takes_the_vote_only_on_what_it_covers(desk):
    id, member = swap(desk), desk.committee[1]
    for on in ({"index": "U"}, {"security": "B"}):
        declare(member, **on)
    assert is_asked(member)
    for on in ({"index": "T"}, {"security": "c"}, {"proposal": id}):
        conflict = declare(member, **on)
        head = log.head()
        assert desk.vote(member, id, "approve").status_code == 403
        page = member.post(f"/admin/proposals/{id}/", {"do": "approve", "revision": id, "reason": "x"}, follow=True)
        assert "so you have no vote on it" in page.text
        assert "it takes 2 votes, and only 1 member of the committee may vote" in page.text
        assert not is_asked(member)
        assert log.head() == head
        member.post(f"/admin/conflicts/{conflict}/", {"reason": "She has left"})
    assert desk.vote(member, id, "approve").status_code == 201


def test_an_earlier_vote_stops_counting_for_good_and_can_be_cast_anew(desk, ledger):
    id, (_, first, second) = swap(desk), desk.committee
    desk.vote(first, id, "approve")
    conflict = declare(first, security="C")
    assert desk.vote(second, id, "approve").json()["status"] == "open"
    assert "Only the member who declared" in second.post(f"/admin/conflicts/{conflict}/", {"reason": "x"}).text
    first.post(f"/admin/conflicts/{conflict}/", {"reason": "Sold"})
    ledger.run("rebuild")
    assert [cast["voter"] for cast in desk.proposals()[0]["votes"]] == [second.user.username]
    assert "no longer counts: a conflict" in desk.auditor.get(f"/admin/proposals/{id}/").text
    assert desk.vote(first, id, "approve").json()["outcome"] == "approve"
    declare(first, index="T")  # too late to matter
    assert len(desk.proposals("decided")[0]["votes"]) == 2
    assert "ends their conflict of interest" in desk.auditor.get("/admin/log/").text
    assert "Sold" in desk.auditor.get(f"/admin/conflicts/{conflict}/").text
    assert len(desk.auditor.get("/admin/conflicts/?status=ended").context["page"].panels[0].rows) == 1


@pytest.mark.parametrize("on", ["index", "proposal"])
def test_a_vote_on_a_related_case_does_not_reach_a_conflicted_one(desk, ledger, on):
    ledger.correct(prices=closes(d05=(120,)))
    ledger.run("calculate")
    t, u = Proposal.objects.order_by("index")
    declare(desk.committee[1], **{on: "U" if on == "index" else u.id})
    assert "not by your vote" in desk.committee[1].get(f"/admin/proposals/{t.id}/").text
    for member in desk.committee[1:]:
        desk.vote(member, t.id, "restate", for_related=True)
    assert (ledger.levels("T"), ledger.levels("U")) == ([1000, 1100], [1000, 1050])
    assert [case["id"] for case in desk.proposals()] == [u.id]


@pytest.mark.parametrize(("close", "choice"), [({"d05": (120,)}, "restate"), ({"d06": (330, 50, 25)}, "release")])
def test_a_case_or_hold_is_about_the_security_that_caused_it(desk, ledger, close, choice):
    ledger.correct(prices=closes(**close))
    ledger.attempt("calculate")
    id = Proposal.objects.get(index="T").id
    declare(desk.committee[0], security="A")
    declare(desk.committee[1], security="B")
    assert [desk.vote(member, id, choice).status_code for member in desk.committee[:2]] == [403, 201]


def test_a_bad_declaration_records_nothing(desk):
    member = desk.committee[0]
    declare(member, index="T")
    head = log.head()
    for fields, error in (
        ({}, "Choose exactly one"),
        ({"index": "T", "security": "A"}, "Choose exactly one"),
        ({"security": "Z"}, "is not a recorded security"),
        ({"proposal": 1}, "no longer open"),
        ({"index": "T"}, "declared this conflict already"),
        ({"index": "U", "interest": " "}, "is required"),
    ):
        assert error in member.post("/admin/conflicts/new/", {"interest": "Shares"} | fields).text
    assert desk.operations[0].get("/admin/conflicts/").status_code == 403
    assert log.head() == head


def test_a_conflicted_member_cannot_conclude_a_matter(desk):
    member, fields = desk.committee[0], {"title": "Late", "date": "2024-03-05", "details": "x", "index": "T"}
    url = member.post("/admin/matters/new/complaint/", fields).url
    declare(member, index="T")
    assert "another member must close it" in member.post(url, {"do": "close", "words": "Unfounded"}).text
    assert desk.committee[1].post(url, {"do": "close", "words": "Upheld"}).status_code == 302


def test_a_related_case_keeps_its_own_quorum(desk, ledger):
    ledger.correct(prices=closes(d05=(120,)))
    ledger.run("calculate", "U")
    log.append(TESTS, QuorumSet(1))
    ledger.run("calculate")
    t, u = Proposal.objects.order_by("index")
    assert (t.quorum, u.quorum) == (1, 2)
    assert "not by this vote: it takes 2 votes" in desk.committee[0].get(f"/admin/proposals/{t.id}/").text
    assert desk.vote(desk.committee[0], t.id, "restate", for_related=True).json()["outcome"] == "restate"
    assert [case["id"] for case in desk.proposals()] == [u.id]


def test_a_conflict_covers_what_its_index_is_built_on_and_not_the_reverse(ledger, office):
    family = {"s": rules("S", parent="T"), "r": rules("R", parent="S")}
    ledger.start(**family, prices=closes(d04=(100, 50, 25), d05=(110, 50, 25)))
    ledger.run("calculate")
    _, on_r, on_t = office.committee
    declare(on_r, index="R")
    declare(on_t, index="T")
    assert office.vote(on_r, swap(office), "approve").status_code == 403
    _, id = office.propose(office.committee[0], "/admin/decide/cease/", index="R", date="2024-03-20")
    assert office.vote(on_t, id, "reject").status_code == 201
    ledger.record(prices=closes(d06=(330, 50, 25)))
    ledger.attempt("calculate")
    assert office.vote(on_r, Proposal.objects.get(kind="hold", index="T").id, "release").status_code == 403


@pytest.mark.parametrize("on", [{"index": "T"}, {"security": "C"}])
def test_a_conflicted_member_cannot_preview_or_propose(desk, on):
    member, url = desk.committee[0], "/admin/decide/membership/"
    fields = {"index": "T", "date": "2024-03-11", "joins": "C", "reason": "x"}
    propose = member.post(url, fields | {"do": "preview"}).context["page"].panels[-1].buttons[0].value
    declare(member, **on)
    [(kind, name)] = on.items()
    for do in ("preview", propose):
        assert f"conflict of interest on the {kind} {name}," in member.post(url, fields | {"do": do}).text
    assert desk.proposals() == []
    desk.propose(member, url, index="U", date="2024-03-11", joins="B")


def test_a_conflicted_member_cannot_propose_from_the_designer(desk):
    member = desk.committee[0]
    declare(member, security="C")
    url = member.post("/admin/designs/new/", {"title": "d", "text": rules("N"), "members": "A, C", "do": "propose"}).url
    assert "conflict of interest on the security C," in member.post(url, {"reason": "x", "do": "preview"}).text
