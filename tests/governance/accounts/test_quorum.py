from governance.models import Proposal
from governance.proposals.quorum import quorum_in_force


def propose(person, votes):
    return person.post("/admin/quorum/", {"votes": votes, "reason": "The committee's size"})


def approve(person, proposal):
    ballot = {"choice": "approve", "reason": "Agreed"}
    return person.post(f"/api/v1/proposals/{proposal.id}/votes/", ballot, format="json").status_code


def test_the_committee_changes_its_quorum_under_the_old_one(ledger, office):
    first, second, third = office.committee[:3]
    propose(first, 1)
    lower = Proposal.objects.get()
    assert (approve(first, lower), approve(office.operations[0], lower)) == (403, 403)
    assert (approve(second, lower), quorum_in_force()) == (201, 2)
    assert (approve(third, lower), quorum_in_force()) == (201, 1)
    ledger.run("rebuild")
    propose(office.operations[0], 3)
    higher = Proposal.objects.get(status="open")
    assert (higher.quorum, higher.voters, approve(first, higher), quorum_in_force()) == (1, "committee", 201, 3)


def test_a_quorum_that_is_out_of_reach_or_no_change_is_refused(office):
    assert "could never cast 9 votes" in propose(office.committee[0], 9).text
    assert "The quorum is 2 already" in propose(office.committee[0], 2).text
    assert not Proposal.objects.exists()


def test_a_higher_quorum_lapses_if_the_committee_shrinks_meanwhile(office):
    propose(office.operations[0], len(office.committee))
    office.committee[-1].user.is_active = False
    office.committee[-1].user.save()
    assert approve(office.committee[0], Proposal.objects.get()) == 409
    assert (Proposal.objects.get().status, quorum_in_force()) == ("lapsed", 2)


def test_the_variable_wins(office, settings):
    propose(office.operations[0], 1)
    for member in office.committee[:2]:
        approve(member, Proposal.objects.get())
    settings.QUORUM = 3
    assert quorum_in_force() == 3
    assert "cannot be changed here" in propose(office.committee[0], 2).text
    assert Proposal.objects.count() == 1
