"""More days of the same kinds: each check, and the ordinary days beside it that must not be held."""

import pytest

from tests.stories.desk import FLAT, closes, december, market, rules
from tests.stories.test_days import DIVIDEND, REVIEW, SPLIT, TOP_FIVE

SHARES = "date,security,shares,iwf\n"
TAXES = "date,country,rate\n2026-12-01,US,30%\n"
MEMBERS = "date,index,security,change\n"
HELD = {
    "a second source": ({"check_prices": closes(8, A="100.6")}, {}, "second source's 100.6"),
    "a float factor": ({"shares": SHARES + "2026-12-08,A,,0.09"}, {}, "from 1 to 0.09"),
    "a tax rate": ({"taxes": TAXES + "2026-12-08,US,3%"}, {}, "from 30% to 3%"),
    "a split that did not happen": ({"actions": SPLIT + "2026-12-08,A,split,5,4,"}, {}, "without its split"),
    "a ratio turned round": ({"actions": SPLIT + "2026-12-08,A,split,9,10,"}, {"A": 90}, "turned round"),
    "a dividend that was not paid": ({"actions": DIVIDEND + "2026-12-08,A,dividend,20"}, {}, "without its dividend"),
    "a split under two dates": (
        {"actions": SPLIT + "2026-12-08,A,split,2,1,\n2026-12-28,A,split,2,1,"},
        {"A": 50},
        "twin",
    ),
}
ORDINARY = {
    "a second source that agrees": ({"check_prices": closes(8, A="100.4")}, {}),
    "a non-member's wild facts": (
        {"shares": SHARES + "2026-12-08,F,9000,0.1", "check_prices": closes(8, F=5)},
        {"F": 1},
    ),
    "a split on a bad day": ({"actions": SPLIT + "2026-12-08,A,split,2,1,"}, {"A": 42}),
    "a large dividend that was paid": ({"actions": DIVIDEND + "2026-12-08,A,dividend,20"}, {"A": 81}),
    "a weekly dividend": ({"actions": DIVIDEND + "2026-12-08,A,dividend,1\n2026-12-15,A,dividend,1"}, {}),
    "another country's tax": ({"taxes": "date,country,rate\n2026-12-01,CH,35%\n2026-12-08,CH,0"}, {}),
    "a count that follows its split": (
        {"actions": SPLIT + "2026-12-08,A,split,4,1,", "shares": SHARES + "2026-12-08,A,4010,"},
        {"A": 25},
    ),
}


@pytest.fixture
def running(desk):
    desk.close(**market(returns="[price, total, net]"), prices=closes(7, **FLAT), taxes=TAXES)
    return desk


@pytest.mark.parametrize(("files", "prices", "words"), HELD.values(), ids=HELD)
def test_record_warns_and_the_close_holds(running, files, prices, words):
    assert words in running.close(**files, prices=closes(8, **FLAT | prices))
    running.expect_hold(8, words)
    running.decide("release", "hold")
    assert running.level(8)


@pytest.mark.parametrize(("files", "prices", "words"), HELD.values(), ids=HELD)
def test_the_same_facts_hold_the_next_day_when_they_come_late(running, files, prices, words):
    running.run("record", running.write(prices=closes(8, **FLAT | prices)))
    running.attempt("calculate")
    if running.proposals("hold"):
        running.decide("release", "hold")
    assert "reopens the published days from 2026-12-08 on of T" in running.close(**files)
    running.run("rebuild")
    running.close(prices=closes(9, **FLAT | prices))
    running.expect_hold(9, words)
    assert all(words in str(case["impact"]["warnings"]) for case in running.proposals("restatement"))
    running.decide("release", "hold")
    running.close(prices=closes(10, **FLAT | prices), actions=DIVIDEND + "2026-12-08,E,dividend,0.01")
    assert running.level(10)


@pytest.mark.parametrize(("files", "prices"), ORDINARY.values(), ids=ORDINARY)
def test_an_ordinary_day_is_published(running, files, prices):
    running.close(**files, prices=closes(8, **FLAT | prices))
    assert running.level(8) and not running.proposals()


def test_what_a_back_history_listed_holds_nothing_when_its_days_are_replayed(desk):
    desk.close(**market(), prices7=closes(7, **FLAT), prices=closes(december(8, 9), **FLAT | {"A": 200}))
    desk.close(actions=DIVIDEND + "2026-12-08,B,dividend,1", prices=closes(10, **FLAT | {"A": 200}))
    desk.expect(10, "1202.00", "total")


def test_a_share_count_does_not_hold_an_index_that_reads_none(desk):
    desk.close(**market(weighting="{scheme: price}"), prices=closes(7, **FLAT))
    desk.close(shares=SHARES + "2026-12-08,A,9000,", prices=closes(8, **FLAT))
    desk.expect(8, "1000.00")


@pytest.mark.parametrize(("close", "level"), [(100, "1000.00"), (101, None)])
def test_a_close_on_a_holiday_must_repeat_the_one_before(desk, close, level):
    files = market()
    files["securities"] = files["securities"].replace("A Inc,XNYS", "A Inc,XNAS")
    desk.close(**files, prices=closes(7, **FLAT), sessions="date,calendar,status\n2026-12-08,XNAS,closed")
    desk.close(prices=closes(8, **FLAT | {"A": close}))
    desk.expect(8, level)


@pytest.mark.parametrize(("eve", "words"), [({}, "has no close on 2026-12-08"), ({"F": 10}, "F moved by -90%")])
def test_an_addition_is_checked_on_its_eve(running, eve, words):
    running.close(prices=closes(8, **dict.fromkeys("ABCDE", 100) | eve))
    running.close(members=MEMBERS + "2026-12-09,T,F,add", prices=closes(9, **FLAT | eve))
    running.expect_hold(9, words)


def test_an_entrants_twin_split_is_seen_before_it_joins(desk):
    prices = FLAT | {"E": 90, "F": 110}
    desk.close(**market(selection=TOP_FIVE, reviews=REVIEW), prices=closes(7, **FLAT))
    desk.close(prices=closes(december(8, 9), **prices))
    desk.close(actions=SPLIT + "2026-12-10,F,split,21,20,1\n2026-12-10,F,split,21,20,2", prices=closes(10, **prices))
    desk.expect_hold(10, "twin")


def test_days_are_not_published_for_the_sake_of_a_close_in_the_future(desk):
    desk.close(**market(), prices=closes(7, **FLAT), prices_far=closes(["2062-12-08"], A=100))
    assert [row["date"] for row in desk.ledger.run("levels", "T", "--return", "price").rows] == ["2026-12-07"]


def test_closes_do_not_void_the_votes_on_a_proposal_after_a_far_close_is_withdrawn(clock, desk):
    clock("2026-12-07 23:00")
    desk.close(**market(), prices=closes(7, **FLAT), prices_far=closes(["2062-12-08"], A=100))
    desk.run("withdraw", "prices", "2062-12-08", "A", "--reason", "mistyped")
    proposal = desk.upload("ops1", "members", MEMBERS + "2026-12-16,T,E,remove")[1]["proposal"]
    assert desk.vote("com1", proposal, "approve") == 201
    clock("2026-12-08 23:00")
    desk.close(prices=closes(8, **FLAT | {"E": 110}))
    assert desk.vote("com2", proposal, "approve") == 201
    assert not desk.proposals()


def test_carried_inputs_are_shown_with_the_status(desk):
    desk.close(**market(), prices7=closes(7, **FLAT), prices=closes(8, **dict.fromkeys("ABCD", 100)))
    assert "carried inputs" in desk.run("calculate")
    assert all("had carried inputs" in desk.person("ops1").get(url).text for url in ("/admin/", "/admin/index/T/"))
    desk.close(prices=closes(9, **FLAT))
    assert "carried inputs" not in desk.run("calculate") + desk.person("ops1").get("/admin/").text


def test_rebuild_keeps_a_hold_that_has_no_proposal(desk):
    desk.close(**market(recalculation="{hold_above_bp: 1}"), prices=closes(december(7, 8), **FLAT))
    desk.close(actions=DIVIDEND + "2026-12-08,A,dividend,1", prices=closes(9, **FLAT))
    desk.run("rebuild")
    [case] = desk.proposals()
    assert [desk.vote(who, case["id"], "restate") for who in ("com1", "com2")] == [201, 201]
    desk.expect(9, "1002.00", "total")


def test_a_launch_is_dated_and_its_preview_lists_the_findings(clock, desk, office):
    clock("2026-12-10 15:00")
    files = market()
    del files["t"], files["members"]
    desk.record(**files, prices7=closes(7, **FLAT), prices8=closes(8, **FLAT | {"A": 1}))
    assert "no launch_date" in desk.record(u=rules("U"))
    preview, _ = office.propose(office.committee[0], "/admin/decide/launch/", text=rules())
    assert "A moved by -99%" in preview
    office.decide("approve")
    assert desk.get("aud", "indices/T/")["launch_date"] == "2026-12-10"
