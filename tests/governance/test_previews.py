"""What a preview and a stored impact show, and what they keep back."""

import pytest

from tests.support.ledger import closes, rules

CHANGES = "date,index,security,change\n"
DIVIDEND = "/admin/actions/new/dividend/"
KEPT_BACK = (
    "The effect on {} from 2024-03-18 is not shown: a review that is not announced yet takes effect before then."
)
REVIEWS = (
    "[{months: [3], select: first Tuesday, weigh: first Wednesday, announce: second Friday, effective: third Friday}]"
)


def impact(office, id):
    return next(one for one in office.proposals() if one["id"] == id)["impact"]


def entered(office, url, **fields):
    return impact(office, office.propose(office.operations[0], url, **fields)[1])


def uploaded(office, changes):
    return office.upload("members.csv", CHANGES + changes).json()


def tables(shown):
    return {table["title"]: table["rows"] for table in shown["tables"]}


def start(ledger, **texts):
    ledger.start(prices=closes(d04=(100, 50, 10), d05=(100, 50, 10)), **texts)
    ledger.run("calculate")


@pytest.fixture
def weighed(ledger, clock):
    """C is to replace B after the 15th, which is announced on the 8th. S is a sub-index."""
    clock("2024-03-04 23:00")
    ledger.start(
        members=None,
        t=rules(returns="[price, total]", selection="{rank: {by: float_cap, count: 2}}", reviews=REVIEWS),
        s=rules("S", parent="T"),
        shares="date,security,shares\n2024-03-04,A,1000\n2024-03-04,B,2000\n2024-03-04,C,9000",
        prices=closes(d04=(100, 50, 10)),
    )
    ledger.run("calculate")
    clock("2024-03-07 23:00")
    ledger.record(prices=closes(d05=(101, 48, 11.5), d06=(101, 48, 11.5), d07=(101, 48, 11.5)))
    ledger.run("calculate")


def test_a_stayer_and_a_leaver_look_alike_until_the_review_is_announced(weighed, ledger, office, clock):
    clock("2024-03-08 01:00")  # its day, but not yet its time
    for security in "AB":
        shown = entered(office, DIVIDEND, security=security, ex_date="2024-03-18", amount="1")
        assert list(tables(shown)) == ["Dividend yield"]
        assert {KEPT_BACK.format("T"), KEPT_BACK.format("S")} <= set(shown["summary"])
    assert "At the open, before and after" in tables(
        entered(office, DIVIDEND, security="B", ex_date="2024-03-15", amount="1")
    )
    clock("2024-03-08 23:30")
    ledger.record(prices=closes(d08=(101, 48, 11.5)))
    ledger.run("calculate")
    reply = office.upload("a.csv", "ex_date,security,action,amount\n2024-03-19,A,dividend,1")
    shown = impact(office, reply.json()["proposal"])
    weights = {row[0]: row[3] for row in tables(shown)["What the dividend adds to each index's return"]}
    assert weights["T"] == f"{101_000 / (101_000 + 103_500):.4%}"


def test_a_member_change_after_an_unannounced_review_warns_and_shows_no_weights(weighed, office):
    warning = "Whether C is a member of T at the open of 2024-03-18 depends on a review that is not announced yet."
    reply = uploaded(office, "2024-03-18,T,C,add")
    shown = impact(office, reply["proposal"])
    assert warning in reply["warnings"]
    assert warning in shown["warnings"]
    assert shown["tables"] == []
    assert not any("turnover" in line for line in shown["summary"])


def test_an_exception_does_not_show_the_unannounced_pro_forma(weighed, office):
    reply = office.upload("e.csv", "index,review,change,security\nT,2024-03,exclude,C")
    shown = impact(office, reply.json()["proposal"])
    assert shown["tables"] == []
    assert "The pro-forma weights of T are not shown: its review is not announced yet." in shown["summary"]


def test_an_addition_that_has_become_idle_can_be_rejected_but_not_approved(ledger, office):
    start(ledger)
    first, second = (uploaded(office, f"2024-03-{day},T,C,add")["proposal"] for day in (13, 14))
    one, two, three = office.committee
    assert [office.vote(member, first, "approve").status_code for member in (one, two)] == [201, 201]
    assert office.vote(one, second, "approve").status_code == 409  # worked out again
    assert office.vote(one, second, "approve").status_code == 201
    refused = office.vote(two, second, "approve")
    assert refused.status_code == 400
    assert "C is already a member of T at the open of 2024-03-14" in refused.text
    assert office.vote(two, second, "reject").status_code == 201
    assert office.vote(three, second, "reject").json()["outcome"] == "reject"


def test_a_second_date_starts_from_the_first(ledger, office):
    start(ledger)
    shown = impact(office, uploaded(office, "2024-03-07,T,C,add\n2024-03-14,T,B,remove")["proposal"])
    assert f"The one-way turnover of T on 2024-03-14 is {100 / 240:.2%}" in shown["summary"]
    assert ["T", "2024-03-14", "B", "Birch", "leaves", f"{100 / 240:.4%}", "0.0000%"] in tables(shown)[
        "Members, before and after"
    ]


@pytest.mark.parametrize(
    ("ex_date", "basis", "expected"),
    [("2024-03-12", "", "40.00%"), ("2024-03-11", "old", "4.00%"), ("2024-03-08", "", "4.00%")],
)
def test_a_yield_is_on_the_price_after_a_split(ledger, office, ex_date, basis, expected):
    start(ledger, actions="ex_date,security,action,new,old\n2024-03-11,A,split,10,1")
    reply = office.upload("a.csv", f"ex_date,security,action,amount,basis\n{ex_date},A,dividend,4,{basis}")
    [row] = tables(impact(office, reply.json()["proposal"]))["Dividend yield"]
    assert row[-1] == expected


def test_a_day_waits_for_a_rate_that_was_entered_by_form(ledger, office):
    start(
        ledger,
        securities="security,name,exchange,currency\nA,Alder,XNYS,USD\nB,Birch,XNYS,EUR\nC,Cedar,XNYS,USD",
        fx="date,base,quote,rate\n2024-03-04,EUR,USD,1\n2024-03-05,EUR,USD,1",
    )
    _, id = office.propose(
        office.operations[0], "/admin/enter/fx/", base="EUR", quote="USD", date="2024-03-06", rate="1.02"
    )
    ledger.record(prices=closes(d06=(100, 50, 10)))
    assert f"waits for proposal {id}" in ledger.attempt("calculate").err
    assert ledger.levels() == [1000, 1000]
    office.vote(office.operations[1], id, "approve")
    assert ledger.calculated() == [1000, 1000, 1010]


def test_a_new_methodology_shows_the_trade_of_its_effective_date(ledger, office):
    start(ledger, members=CHANGES + "2024-03-04,T,A,add\n2024-03-04,T,C,add")
    reply = office.upload("t.yaml", rules(effective="2024-03-12", weighting="{scheme: equal}"))
    shown = impact(office, reply.json()["proposal"])
    assert f"The one-way turnover of T on 2024-03-12 is {100 / 140 - 0.5:.2%}, on the latest closes" in shown["summary"]
    weights = {row[2]: row[-2:] for row in tables(shown)["Weights at the effective date, before and after"]}
    assert weights["A"] == [f"{100 / 140:.4%}", "50.0000%"]


def test_a_close_is_judged_by_the_limit_of_its_day(ledger, office):
    start(ledger, later=rules(effective="2024-03-07", checks="{max_move: 30%}"))
    reply = office.upload("p.csv", closes(d06=(135, 50), d07=(135, 67.5)), dry_run=True)
    [warning] = reply.json()["warnings"]
    assert "2024-03-07" in warning
    assert "30%" in warning


def test_a_close_on_a_saturday_is_warned_of(ledger, office):
    start(ledger)
    shown = entered(office, "/admin/enter/price/", security="A", date="2024-03-09", close="100", price_source="close")
    assert "A close of A is dated 2024-03-09, when XNYS is shut. Is the date right?" in shown["warnings"]


def test_a_share_count_shows_its_index_shares_and_divisor(ledger, office):
    start(ledger, t=rules(share_changes="{at_once_from: 5%}"))
    shown = entered(office, "/admin/enter/shares/", security="A", date="2024-03-07", shares="1100")
    assert tables(shown)["At the open, before and after"] == [
        ["T", "2024-03-07", "A", "100", "100", "1000", "1100", "200", "210"]
    ]
    shown = entered(office, "/admin/enter/shares/", security="A", date="2024-03-04", shares="1100")
    assert not any("could not be calculated" in warning for warning in shown["warnings"])
