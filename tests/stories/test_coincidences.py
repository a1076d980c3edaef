"""Spin-offs, successions and takeovers that meet another change. A to E are members, with 1,000 shares each at 100."""

from decimal import Decimal
from typing import NamedTuple

import pytest

from tests.stories.desk import FLAT, closes, market, rules

ACTIONS = "ex_date,security,action,new,old,other,price,amount,id\n"
SPIN_OFF = "2026-12-08,A,spin_off,1,1,G,,,"
SUCCESSION = "2026-12-08,A,succession,2,1,G,,,"
MERGER = "2026-12-08,A,acquisition,1,1,B,,,"
APART = {"A": 60, "G": 40}
HELD = None


class Story(NamedTuple):
    """`level` is that of the 8th, or of the 9th if that has closes."""

    actions: list[str]
    on_the_8th: dict
    level: str | None
    more: dict = {}  # noqa: RUF012
    on_the_9th: dict | None = None
    series: str = "price"


def shares(row):
    return {"shares": f"date,security,shares,iwf\n{row}"}


def removal(security, day=8):
    return {"members": f"date,index,security,change\n2026-12-{day:02},T,{security},remove"}


STORIES = {
    "the child's float": Story([SPIN_OFF], APART, "1000", shares("2026-12-08,G,1000,0.8")),
    "the parent's count": Story([SPIN_OFF], APART, "1000", shares("2026-12-08,A,1400,")),
    "the child is removed": Story([SPIN_OFF], APART, "1000", removal("G")),
    "the parent is removed": Story([SPIN_OFF], APART, "1000", removal("A")),
    "the parent is bought": Story([SPIN_OFF, "2026-12-08,A,acquisition,,,,,60,"], APART, "1000"),
    "the child merges": Story([SPIN_OFF, "2026-12-08,G,acquisition,2,5,B,,,"], APART, "1000"),
    "the parent has rights": Story([SPIN_OFF, "2026-12-08,A,rights,1,1,,40,,"], {"A": 50, "G": 40}, "1000"),
    "the child is dearer than its parent": Story([SPIN_OFF], {"A": 60, "G": 400}, HELD),
    "the child's count is mistyped": Story([SPIN_OFF], APART, HELD, shares("2026-12-09,G,10000,"), {}),
    # 4,000 of dividend on 500,000.
    "a dividend on the last day": Story(
        [SUCCESSION, "2026-12-08,A,dividend,,,,,4,"], {"G": 48}, "1000", series="total"
    ),
    # 2,400 × 6 on 520,000.
    "the successor's count": Story([SUCCESSION], {"G": 50}, "1027.69", shares("2026-12-08,G,2400,"), {"G": 56}),
    "the successor's count is mistyped": Story([SUCCESSION], {"G": 50}, HELD, shares("2026-12-09,G,20000,"), {}),
    "the ratio is turned round": Story(["2026-12-08,A,succession,5,6,G,,,"], {"G": "83.33"}, HELD),
    "a removal is overtaken": Story([SUCCESSION], {"G": 50}, HELD, removal("A", 9), {}),
    # 2,000 × 10 on 500,000.
    "the acquirer's new count": Story([MERGER], {}, "1040", shares("2026-12-09,B,2000,"), {"B": 110}),
    "a member succeeds": Story(
        ["2026-12-08,A,succession,1,1,B,,,"], {}, "1040", shares("2026-12-09,B,2000,"), {"B": 110}
    ),
    "fifty for one": Story(["2026-12-08,A,acquisition,50,1,F,,,"], {}, HELD),
}


def start(desk, keys=None, **more):
    treatments = "{spin_off: add_child, rights: keep_weight, acquisition: keep_shares}"
    files = market(actions=treatments, share_changes="{at_once_from: 5%}", **keys or {})
    files["securities"] += "\nG,G Inc,XNYS,USD,US\nH,H Inc,XNYS,USD,US"
    desk.close(**files, **more, prices=closes(7, **FLAT))


@pytest.mark.parametrize("name", STORIES)
def test_an_action_beside_another_change(desk, name):
    story = STORIES[name]
    start(desk)
    prices = FLAT | story.on_the_8th
    desk.close(actions=ACTIONS + "\n".join(story.actions), **story.more, prices=closes(8, **prices))
    if story.on_the_9th is not None:
        desk.expect(8, "1000.00")
        desk.close(prices=closes(9, **prices | story.on_the_9th))
    day = 8 if story.on_the_9th is None else 9
    assert desk.level(day, story.series) == (story.level and Decimal(story.level))
    assert ("(held)" in desk.attempt("calculate").err) == (story.level is HELD)


@pytest.mark.parametrize(
    ("before", "after"), [("A B", "A B"), ("A B", "A B G"), ("A B", "B G"), ("B", "A B"), ("A B", "A B G H")]
)
@pytest.mark.parametrize("second_child", ["2026-12-08,A,spin_off,1,1,H,,,x", "2026-12-08,A,spin_off,1,1,H,10,,x", ""])
def test_a_sub_index_keeps_its_level_whichever_of_the_family_it_holds(desk, before, after, second_child):
    def sectors(day, food):
        rows = [f"2026-12-{day:02},{id_},{'Food' if id_ in food else 'Other'}" for id_ in "ABGH"]
        return "\n".join(["date,security,sector", *rows])

    food = rules("S", parent="T", weighting=None, selection="{screens: [{field: sector, in: [Food]}]}")
    start(desk, s=food, attributes=sectors(7, before))
    prices = {"A": 60, "G": 30, "H": 10} if second_child else APART
    actions = f"{ACTIONS}{SPIN_OFF}first\n{second_child}"
    desk.close(actions=actions, attributes=sectors(8, after), prices=closes(8, **FLAT | prices))
    assert desk.level(8) == desk.level(8, code="S") == 1000


def test_an_exception_that_a_succession_overtakes_holds_the_review(desk):
    review = "[{months: [12], select: second Wednesday, weigh: second Wednesday, effective: second Friday}]"
    start(desk, {"reviews": review})
    warnings = desk.close(exceptions="index,review,change,security\nT,2026-12,exclude,A")
    assert "reopens" not in warnings
    desk.close(actions=ACTIONS + SUCCESSION, prices=closes(8, **FLAT | {"G": 50}))
    desk.close(prices=closes(9, **FLAT | {"G": 50}))
    desk.expect_hold(9, "names A, which G has succeeded")
    desk.close(exceptions="index,review,change,security\nT,2026-12,exclude,G")
    desk.expect(9, "1000.00")


def test_a_relisted_security_is_not_compared_with_its_old_price(desk):
    start(desk)
    others = {id_: 100 for id_ in FLAT if id_ != "A"}
    desk.close(
        actions=f"{ACTIONS}2026-12-08,A,delisting,,,,,,\n2026-12-09,A,relisting,,,,,,", prices=closes(8, **others)
    )
    desk.close(prices=closes(9, A=30, **others), members="date,index,security,change\n2026-12-10,T,A,add")
    desk.close(prices=closes(10, A=33, **others))
    desk.expect(10, "1006.98")  # 3,000 on 430,000
