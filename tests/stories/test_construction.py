"""Supplied portfolios, vacancies, figures and blends, day by day. 7 December 2026 is a Monday."""

from decimal import Decimal

import pytest

from tests.stories.desk import FLAT, closes, december, market, rules
from tests.stories.test_days import REVIEW, SPLIT

RANKED = FLAT | {"E": 90, "F": 80}
ENDS = "ex_date,security,action,new,old,other\n"


def portfolio(effective, weigh=None, column="weight", **sizes):
    dates = f"2026-12-{effective:02},{december(weigh)[0] if weigh else ''}"
    return f"effective,weigh,index,security,{column}\n" + "\n".join(f"{dates},T,{id_},{n}" for id_, n in sizes.items())


def attributes(name, values):
    return f"date,security,{name}\n" + "\n".join(
        f"2026-12-07,{id_},{one}" for id_, one in zip(FLAT, values, strict=True)
    )


def weights(desk, day):
    rows = desk.ledger.run("constituents", "T", "--date", *december(day)).rows
    return {row["security"]: round(float(row["weight"]), 6) for row in rows}


def audit(desk, code="T"):
    before = desk.run("levels", code, "--full-precision")
    desk.run("verify")
    desk.run("rebuild")
    desk.run("calculate")
    assert desk.run("levels", code, "--full-precision") == before
    assert not desk.proposals()


@pytest.fixture
def basket(desk):
    """Half in A and half in B, with no share counts."""
    files = {"securities": market()["securities"], "t": rules(weighting="{scheme: supplied}")}
    desk.close(**files, portfolios=portfolio(7, A=0.5, B=0.5), prices=closes(7, **FLAT))
    return desk


def test_a_portfolio_is_voted_announced_and_replicated(clock, basket):
    clock("2026-12-08 22:30")
    assert basket.upload("ops1", "portfolios", portfolio(11, 8, B=0.2, C=0.8))[0] == 202
    [proposal] = basket.proposals()
    assert [basket.vote(who, proposal["id"], "approve") for who in ("com1", "com2")] == [201, 201]
    basket.close(prices=closes(8, **FLAT))
    assert "2026-12-11" not in basket.notices()
    assert not list(basket.version(8).glob("*_proforma.SDC"))
    clock("2026-12-09 22:30")
    basket.close(prices=closes(9, **FLAT))
    assert "2026-12-11" in basket.notices()
    assert {row["security"] for row in basket.file(9, "_proforma.SDC")} == set("BC")
    clock("2026-12-14 22:30")
    basket.close(actions=SPLIT + "2026-12-10,C,split,2,1,", prices=closes(december(10, 11), **FLAT | {"C": 50}))
    basket.close(prices=closes(14, **(prices := FLAT | {"A": 70, "C": 55})))
    basket.expect(14, "1080.00")
    assert basket.replicated(11, prices) == 1080
    audit(basket)


def test_a_late_portfolio_opens_a_case(basket):
    basket.close(prices8=closes(8, **FLAT), prices9=closes(9, **FLAT | {"C": 110}))
    basket.close(portfolios=portfolio(8, B=0.2, C=0.8))
    basket.expect(9, "1000.00")
    basket.decide("restate")
    basket.expect(9, "1080.00")
    assert basket.replicated(8, FLAT | {"C": 110}) == 1080
    audit(basket)


@pytest.mark.parametrize("is_withdrawn", [False, True])
def test_an_announced_portfolio_is_changed(basket, is_withdrawn):
    basket.close(portfolios=portfolio(11, 8, B=0.2, C=0.8), prices=closes(december(8, 9), **FLAT))
    if is_withdrawn:
        basket.run("withdraw", "portfolios", "2026-12-11", "T", "--reason", "Sent in error")
    else:
        basket.correct(portfolios=portfolio(11, 8, B=0.5, D=0.5))
    basket.close(prices=closes(10, **FLAT))
    assert ("Withdrawn: T: result" in basket.notices()) == is_withdrawn
    assert ("Additions: D" in basket.notices()) != is_withdrawn
    basket.close(prices11=closes(11, **FLAT), prices=closes(14, **(prices := FLAT | {"A": 102, "C": 110, "D": 104})))
    basket.expect(14, level := "1010.00" if is_withdrawn else "1020.00")
    assert basket.replicated(11, prices) == Decimal(level)
    audit(basket)


def test_a_portfolio_that_is_withdrawn_and_given_again_is_announced_again(basket):
    basket.close(portfolios=portfolio(11, 8, B=0.2, C=0.8), prices=closes(december(8, 9), **FLAT))
    basket.run("withdraw", "portfolios", "2026-12-11", "T", "--reason", "Sent in error")
    basket.close()
    assert "Withdrawn" in basket.notices() and not list(basket.version(9).glob("*_proforma.SDC"))
    basket.correct(portfolios=portfolio(11, 8, B=0.2, C=0.8))
    basket.close()
    assert "This replaces any earlier result" in basket.notices()


def test_a_portfolio_is_corrected_after_it_took_effect(basket):
    basket.close(portfolios=portfolio(8, B=0.2, C=0.8), prices8=closes(8, **FLAT))
    basket.close(prices=closes(9, **FLAT | {"C": 110}))
    basket.correct(portfolios=portfolio(8, B=0.8, C=0.2))
    basket.close()
    basket.expect(9, "1080.00")
    basket.decide("restate")
    basket.expect(9, "1020.00")
    audit(basket)


def test_supplied_shares_of_a_succeeded_security_are_valued_at_its_successors_price(basket):
    """100 of C have become 200 of G, at 60: 12,000 beside 8,000 of B."""
    basket.close(
        securities="security,name,exchange,currency\nG,G Inc,XNYS,USD",
        actions=ENDS + "2026-12-08,C,succession,2,1,G",
        portfolios=portfolio(9, column="shares", B=80, C=100),
        prices=closes(december(8, 9, 10), A=100, B=100, G=60),
    )
    assert weights(basket, 10) == {"B": 0.4, "G": 0.6}


def ranked(rank="", **keys):
    """A to E are selected, and F is next."""
    selection = f"{{rank: {{by: float_cap, count: 5{rank}}}, vacancies: next_ranked}}"
    return {name: text for name, text in market(selection=selection, **keys).items() if name != "members"}


@pytest.mark.parametrize(("scheme", "level"), [("equal", "1020.00"), ("float_cap", "1017.02")])  # 8 on 470
def test_a_vacancy_is_filled_and_announced(desk, scheme, level):
    desk.close(**ranked(weighting=f"{{scheme: {scheme}}}"), prices=closes(7, **RANKED))
    desk.close(actions=ENDS + "2026-12-10,A,delisting,,,", prices=closes(8, **RANKED))
    desk.close(prices=closes(9, **RANKED))
    assert "F joins" in desk.notices()
    desk.close(prices=closes(10, **(prices := RANKED | {"F": 88})))
    desk.expect(10, level)
    assert desk.replicated(9, prices) == Decimal(level)
    audit(desk)


def test_a_vacancy_is_filled_although_the_leaver_has_no_sector(desk):
    files = ranked(", at_most: {count: 5, per: sector}") | {"members": market()["members"]}
    desk.close(
        **files,
        attributes=attributes("sector", ["", *["Food"] * 5]),
        actions=ENDS + "2026-12-08,A,delisting,,,",
        prices=closes(december(7, 8), **RANKED),
    )
    assert set(weights(desk, 8)) == set("BCDEF")


@pytest.mark.parametrize(
    ("figure", "correction"),
    [
        ("esg", {"attributes": "date,security,esg\n2026-12-07,F,9"}),
        ("esg - 100 * volatility(2)", {"prices": closes(4, E=90)}),
    ],
    ids=["attribute", "close"],
)
def test_a_correction_behind_a_figure_goes_to_the_committee(desk, figure, correction):
    files = market(figures=f"{{score: {figure}}}", selection="{rank: {by: score, count: 5}}", reviews=REVIEW)
    desk.close(**files, attributes=attributes("esg", "765432"), prices=closes(december(3, 4, 7, 8, 9, 10), **FLAT))
    desk.correct(**correction)
    desk.close(prices=closes(december(11, 14), **FLAT))
    desk.expect(14, None)
    desk.decide("rerun", "review")
    assert set(weights(desk, 14)) == set("ABCDF")
    audit(desk)


def test_one_person_cannot_record_an_attribute_that_a_figure_reads(desk):
    limits = "{scheme: equal, tilt: score, limits: [{max: room}, {by: sector, max: 100%}]}"
    columns = {f"attributes_{name}": attributes(name, "111111") for name in ("esg", "room", "sector")}
    desk.close(**market(figures="{score: 2 * esg}", weighting=limits), **columns, prices=closes(7, **FLAT))
    for name in ("esg", "room", "sector"):
        assert desk.upload("ops1", "attributes", f"date,security,{name}\n2026-12-21,A,2")[0] == 202, name


def report(desk, weighting, **columns):
    files = market(
        figures="{score: 2 * esg}", weighting=weighting, reviews=REVIEW.replace("select: second Tuesday,", "")
    )
    columns = {f"attributes_{name}": attributes(name, values) for name, values in columns.items()}
    desk.close(**files, **columns, prices=closes(december(7, 8, 9, 10), **FLAT))
    return dict(sorted((row["security"], row) for row in desk.ledger.run("review", "T", "2026-12").rows))


def test_the_report_has_figures_and_the_limits_that_bound(desk):
    limits = "{scheme: equal, tilt: score, limits: [{min: 10%}, {by: sector, only: [X], max: 50%}]}"
    rows = report(desk, limits, esg=(50, 30, 10, 9, 1, 1), sector="XXYYYY")
    assert [row["score"] for row in rows.values()] == ["100", "60", "20", "18", "2"]
    assert [row["bound_by"] for row in rows.values()] == [*["sector X at most 50%"] * 2, "", "", "at least 10%"]


def test_the_report_names_a_member_that_the_excess_lifts_to_the_cap(desk):
    rows = report(desk, "{scheme: equal, tilt: score, cap: {max: 35%}}", esg=(50, 30, 10, 5, 5, 1))
    assert [row["bound_by"] for row in rows.values()] == ["the cap", "the cap", "", "", ""]


def test_a_limit_by_a_field_called_group_is_kept_apart_from_the_groups(desk):
    groups = "groups: {by: sector, weights: {X: 50%, Y: 50%}}, limits: [{by: group, only: [X], max: 90%}]"
    columns = {"attributes1": attributes("sector", "XYYYYY"), "attributes2": attributes("group", "XXXYYY")}
    desk.close(**market(weighting=f"{{scheme: equal, {groups}}}"), **columns, prices=closes(7, **FLAT))
    assert weights(desk, 7) == {"A": 0.5} | dict.fromkeys("BCDE", 0.125)


@pytest.mark.parametrize(("reset", "level"), [(None, "1099.80"), ("daily", "1079.78")])
def test_a_blend_that_borrows_and_sells_short_is_replicated(desk, reset, level):
    """200% of U, less 50% of V, less 50% borrowed at 0.01% a day."""
    parts = "[{weight: 200%, price: U}, {weight: -50%, price: V}, {weight: -50%, cash: overnight}]"
    desk.close(
        securities="security,name,exchange,currency,type\nU,U,XNYS,USD,index\nV,V,XNYS,USD,index",
        t=rules(base="2026-12-10", kind="blend", weighting=None, returns="[price]", components=parts, reset=reset),
        rates="date,name,rate\n2026-12-10,overnight,3.6%\n2026-12-14,overnight,7.2%",
        prices=closes(10, U=100, V=100),
    )
    desk.close(prices=closes(11, U=110, V=100))
    desk.expect(11, "1199.95")
    desk.close(prices=closes(14, U=110, V=120))
    # Held: 2200 − 600 − 500.05 × 1.0003. Reset: 1199.95 × (2 − 0.6 − 0.50015).
    desk.expect(14, level)
    assert desk.replicated(11, {"U": 110, "V": 120, "(cash at overnight)": 1}) == Decimal(level)
    assert "3.6%" in desk.run("explain", "T", "2026-12-14")
    audit(desk)


def test_day_by_day_gives_the_digits_of_one_calculation(desk):
    """U has T's rules, and is first calculated at the end."""
    keys = {
        "figures": "{score: 1 + volatility(3) + dividend_yield(1)}",
        "selection": "{rank: {by: score, count: 4}, vacancies: next_ranked}",
        "weighting": "{scheme: equal, tilt: score, limits: [{max: 26%}]}",
        "reviews": REVIEW,
    }

    def prices(day):
        return closes(day, **{id_: 100 + day * day * at % 11 for at, id_ in enumerate(FLAT) if id_ != "C" or day < 10})

    actions = "ex_date,security,action,amount\n2026-12-02,B,dividend,9\n2026-12-10,C,delisting,"
    history = {f"prices{day}": prices(day) for day in (1, 2, 3, 4, 7)}
    desk.close(securities=market()["securities"], t=rules(**keys), actions=actions, **history)
    for day in (8, 9, 10, 11, 14):
        desk.close(prices=prices(day))
    desk.close(u=rules("U", **keys))
    assert len(levels := desk.ledger.levels("T", "--return", "price")) == 6
    assert levels == desk.ledger.levels("U", "--return", "price")
    audit(desk)
