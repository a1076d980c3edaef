"""In March 2024 the second Wednesday is the 13th and the third Friday the 15th."""

import datetime as dt
from decimal import Decimal, localcontext

import pytest

from calculations.engine.figures.measures import Measures
from calculations.engine.market.market import Market
from calculations.facts.stored import StoredFacts
from events import log
from events.models import Event
from events.numbers import EXACT
from indices.methodology.selection import Measure
from tests.support.ledger import SECURITIES, SHARES, closes, exactly, rules

EXCEPTIONS = "index,review,change,security,date\n"


def equal(review="", **keys):
    return rules(weighting="{scheme: equal}", reviews=f"[{{months: [3], effective: third Friday, {review}}}]", **keys)


def holdings(ledger, day, *options):
    rows = ledger.run("constituents", "T", "--date", f"2024-03-{day}", *options).rows
    return {row["security"]: Decimal(row["weight"]) for row in rows}


def review_day(ledger):
    """The last day on which the old shares were held."""
    ledger.run("calculate")
    return ledger.run("facts", "reviews").rows[0]["effective"]


@pytest.mark.parametrize(
    ("review", "expected"),
    [
        (
            "select: third Friday of previous month, weigh: 7 business days before",
            "2024-02-16,2024-03-06,2024-03-07,2024-03-15",
        ),
        ("weigh: last business day of previous month", ",2024-02-29,2024-03-01,2024-03-15"),
        ("weigh: second Wednesday, announce: Monday after second Wednesday", ",2024-03-13,2024-03-14,2024-03-15"),
    ],
)
def test_schedule_turns_phrases_into_dates(ledger, review, expected):
    ledger.start(t=equal(review, base="{date: 2024-01-02, value: 1000}"))
    assert ledger.run("schedule", "T", "--to", "2024-12-31").out.splitlines()[1:] == [f"2024-03,review,{expected}"]


def test_the_pro_forma_drifts_and_follows_actions(ledger):
    split = "ex_date,security,action,new,old\n2024-03-14,B,split,2,1"
    prices = closes(d04=(100, 50), d13=(200, 50), d14=(200, 75), d15=(200, 25), d18=(200, 25))
    ledger.start(t=equal("weigh: second Wednesday"), actions=split, prices=prices)
    ledger.run("calculate")
    assert [holdings(ledger, day, "--pro-forma")["A"] for day in (13, 14, 15)] == [
        Decimal("0.5"),
        Decimal("0.25"),
        Decimal("0.5"),
    ]
    assert "no review" in ledger.refusal("constituents", "T", "--date", "2024-03-12", "--pro-forma")


def test_an_outcome_is_recorded_once_announced_and_then_stands(ledger, office):
    ledger.start(t=equal("weigh: second Wednesday"), prices=closes(d04=(100, 50), d13=(125, 50)))
    ledger.run("calculate")
    assert not Event.objects.filter(type="reviews.recorded").exists()
    ledger.record(prices=closes(d14=(125, 50)))
    ledger.run("calculate")
    ledger.correct(prices=closes(d13=(100,), d15=(125, 50), d18=(125, 50)))
    assert "2024-03-18 is held" in ledger.refusal("calculate")
    office.decide("let_stand", kind="review")
    assert holdings(ledger, 18)["A"] == Decimal("0.5")
    assert Event.objects.filter(type="reviews.recorded").count() == 1
    ledger.run("verify")


def test_the_committee_amends_a_recorded_outcome(ledger):
    ledger.start(
        t=equal("weigh: second Wednesday"), prices=closes(d04=(100, 50, 25), d13=(100, 50, 25), d14=(100, 50, 25))
    )
    ledger.run("calculate")
    ledger.record(
        exceptions=EXCEPTIONS + "T,2024-03,exclude,A,\nT,2024-03,include,C,",
        prices=closes(d15=(100, 50, 25), d18=(100, 50, 25)),
    )
    ledger.run("calculate")
    assert holdings(ledger, 18) == {"B": Decimal("0.5"), "C": Decimal("0.5")}
    report = ledger.run("review", "T", "2024-03")
    assert [(row["security"], row["outcome"]) for row in report.rows] == [
        ("C", "added"),
        ("A", "removed"),
        ("B", "stays"),
    ]
    assert "excluded by the committee" in report.rows[1]["reason"]
    assert "turnover 50%" in report.err
    ledger.run("verify")


FLAT = closes(d04=(100, 50, 25), d22=(100, 50, 25))


@pytest.mark.parametrize(
    ("review", "files", "day"),
    [
        ("", {"exceptions": EXCEPTIONS + "T,2024-03,move,,2024-03-20"}, "2024-03-20"),
        ("postpone_when_disrupted: 50%", {"sessions": "date,calendar,status\n2024-03-15,XNYS,disrupted"}, "2024-03-18"),
        (
            "postpone_when_disrupted: 50%",
            {"actions": "ex_date,security,action\n2024-03-14,A,suspension\n2024-03-19,A,resumption"},
            "2024-03-19",
        ),
        ("postpone_when_disrupted: 51%", {"actions": "ex_date,security,action\n2024-03-14,A,suspension"}, "2024-03-15"),
        (
            "needs_all_exchanges: true",
            {
                "securities": SECURITIES.replace("Alder,XNYS", "Alder,XAAA"),
                "sessions": "date,calendar,status\n2024-03-15,XAAA,closed",
            },
            "2024-03-18",
        ),
    ],
)
def test_a_review_moves(ledger, review, files, day):
    ledger.start(t=equal(review), prices=FLAT, **files)
    assert review_day(ledger) == day


def test_rank_per_cluster_and_the_reason_for_each(ledger):
    selection = "{screens: [{field: rating, in: [good]}], rank: {by: market_cap, per: cluster, count: 1}}"
    ledger.start(
        securities=SECURITIES + "    D,Damson,XNYS,USD,US",
        shares=SHARES + "\n2024-03-04,D,1",
        attributes="date,security,cluster,rating\n2024-03-04,A,x,good\n2024-03-04,B,x,good\n2024-03-04,C,y,bad\n2024-03-04,D,y,good",
        t=equal("select: third Friday", selection=selection),
        prices=closes(securities="ABCD", d04=(100, 51, 25, 1), d18=(100, 51, 25, 1)),
    )
    ledger.run("calculate")
    reasons = {
        row["security"]: (row["outcome"], row["reason"], row["market_cap"]) for row in ledger.run("review", "T").rows
    }
    assert reasons == {
        "A": ("removed", "ranks 2 by market_cap among x; the top 1 are in", "100000"),
        "B": ("stays", "ranks 1 by market_cap among x; the top 1 are in", "102000"),
        "C": ("out", "rating bad is not eligible", ""),
        "D": ("added", "ranks 1 by market_cap among y; the top 1 are in", "1"),
    }


@pytest.mark.parametrize(
    ("measure", "expected"),
    [
        # 5 February to 4 March 2024 has 20 sessions in 29 days; the month before has 20 too.
        ({"field": "daily_value", "months": 1}, exactly(3000, 20)),
        ({"field": "daily_value", "months": 2}, exactly(3100, 40)),
        ({"field": "daily_value", "months": 2, "each_month": True}, exactly(100, 20)),
        ({"field": "weekly_value", "months": 1}, exactly(3000 * 7, 29)),
        ({"field": "days_traded", "months": 1}, exactly(2, 20)),
        ({"field": "float_turnover", "months": 1}, exactly(3000, 50_000)),
        ({"field": "float_cap"}, 50_000),
        ({"field": "market_cap"}, 200_000),
        ({"field": "months_traded"}, 1),
    ],
)
def test_fields(ledger, measure, expected):
    ledger.start(
        securities="security,name,exchange,currency,company\nA,A,XNYS,USD,X\nB,B,XNYS,USD,X\nC,C,XNYS,USD,",
        floats="date,security,iwf\n2024-03-04,A,0.5",
        prices="date,security,close,volume\n2024-02-02,A,100,1\n2024-02-05,A,100,10\n"
        "2024-02-06,A,100,0\n2024-03-04,A,100,20\n"
        "2024-03-04,B,50,1",
    )
    with localcontext(EXACT):
        assert (
            exactly(Measures(Market(StoredFacts(), "T"), dt.date(2024, 3, 4)).of("A", Measure(**measure))) == expected
        )


def test_a_backtest_prints_statistics_and_records_nothing(ledger):
    ledger.record(securities=SECURITIES, prices=closes(d13=(100, 50), d14=(300, 50), d15=(300, 50), d18=(150, 50)))
    head = log.head()
    out = ledger.run("backtest", ledger.files(t=equal(base="{date: 2024-03-13, value: 1000}")) / "t.yaml").out
    assert [line.split(",")[-1] for line in out.splitlines()[1:5]] == ["1000.00", "2000.00", "2000.00", "1500.00"]
    # Returns of 1, 0 and -0.25 have a sample variance of 0.4375, and √(0.4375 × 252) is 10.5.
    assert out.splitlines()[-1].split() == ["#", "USD/price", "50.00%", "n/a", "1050.00%", "-25.00%", "25.00%", "n/a"]
    assert log.head() == head


def test_candidates_are_companies_ranked_by_score(ledger):
    candidates = (
        "{screens: [{field: float_cap, min: 1500}, {field: type, in: [common]}], score: ["
        "{weight: 75%, mean_of: [{field: abroad}, {field: staff}]}, "
        "{weight: 25%, mean_of: [{field: float_turnover, months: 1}]}]}"
    )
    listings = {
        "A": "A,common",
        "A2": "A,common",
        "B1": "B,common",
        "B2": "B,common",
        "C": "C,common",
        "D": "D,warrant",
        "E": "E,common",
    }
    sizes = {"C": 200, "D": 200}
    ledger.record(
        t=rules(candidates=candidates),
        securities="security,name,exchange,currency,company,type\n"
        + "\n".join(f"{s},{s},XNYS,USD,{x}" for s, x in listings.items()),
        shares="date,security,shares\n" + "\n".join(f"2024-03-04,{s},{sizes.get(s, 100)}" for s in listings),
        prices="date,security,close,volume\n" + "\n".join(f"2024-03-04,{s},10,40" for s in listings),
        attributes="date,security,abroad,staff,sector\n"
        + "\n".join(
            f"2024-03-04,{s},{'90%' if s == 'C' else '50%'},30%,{'food' if s < 'C' else 'oil'}" for s in listings
        ),
        members="date,index,security,change\n2024-03-04,T,A,add",
    )
    ledger.run("calculate")
    assert [(row["company"], row["securities"], row["score"]) for row in ledger.run("candidates", "T").rows] == [
        ("C", "C", "0.500000"),  # 0.75 × 0.6 + 0.25 × 400 / 2000
        ("B", "B1 B2", "0.400000"),  # 0.75 × 0.4 + 0.25 × 800 / 2000: large enough only as one company
        ("A", "A2", ""),  # another class of a member
        ("D", "D", ""),
        ("E", "E", ""),
    ]
    assert ledger.run("candidates", "T", "--sectors").out.splitlines()[1:] == [
        "food,1.000000,0.444444",
        "oil,0.000000,0.555556",
    ]
