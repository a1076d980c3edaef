"""Who may change what, and what clients are then told and given."""

import json
from decimal import Decimal

import pytest

from tests.stories.desk import FLAT, closes, december, market, rules
from tests.stories.test_days import DIVIDEND, REVIEW, SPLIT, TOP_FIVE

SUB = rules("S", parent="T", weighting=None, selection="{screens: [{field: security, in: [A, B, F]}]}")
BLEND = rules(
    "X",
    kind="blend",
    weighting=None,
    returns="[total]",
    components="[{weight: 50%, total: T/total}, {weight: 50%, total: U/total}]",
)
SECTORS = "date,security,sector\n" + "\n".join(f"2026-12-07,{id_},Food" for id_ in FLAT)
UPLOADS = {
    "the next day's closes": ("prices", closes(9, **FLAT), 201),
    "a member's close for a published day": ("prices", closes(8, E=100), 202),
    "a non-member's close for a published day": ("prices", closes(8, F=100), 201),
    "a member's share count": ("shares", "date,security,shares\n2026-12-21,A,1001", 202),
    "a non-member's share count": ("shares", "date,security,shares\n2026-12-01,F,1001", 201),
    "a tax rate that no index reads": ("taxes", "date,country,rate\n2026-12-01,US,30%", 201),
    "an attribute that the rules read": ("attributes", "date,security,sector\n2026-12-21,A,Oil", 202),
    "one that they do not": ("attributes", "date,security,colour\n2026-12-01,A,Red", 201),
    "a new security": ("securities", "security,name,exchange,currency\nG,G Inc,XNYS,USD", 201),
    "a member's new listing": ("securities", "security,name,exchange,currency,date\nA,A,XNAS,USD,2026-12-21", 202),
    "FX that no index needs": ("fx", "date,base,quote,rate\n2026-12-08,EUR,USD,1.1", 201),
}


@pytest.mark.parametrize(("name", "text", "status"), UPLOADS.values(), ids=UPLOADS)
def test_one_person_records_only_routine_data(desk, name, text, status):
    files = market(weighting="{scheme: float_cap, groups: {by: sector, weights: {Food: 1}}}")
    desk.close(**files, attributes=SECTORS, prices7=closes(7, **FLAT), prices=closes(8, **dict.fromkeys("ABCD", 100)))
    assert desk.upload("ops1", name, text)[0] == status


def test_a_correction_of_another_input_keeps_no_day_waiting(desk):
    desk.close(**market(), prices=closes(december(7, 8), **FLAT), actions=DIVIDEND + "2026-12-15,A,dividend,1")
    for name, text in (("prices", closes(7, A=101)), ("actions", DIVIDEND + "2026-12-15,A,dividend,2")):
        assert desk.upload("ops1", name, text, correct="true", reason="vendor error")[0] == 202
    desk.close(prices=closes(9, **FLAT))
    desk.expect(9, "1000.00")


def test_one_vote_decides_every_case_of_a_correction(desk, office):
    desk.close(**market(codes="TU"), s=SUB, x=BLEND, prices=closes(december(7, 8), **FLAT))
    desk.close(actions=DIVIDEND + "2026-12-08,A,dividend,5")
    assert len({case["group"] for case in desk.proposals()}) == 1
    assert len([mail for mail in office.mail() if "Restatement" in mail["Subject"]]) == 1
    desk.decide("restate", for_related=True)
    assert not desk.proposals()
    assert [desk.level(8, "total", code) for code in "TUSX"] == [1010, 1010, 1025, 1010]
    desk.run("verify")


def test_a_case_with_another_cause_is_left_open(desk):
    files = market(codes="TU")
    files["members"] = files["members"].replace("2026-12-07,T,E,add\n", "")
    desk.close(**files, prices=closes(december(7, 8), **FLAT))
    desk.record(actions=DIVIDEND + "2026-12-08,A,dividend,5")
    desk.close(actions=DIVIDEND + "2026-12-08,E,dividend,5")
    desk.decide("restate", for_related=True)
    assert [case["index"] for case in desk.proposals()] == ["U"]


def test_the_committee_orders_a_review_after_one_has_taken_effect(desk, office):
    after = FLAT | {"A": 80}
    desk.close(**market(reviews="[{months: [12], effective: second Tuesday}]"), prices=closes(7, **FLAT))
    desk.close(prices=closes(december(8, 9), **after))
    desk.close(actions=SPLIT + "2026-12-08,A,split,5,4,")
    assert not desk.proposals("review")
    assert any("may order an extra review" in mail.get_content() for mail in office.mail())
    desk.decide("restate")
    office.propose(office.committee[0], "/admin/decide/extra_review/", index="T", date="2026-12-10")
    office.decide("approve")
    desk.close(prices10=closes(10, **after), prices11=closes(11, **after | {"A": 88}))
    desk.expect(11, "1020.00")
    assert "result of the 2026-12-10 review" in desk.notices()


def test_a_rerun_is_announced(desk):
    prices = FLAT | {"E": 90, "F": 95}
    desk.close(
        **market(selection=TOP_FIVE, reviews=REVIEW),
        prices7=closes(7, **FLAT),
        prices=closes(december(8, 9, 10), **prices),
    )
    desk.correct(prices=closes(8, F=85))
    desk.close()
    [proposal] = desk.proposals("review")
    assert ["F", "19.1919%", "out", "1000", ""] in proposal["impact"]["tables"][0]["rows"]
    desk.decide("rerun", "review")
    assert "run again" in desk.notices()
    assert {row["security"] for row in desk.file(10, "_proforma.SDC")} == set("ABCDE")


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"members": "date,index,security,change\n2026-12-08,T,F,add"}, "F joins S at the open of 2026-12-08"),
        ({"actions": "ex_date,security,action\n2026-12-08,A,delisting"}, "A leaves S at the open of 2026-12-08"),
        ({"actions": "ex_date,security,action\n2026-12-16,B,delisting"}, "B leaves S at the open of 2026-12-16"),
    ],
)
def test_a_sub_indexs_clients_are_told_of_its_members(desk, files, words):
    desk.close(**market(), s=SUB, prices=closes(7, **FLAT))
    desk.close(**files, prices=closes(8, **FLAT))
    desk.close(prices=closes(december(9, 10, 11, 14, 15, 16), **FLAT))
    assert desk.notices("S").count(words) == 1


def test_a_sub_index_is_told_when_its_parent_is_and_no_sooner(clock, desk):
    clock("2026-12-08 12:00")
    desk.close(**market(), s=SUB, prices=closes(7, **FLAT))
    desk.close(members="date,index,security,change\n2026-12-15,T,F,add")
    assert desk.notices("S") == ""
    clock("2026-12-08 22:16")
    desk.close()
    assert "F joins T" in desk.notices() and "F joins S" in desk.notices("S")


def test_a_withdrawn_day_loses_its_files_and_its_notice_says_so(desk):
    desk.close(**market(), prices=closes(7, **FLAT))
    desk.close(prices8=closes(8, **FLAT), prices9=closes(9, **FLAT))
    desk.close(sessions="date,calendar,status\n2026-12-08,XNYS,closed")
    desk.decide("restate")
    [manifest] = desk.version(8).glob("*.json")
    assert json.loads(manifest.read_text())["withdrawn"] and desk.file(8, ".SDL") == []
    assert desk.file(7, "_open.SDC")[0]["date"] == "2026-12-09"
    assert "2 published levels are withdrawn" in desk.notices() and "basis points" not in desk.notices()


def test_the_eve_states_the_step_of_a_level_that_stands(desk):
    desk.close(**market(), prices7=closes(7, **FLAT), prices=closes(december(8, 9), **FLAT | {"A": 95}))
    desk.close(actions=DIVIDEND + "2026-12-08,A,dividend,5")
    desk.decide("let_stand")
    [row] = desk.file(9, ".SDE")
    assert (row["event"], row["date"], row["return"], Decimal(row["amount"])) == (
        "adjustment",
        "2026-12-10",
        "total",
        10,
    )


def test_a_splice_reaches_a_series_that_is_added_later(desk):
    desk.close(**market(returns="[price]"), prices7=closes(7, **FLAT), prices8=closes(8, **FLAT | {"A": 125}))
    desk.correct(prices=closes(8, A=100))
    desk.close()
    desk.decide("splice")
    desk.close(later=rules(effective="2026-12-10"), prices=closes(december(9, 10), **FLAT))
    assert [desk.level(10, series) for series in ("price", "total")] == [1050, 1050]
    desk.run("verify")
