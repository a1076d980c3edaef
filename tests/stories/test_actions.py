"""Actions as they are announced: through their forms, into levels, notices and files."""

from decimal import Decimal

import pytest

from tests.stories.desk import FLAT, closes, december, market, rules

ACTIONS = "ex_date,security,action,new,old,amount,other,basis\n"
G = "\nG,G Inc,XNYS,USD,US"
WITHOUT_A = dict.fromkeys("BCDEF", 100)
FORMS = {
    "bonus": (
        {"new": "0.25", "old": "1", "basis": "old"},
        "1 more share for each 4 held, at no cost, on the shares held",
        {"A": 80},
    ),
    "spin_off": (
        {"new": "1", "old": "2", "other": "G"},
        "1 share of G for each 2 held, with no price stated",
        {"A": 80, "G": 40},
    ),
    "succession": (
        {"new": "2", "old": "1", "other": "G"},
        "succeeded by G, with 2 of its shares for each 1 held",
        {"G": 50},
    ),
    "relisting": ({}, "listed again", {"A": 100}),
}


def start(desk, **keys):
    files = market(**keys)
    files["securities"] += G
    desk.close(**files, prices=closes(7, **FLAT))


@pytest.mark.parametrize("action", FORMS)
def test_an_action_goes_from_its_form_to_the_files(desk, office, action):
    fields, words, prices = FORMS[action]
    start(desk, actions="{spin_off: add_child}")
    url = f"/admin/actions/new/{action}/"
    preview, proposal = office.propose(office.operations[0], url, security="A", ex_date="2026-12-08", **fields)
    assert words in preview and "At the open, before and after" in preview
    assert office.vote(office.operations[1], proposal, "approve").status_code == 201
    desk.close()
    [row] = desk.file(7, ".SDE")
    assert row["event"] == action and words in row["description"]
    desk.close(prices=closes(8, **WITHOUT_A | prices))
    desk.expect(8, "1000.00")
    assert desk.replicated(7, WITHOUT_A | prices) == 1000
    assert ("G joins T" in desk.notices()) == ("G" in prices)
    assert "Move" in desk.run("explain", "T", "2026-12-08")


@pytest.mark.parametrize("treatment", ["add_child", "drop_value", "keep_weight"])
@pytest.mark.parametrize("price", ["", "0"])
def test_an_unpriced_spin_off_is_held_until_its_price_is_stated(desk, treatment, price):
    start(desk, actions=f"{{spin_off: {treatment}}}")
    spin_off = "ex_date,security,action,new,old,other,price\n2026-12-08,A,spin_off,1,1,G,"
    desk.close(actions=spin_off + price, prices=closes(8, **FLAT | {"A": 50}))
    desk.expect_hold(8, "no close of G")
    assert not desk.proposals()
    desk.correct(actions=spin_off + "50")
    desk.close()
    desk.expect(8, "1000.00")


@pytest.mark.parametrize("members", ["[A, B]", "[B, G]"])
def test_a_sub_index_with_only_the_parent_or_the_child_keeps_its_level(desk, members):
    start(desk, actions="{spin_off: add_child}")
    desk.close(s=rules("S", parent="T", weighting=None, selection=f"{{screens: [{{field: security, in: {members}}}]}}"))
    desk.close(actions=ACTIONS + "2026-12-08,A,spin_off,1,1,,G,", prices=closes(8, **FLAT | {"A": 30, "G": 70}))
    desk.expect(8, "1000.00")
    desk.expect(8, "1000.00", code="S")


def test_the_files_give_terms_for_a_share_as_it_trades(desk):
    start(desk)
    warnings = desk.close(actions=ACTIONS + "2026-12-08,A,split,2,1,,,\n2026-12-08,A,dividend,,,4,,old")
    assert "basis" not in warnings
    dividend, _ = desk.file(7, ".SDE")
    assert (dividend["amount"], dividend["index_shares"]) == ("2", "2000")


def test_a_successor_takes_over_the_history_that_a_review_reads(desk):
    screens = (
        "[{field: sector, in: [Food]}, {field: daily_value, months: 1, min: 1300}, {field: market_cap, min: 100000}]"
    )
    review = "[{months: [12], select: second Wednesday, effective: second Thursday}]"
    files = market(selection=f"{{screens: {screens}}}", reviews=review)
    files["securities"] += G
    volumes = "date,security,close,volume\n" + "\n".join(
        f"{day},{id_},100,100" for day in december(7, 8) for id_ in "ABCDE"
    )
    volumes += "\n2026-12-09,G,50,200\n2026-12-09,B,100,100"  # three days of 10,000 over 21 sessions is 1,429
    sectors = "date,security,sector\n" + "\n".join(f"2026-12-07,{id_},Food" for id_ in "ABCDE")
    later = closes(december(10, 11), G=50, B=100)
    desk.close(
        **files, attributes=sectors, volumes=volumes, prices=later, actions=ACTIONS + "2026-12-09,A,succession,2,1,,G,"
    )
    held = {row["security"]: Decimal(row["index_shares"]) for row in desk.ledger.run("constituents", "T").rows}
    assert held == {"B": 1000, "G": 2000}


def test_a_change_of_currency_is_pointed_to_a_succession(desk):
    start(desk)
    desk.refuses("succession", securities="security,name,exchange,currency,date\nA,A Inc,XNYS,EUR,2026-12-08")


@pytest.mark.parametrize(("close", "warns"), [("0.00001234", True), ("0.00001200", False), ("111.62000274", False)])
def test_a_close_that_six_decimals_cut_short_gets_a_warning(desk, close, warns):
    start(desk)
    assert ("six decimals" in desk.record(prices=closes(8, G=close))) == warns


def test_weights_that_miss_by_rounding_are_scaled(desk):
    files = market()
    members = "date,index,security,change,weight\n" + "\n".join(f"2026-12-07,T,{id_},add,33.33%" for id_ in "ABC")
    desk.close(**files | {"members": members}, prices7=closes(7, **FLAT), prices8=closes(8, **FLAT | {"A": 130}))
    desk.expect(8, "1100.00")


def test_excess_on_a_funded_overlay_gets_a_warning(desk):
    start(desk)
    keys = {"kind": "overlay", "weighting": None, "returns": "[excess]", "underlying": "T/total"}
    assert "only a label" in desk.record(x=rules("X", **keys, overlay="{type: leveraged, factor: 2, rate: r}"))
    assert "label" not in desk.record(
        y=rules("Y", **keys, overlay="{type: leveraged, factor: 2, rate: r, funded: false}")
    )


def test_a_share_count_that_comes_after_the_review_is_recorded_applies_once(desk):
    weighting = "{scheme: float_cap, shares_as_of: effective}"
    review = "[{months: [12], weigh: second Tuesday, effective: second Friday}]"
    start(desk, weighting=weighting, reviews=review, share_changes="{at_once_from: 0%}")
    desk.close(shares="date,security,shares\n2026-12-14,A,1200", prices=closes(december(8, 9), **FLAT))
    assert {row["index_shares"] for row in desk.file(9, "_proforma.SDC")} == {"1200", "1000"}
    desk.close(shares="date,security,shares\n2026-12-14,B,1100", actions=ACTIONS + "2026-12-08,C,dividend,,,0,,")
    desk.close(prices=closes(december(10, 11, 14), **FLAT))
    held = {row["security"]: row["index_shares"] for row in desk.ledger.run("constituents", "T").rows}
    assert (held["A"], held["B"], desk.proposals()) == ("1200", "1100", [])


def test_a_failure_to_open_is_recorded_as_a_failed_session(desk, office):
    start(desk)
    fields = {"calendar": "XNYS", "date": "2026-12-08", "incident": "failed_to_open", "price_source": "previous_close"}
    _, proposal = office.propose(office.operations[0], "/admin/enter/incident/", **fields)
    office.vote(office.operations[1], proposal, "approve")
    assert "2026-12-08,XNYS,failed" in desk.run("facts", "sessions")
