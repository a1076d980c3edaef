"""Faults that tests/faults/simulation found, each cut down to a few days."""

from decimal import Decimal

import pytest

from tests.stories.desk import FLAT, closes, december, market, rules

TOP_FIVE = "{rank: {by: float_cap, count: 5}}"
REVIEW = "[{months: [12], select: second Tuesday, weigh: second Tuesday, effective: second Thursday}]"


def test_the_eve_follows_a_splice_that_ends_a_hold(desk):
    """The next day is published by the vote itself, with no fact since the eve's files were written."""
    desk.close(**market(recalculation="{hold_above_bp: 50}"), prices=closes(december(7, 8), **FLAT))
    desk.correct(prices=closes(8, A=90))
    desk.close(prices=closes(9, **FLAT))
    desk.decide("splice")
    desk.expect(9, "1020.41")
    assert desk.replicated(8, FLAT) == Decimal("1020.41")


def test_a_rebuild_adds_no_version_to_a_past_day(desk, clock):
    """The review is announced on the 9th, so the files of the 8th have no pro-forma, and nothing of its entrant."""
    clock("2026-12-08 23:00")
    desk.close(
        **market(selection=TOP_FIVE, reviews=REVIEW),
        prices=closes(december(7, 8), **FLAT | {"F": 110}),
        actions="ex_date,security,action,amount\n2026-12-09,F,dividend,1",
    )
    clock("2026-12-09 23:00")
    desk.close(prices=closes(9, **FLAT))
    version = desk.version(8)
    desk.run("rebuild")
    desk.close()
    assert desk.version(8) == version


@pytest.mark.parametrize("code", ["T", "S"])
def test_an_addition_that_is_withdrawn_after_it_took_effect_is_announced(desk, code):
    desk.close(**market(), s=rules("S", parent="T", weighting=None), prices=closes(7, **FLAT))
    desk.close(members="date,index,security,change\n2026-12-08,T,F,add")
    desk.close(prices=closes(december(8, 9), **FLAT))
    desk.close(prices=closes(10, **FLAT))
    desk.run("withdraw", "members", "2026-12-08", "T", "F", "--reason", "Never decided")
    desk.close()
    assert f"F leaves {code}" in desk.notices(code)


def test_an_exception_to_a_review_in_effect_is_announced(desk):
    top_five = market(selection=TOP_FIVE, reviews=REVIEW)
    desk.close(**top_five, prices=closes(7, **FLAT))
    desk.close(prices=closes(december(8, 9, 10, 11), **FLAT))
    desk.close(exceptions="index,review,change,security\nT,2026-12,exclude,B")
    assert "B leaves T" in desk.notices()


def test_every_new_day_gets_files_after_a_rebuild(desk):
    desk.close(**market(), prices=closes(7, **FLAT))
    desk.run("rebuild")
    desk.close(prices=closes(december(8, 9), **FLAT))
    assert desk.replicated(8, FLAT) == desk.level(9)


def test_a_vote_that_publishes_a_change_sends_its_notice(desk):
    """No sweep runs after the release, and the files show that E has gone."""
    desk.close(**market(), prices=closes(7, **FLAT))
    desk.close(prices=closes(december(8, 9), **FLAT | {"A": 200}))
    desk.record(members="date,index,security,change\n2026-12-09,T,E,remove")
    [hold] = desk.proposals("hold")
    for who in ("com1", "com2"):
        desk.vote(who, hold["id"], "release")
    desk.expect(9, "1200.00")
    assert "E leaves T" in desk.notices()


def test_pro_forma_answers_when_the_last_day_turns_out_to_be_a_holiday(desk):
    desk.close(**market(), prices=closes(december(7, 8), **FLAT))
    desk.record(sessions="date,calendar,status\n2026-12-08,XNYS,closed")
    assert desk.get("cli-T", "indices/T/pro-forma/") == []


def test_the_notice_of_an_addition_does_not_stand_for_its_removal(desk):
    desk.close(**market(), prices=closes(7, **FLAT))
    desk.close(members="date,index,security,change\n2026-12-08,T,F,add")
    desk.close(prices=closes(8, **FLAT))
    desk.close(actions="ex_date,security,action\n2026-12-09,F,delisting", prices=closes(9, **FLAT))
    assert "F leaves T" in desk.notices()


def test_an_index_that_fails_keeps_its_notices_and_loses_its_next_open(desk):
    delisting = "ex_date,security,action\n2026-12-22,B,delisting"
    desk.close(**market(share_changes="{at_once_from: 5%}"), prices=closes(december(7, 8), **FLAT), actions=delisting)
    assert "B leaves T" in desk.notices() and desk.file(8, "_open.SDC")
    desk.close(actions="ex_date,security,action,amount\n2026-12-08,A,special_dividend,155")
    assert "failed" in desk.attempt("calculate").err
    assert "no longer applies" not in desk.notices()
    assert desk.get("cli-T", "indices/T/pro-forma/") == []
    with pytest.raises(ValueError):
        desk.file(8, "_open.SDC")
