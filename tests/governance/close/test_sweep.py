"""Which indices the sweep sends a close for. T holds A and B; OTHER holds C, and nobody holds D."""

import datetime as dt
from contextlib import suppress
from unittest.mock import patch

import pytest
from django.utils import timezone

from calculations.models import Progress
from events import log
from events.schemas.decisions import ExtraReview
from events.schemas.rows import Recorded
from events.tables.facts import last_fact
from governance.close import scheduler
from governance.close.scheduler import sweep_once
from governance.models import Announcement
from tests.support.ledger import MEMBERS, SECURITIES, SHARES, closes, rules

ACTIONS = "ex_date,security,action,new,old,price,other\n"
CHANGES = "date,index,security,change\n"


def behind():
    return scheduler.behind(timezone.now())


def settle():
    for _ in range(3):  # what a close records is news too
        sweep_once()
    assert behind() == set()


def close_of(security, day="d06", close=51):
    return closes(securities=security, **{day: (close,)})


@pytest.fixture
def running(clock, ledger):
    clock("2024-03-06 21:30")  # before the close time, so that nothing is due
    ledger.start(
        securities=SECURITIES + "    D,Damson,XNYS,USD,US",
        shares=SHARES + "\n2024-03-04,D,100",
        members=MEMBERS + "\n2024-03-04,OTHER,C,add",
        other=rules("OTHER"),
        prices=closes(securities="ABCD", d04=(100, 50, 50, 50), d05=(100, 50, 50, 50)),
    )
    settle()
    return ledger


@pytest.mark.parametrize(("security", "woken"), [("A", {"T"}), ("C", {"OTHER"}), ("D", set())])
def test_a_new_close_wakes_only_its_holders(running, security, woken):
    running.record(prices=close_of(security))
    assert behind() == behind() == woken
    assert set(Progress.objects.filter(attempted__lt=last_fact()).values_list("index", flat=True)) == woken


def test_a_close_is_not_hidden_by_a_later_one(running):
    running.record(prices=close_of("A"))
    assert behind() == {"T"}
    running.record(prices=close_of("D"))
    assert behind() == {"T"}
    running.record(prices=close_of("C"))
    assert behind() == {"T", "OTHER"}


def test_a_corrected_close_opens_its_case(running, office):
    running.correct(prices=close_of("A", "d05", 110))
    assert behind() == {"T"}
    sweep_once()
    assert [one["kind"] for one in office.proposals()] == ["restatement"]


def test_a_withdrawn_close_wakes_its_holders(running):
    running.run("withdraw", "prices", "2024-03-05", "C", "--reason", "No trade")
    assert behind() == {"OTHER"}


def test_a_past_member_still_counts(running):
    running.record(members=CHANGES + "2024-03-05,T,B,remove")
    settle()
    running.correct(prices=close_of("B", "d04"))
    assert behind() == {"T"}


SELECTING = "[{months: [3], select: first business day, effective: last business day}]"
INTERESTS = {
    "an addition to come": ({"members": CHANGES + "2024-03-20,T,D,add"}, {"T"}),
    "an inclusion": (
        {
            "s": rules("S", reviews="[{months: [3], effective: last business day}]"),
            "members": CHANGES + "2024-03-04,S,A,add",
            "exceptions": "index,review,change,security\nS,2024-03,include,D",
        },
        {"S"},
    ),
    "a child": ({"actions": ACTIONS + "2024-03-20,A,spin_off,1,10,5,D"}, {"T"}),
    "a successor": ({"actions": ACTIONS + "2024-03-20,A,succession,1,1,,D"}, {"T"}),
    "a review that selects": ({"s": rules("S", reviews=SELECTING), "members": CHANGES + "2024-03-04,S,A,add"}, {"S"}),
    "the whole market": ({"all": rules("ALL")}, {"ALL"}),
    "a recorded component": (
        {"mix": rules("MIX", kind="blend", components="[{weight: 100%, price: D}]")},
        {"MIX"},
    ),
}


@pytest.mark.parametrize(("facts", "woken"), INTERESTS.values(), ids=INTERESTS)
def test_the_close_of_a_security_that_is_not_held_may_bear_on_an_index(running, facts, woken):
    running.record(**facts)
    settle()
    assert set(Progress.objects.values_list("status", flat=True)) == {"published"}
    running.record(prices=close_of("D"))
    assert behind() == woken


def test_an_extra_review_may_select_any_security(running):
    review = ExtraReview(index="T", date=dt.date(2024, 3, 20), select=dt.date(2024, 3, 6))
    log.append(log.SYSTEM, Recorded([review]))
    settle()
    running.record(prices=close_of("D"))
    assert behind() == {"T"}


def test_what_is_built_on_a_holder_wakes_with_it(running):
    running.record(
        sub=rules("SUB", parent="T", selection="{screens: [{field: security, in: [B]}]}"),
        mix=rules("MIX", kind="blend", components="[{weight: 100%, price: SUB/price}]"),
    )
    settle()
    running.record(prices=close_of("A"))
    assert behind() == {"T", "SUB", "MIX"}


@pytest.mark.parametrize(
    "facts",
    [
        {"shares": "date,security,shares\n2024-03-06,D,200"},
        {"fx": "date,base,quote,rate\n2024-03-06,EUR,USD,1.1"},
        {"actions": ACTIONS + "2024-03-20,D,split,2,1,,"},
        {"members": CHANGES + "2024-03-20,T,D,add"},
    ],
    ids=lambda facts: next(iter(facts)),
)
def test_any_other_fact_wakes_every_index(running, facts):
    running.record(**facts)
    running.record(prices=close_of("D"))
    assert behind() == {"T", "OTHER"}


def test_a_proposal_that_closes_wakes_an_index(running, office):
    running.correct(prices=close_of("A", "d05", 110))
    settle()
    office.decide("let_stand")
    running.record(prices=close_of("D"))
    assert "OTHER" in behind()


def test_an_index_that_was_passed_over_is_closed_when_it_is_due(running, clock):
    running.record(prices=close_of("D"))
    settle()
    clock("2024-03-06 22:05")
    assert behind() == {"T", "OTHER"}


def test_a_held_index_is_never_passed_over(running, clock):
    clock("2024-03-06 22:05")
    running.record(prices=closes(d06=(500, 50, 50)))
    settle()
    running.record(prices=close_of("D"))
    assert behind() == {"T"}


def test_a_close_that_died_after_its_commit_is_sent_again(running, clock):
    clock("2024-03-06 22:05")
    running.record(prices=closes(d06=(100, 50, 50)))
    with suppress(SystemExit), patch("governance.close.together.deliver", side_effect=SystemExit):
        sweep_once()
    assert running.levels() == [1000] * 3
    assert behind() == {"T", "OTHER"}
    settle()


def test_a_long_run_of_closes_is_not_read(running, monkeypatch):
    monkeypatch.setattr(scheduler, "_MOST_EVENTS", 1)
    running.correct(prices=closes(securities="D", d04=(51,), d05=(51,)))
    assert behind() == {"T", "OTHER"}


def test_a_first_close_that_died_after_its_commit_is_sent_again(running):
    running.record(new=rules("NEW"), members=CHANGES + "2024-03-04,NEW,A,add\n2024-03-12,NEW,D,add")
    with patch("governance.close.together.deliver", side_effect=KeyboardInterrupt), suppress(KeyboardInterrupt):
        running.run("calculate", "NEW")
    assert running.levels("NEW") and not Announcement.objects.filter(index="NEW").exists()
    sweep_once()
    assert "D joins NEW" in Announcement.objects.get(index="NEW").text
