"""The committee takes back a decision that has not taken effect."""

import pytest

from governance.models import Announcement
from indices.models import Index
from tests.support.ledger import closes, rules

CANCEL = "/admin/decide/cancel/?index=T"
CHANGES = "date,index,security,change\n"
OVERTAKEN = "Another decision would then do nothing: {}. Cancel it, or clients will still be told of it."


@pytest.fixture
def published(ledger, office, clock):
    clock("2024-03-05 23:00")
    ledger.start(prices=closes(d04=(100, 50, 10), d05=(100, 50, 10)))
    ledger.run("calculate")


def offered(office):
    form = office.committee[0].get(CANCEL).context["page"].panels[-1].form
    return {words: name for name, words in form.fields["decisions"].choices}


def cancel(office, *sentences):
    """Returns the proposal's impact."""
    _, id = office.propose(office.committee[0], CANCEL, decisions=[offered(office)[one] for one in sentences])
    return next(one for one in office.proposals() if one["id"] == id)["impact"]


def warnings_of(office, changes):
    return office.upload("members.csv", CHANGES + changes).json()["warnings"]


def announce(ledger, clock):
    ledger.run("calculate")
    clock("2024-03-07 00:00")
    ledger.run("calculate")


def close_through(ledger, clock, last):
    days = [day for day in (6, 7, 8, 11, 12, 13, 14, 15, 18) if day <= last]
    clock(f"2024-03-{last:02} 23:30")
    ledger.record(prices=closes(**{f"d{day:02}": (100 + day, 50 + day, 10) for day in days}))
    ledger.run("calculate")


def last_published():
    return str(Index.objects.get().published_through)


def results():
    return [one.text for one in Announcement.objects.filter(status="released", kind="review")]


def retractions():
    return [one.text for one in Announcement.objects.filter(status="released", kind="retraction")]


@pytest.mark.parametrize(
    ("form", "fields", "said"),
    [
        ("membership/", {"index": "T", "joins": "C", "date": "2024-03-07"}, "C joins T at the open of 2024-03-07"),
        ("cease/", {"index": "T", "date": "2024-03-06"}, "T ceases after the close of 2024-03-06"),
        (
            "skip/",
            {"index": "T", "date": "2024-03-07", "price_source": "previous_close"},
            "T is not published on 2024-03-07",
        ),
        (
            "methodology/?index=T",
            {"text": rules(weighting="{scheme: price}"), "effective": "2024-03-07"},
            "T changes its methodology on 2024-03-07",
        ),
    ],
)
def test_a_cancelled_decision_is_retracted_and_moves_no_level(published, ledger, office, clock, form, fields, said):
    office.propose(office.committee[0], f"/admin/decide/{form}", **fields)
    office.decide("approve")
    announce(ledger, clock)

    assert cancel(office, said)["summary"][0] == f"Cancel the decision “{said}”"
    office.decide("approve")
    assert offered(office) == {}
    ledger.record(prices=closes(d06=(100, 50, 10), d07=(110, 50, 20)))
    clock("2024-03-07 23:00")
    ledger.run("calculate")

    [retraction] = retractions()
    assert retraction.startswith(f"This no longer applies:\n{said}.")
    level = office.auditor.get("/api/v1/indices/T/levels/", {"from": "2024-03-07"}).json()["results"][0]["level"]
    assert float(level) == 1000 * (110 * 1000 + 50 * 2000) / (100 * 1000 + 50 * 2000)


def test_an_addition_that_is_brought_forward_warns_of_the_first(published, ledger, office, clock):
    ledger.record(members=CHANGES + "2024-03-12,T,C,add")
    announce(ledger, clock)
    first = "C joins T at the open of 2024-03-12"

    assert warnings_of(office, "2024-03-11,T,C,add") == [OVERTAKEN.format(first)]
    office.decide("approve")
    assert cancel(office, first)["warnings"] == []
    office.decide("approve")
    ledger.run("calculate")

    assert retractions() == [f"This no longer applies:\n{first}."]
    assert list(offered(office)) == ["C joins T at the open of 2024-03-11"]


def test_only_a_later_change_that_is_left_with_nothing_to_do_is_warned_of(published, ledger, office):
    ledger.record(members=CHANGES + "2024-03-12,T,C,add\n2024-03-20,T,C,remove")
    joins, leaves = "C joins T at the open of 2024-03-12", "C leaves T at the open of 2024-03-20"
    assert warnings_of(office, "2024-03-13,T,B,remove") == []
    assert warnings_of(office, "2024-03-14,T,C,remove\n2024-03-18,T,C,add") == []
    assert cancel(office, joins)["warnings"] == [OVERTAKEN.format(leaves)]
    assert cancel(office, joins, leaves)["warnings"] == []


def test_a_decision_that_was_replaced_meanwhile_is_not_cancelled(published, ledger, office):
    ledger.record(members=CHANGES + "2024-03-12,T,C,add")
    chosen = list(offered(office).values())
    ledger.correct(members="date,index,security,change,price\n2024-03-12,T,C,add,11")
    reply = office.committee[0].post(CANCEL, {"decisions": chosen, "reason": "A reason", "do": "preview"})
    assert "is not one of the available choices" in reply.text
    assert office.proposals() == []


def test_to_cancel_half_of_a_replacement_says_which_half_stands(published, ledger, office, clock):
    office.propose(
        office.committee[0], "/admin/decide/membership/", index="T", date="2024-03-12", leaves="A", joins="C"
    )
    office.decide("approve")
    announce(ledger, clock)
    joins, leaves = "C joins T at the open of 2024-03-12", "A leaves T at the open of 2024-03-12"
    cancel(office, joins)
    office.decide("approve")
    ledger.run("calculate")
    assert retractions() == [f"This no longer applies:\n{joins}.\nThis still applies:\n{leaves}."]


def test_a_decision_that_is_cancelled_on_its_own_day_is_retracted(published, ledger, office, clock):
    ledger.record(members=CHANGES + "2024-03-07,T,C,add")
    announce(ledger, clock)
    cancel(office, "C joins T at the open of 2024-03-07")
    clock("2024-03-07 23:00")
    ledger.record(prices=closes(d06=(100, 50, 10), d07=(100, 50, 10)))
    ledger.run("calculate")
    assert last_published() == "2024-03-06"
    office.decide("approve")
    ledger.run("calculate")
    assert last_published() == "2024-03-07"
    assert retractions() == ["This no longer applies:\nC joins T at the open of 2024-03-07."]


def test_the_result_of_a_cancelled_review_is_retracted_and_told_again_if_it_is_ordered_again(
    published, ledger, office, clock
):
    def order():
        fields = {"index": "T", "date": "2024-03-12", "weigh": "2024-03-06"}
        office.propose(office.committee[0], "/admin/decide/extra_review/", **fields)
        office.decide("approve")

    order()
    close_through(ledger, clock, 7)
    assert len(results()) == 1
    cancel(office, *offered(office))
    close_through(ledger, clock, 8)
    assert last_published() == "2024-03-08"
    office.decide("approve")
    ledger.run("calculate")
    assert f"This no longer applies:\n{results()[0]}" in retractions()

    order()
    close_through(ledger, clock, 11)
    assert len(results()) == 2


@pytest.fixture
def reviewed(ledger, office, clock):
    """Its review takes effect after the 15th."""
    clock("2024-03-05 23:00")
    ledger.start(
        t=rules(reviews="[{months: [3], weigh: second Friday, effective: third Friday}]"),
        prices=closes(d04=(100, 50, 10), d05=(100, 50, 10)),
    )
    ledger.run("calculate")


@pytest.mark.parametrize(("moved_to", "last_before"), [("12", "11"), ("21", "14")])
def test_a_vote_to_cancel_a_move_keeps_back_only_the_days_that_it_bears_on(
    reviewed, ledger, office, clock, moved_to, last_before
):
    ledger.record(exceptions=f"index,review,change,date\nT,2024-03,move,2024-03-{moved_to}")
    close_through(ledger, clock, 11)
    cancel(office, *offered(office))
    close_through(ledger, clock, 18)
    assert last_published() == f"2024-03-{last_before}"
    office.decide("approve")
    ledger.run("calculate")
    assert last_published() == "2024-03-18"
    [retraction] = retractions()
    assert retraction.endswith("The review takes effect as scheduled, after the close of 2024-03-15.")


def test_a_vote_to_reverse_an_exception_keeps_back_no_day_before_the_review(reviewed, ledger, office, clock):
    ledger.record(exceptions="index,review,change,security\nT,2024-03,exclude,B")
    fields = {"index": "T", "review": "2024-03", "security": "B", "verdict": "include"}
    office.propose(office.committee[0], "/admin/decide/exception/", **fields)
    close_through(ledger, clock, 18)
    assert last_published() == "2024-03-14"


def test_a_postponement_is_not_offered_once_the_scheduled_day_has_gone(reviewed, ledger, office, clock):
    ledger.record(exceptions="index,review,change,date\nT,2024-03,move,2024-03-21")
    close_through(ledger, clock, 14)
    assert len(offered(office)) == 1
    close_through(ledger, clock, 18)
    assert offered(office) == {}


def test_a_cessation_on_a_saturday_is_not_offered_after_the_friday(published, ledger, office, clock):
    office.propose(office.committee[0], "/admin/decide/cease/", index="T", date="2024-03-09")
    office.decide("approve")
    close_through(ledger, clock, 7)
    assert len(offered(office)) == 1
    close_through(ledger, clock, 11)
    assert offered(office) == {}


def test_it_asks_for_an_index_and_says_if_there_is_nothing_to_cancel(published, office):
    assert CANCEL in office.committee[0].get("/admin/decide/cancel/").text
    assert "T has no decision that is still to take effect." in office.committee[0].get(CANCEL).text
