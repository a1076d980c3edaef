import math
from decimal import Decimal

import pytest

from calculations.replays.resuming import progress_of, resume
from calculations.reports.day import published_day
from calculations.reports.explanation import explain
from indices.catalogue import index_named
from tests.support.ledger import SECURITIES, closes, exactly, rules

LEVELS = "security,name,exchange,currency,type\nU,U,XNYS,USD,index\nV,V,XNYS,EUR,index"


def overlay(terms, code="T", **keys):
    return rules(code, **{"kind": "overlay", "underlying": "U", "overlay": terms} | keys)


def near(levels, expected):
    return [float(level) for level in levels] == pytest.approx(expected, rel=1e-12)


def assert_explained(ledger, code="T", *series):
    levels = ledger.levels(code, *series)
    assert abs(Decimal(explain(published_day(index_named(code))).move) - (levels[-1] - levels[-2])) <= Decimal("2e-14")


def test_a_level_stays_at_zero(ledger):
    prices = closes(securities="U", d04=(100,), d05=(160,), d06=(100,))
    ledger.record(securities=LEVELS, t=overlay("{type: leveraged, factor: -2}"), prices=prices)
    assert ledger.calculated() == [1000, 0, 0]


def test_a_percentage_decrement_counts_calendar_days(ledger):
    terms = overlay("{type: decrement, percent: 3.65%, days_in_year: 365}", base="{date: 2024-03-08, value: 1000}")
    ledger.record(securities=LEVELS, t=terms, prices=closes(securities="U", d08=(100,), d11=(101,)))
    assert ledger.calculated() == [1000, Decimal("1009.7")]
    assert_explained(ledger)


def test_risk_control_resumes_to_the_same_digits(ledger):
    terms = "{type: risk_control, target: 10%, max_factor: 150%, decays: [0.5], lag: 1, warmup: 2}"
    base, levels = (
        "{date: 2024-03-07, value: 1000}",
        {"d04": 100, "d05": 101, "d06": 103, "d07": 100, "d08": 104, "d11": 102},
    )
    prices = closes(securities="U", **{day: (level,) for day, level in levels.items()})
    ledger.record(
        securities=LEVELS, t=overlay(terms, base=base), whole=overlay(terms, "WHOLE", base=base), prices=prices
    )
    for day in ("07", "08"):
        ledger.run("calculate", "T", "--through", f"2024-03-{day}")
    warm = (math.log(1.01) ** 2 + math.log(103 / 101) ** 2) / 2
    first, second = (0.1 / math.sqrt(252 * variance) for variance in (warm, (warm + math.log(100 / 103) ** 2) / 2))
    assert near(
        ledger.calculated(), [1000, 1000 * (1 + first * 0.04), 1000 * (1 + first * 0.04) * (1 - second * 2 / 104)]
    )
    assert ledger.levels() == ledger.levels("WHOLE")


def test_a_hedge_earns_the_forward_points_and_takes_out_the_currency(ledger):
    fx = "date,base,quote,rate,tenor\n2024-02-29,USD,EUR,1,\n2024-02-29,USD,EUR,0.98,1M\n"
    fx += "2024-03-28,USD,EUR,0.8,\n2024-03-28,USD,EUR,0.7,1M"
    terms = overlay("{type: hedged}", underlying="V", base="{date: 2024-02-29, value: 1000}")
    ledger.record(securities=LEVELS, t=terms, fx=fx, prices="date,security,close\n2024-02-29,V,100\n2024-03-28,V,100")
    assert ledger.calculated()[-1] == exactly(1000, "0.98")
    assert "1M forward is carried from 2024-02-29" in ledger.run("findings", "T").out


def test_fair_value_uses_only_that_days_factors(ledger):
    fair = overlay("{type: fair_value}", "FAIR", underlying="T/price", base="{date: 2024-03-04}")
    factors = "date,security,fair_value_factor\n2024-03-05,A,1.02"
    ledger.start(fair=fair, attributes=factors, prices=closes(d04=(100, 50), d05=(300, 50), d06=(300, 50)))
    assert ledger.calculated("FAIR") == [1000, 2030, 2000]


FUTURES = {"kind": "futures", "returns": "[excess]", "contracts": "{corn: HHKKNNUUZZZH, hogs: GJJMMNQVVZZG}"}
PRODUCTION = "year,commodity,weight\n2023,corn,10\n2023,hogs,10\n2024,corn,30\n2024,hogs,10"


def settlements(**days):
    contracts = ("corn,2024-03", "hogs,2024-02", "hogs,2024-04")
    rows = (
        f"2024-01-{day[1:]},{name},{price}"
        for day, prices in days.items()
        for name, price in zip(contracts, prices, strict=False)
    )
    return "\n".join(["date,commodity,contract,price", *rows])


def test_january_rolls_into_the_new_weights(ledger):
    # The 8th is the fifth business day. The new weights are worth twice the old, so they count as 15 and 5:
    # at its close corn is 0.8 × 10 + 0.2 × 15 = 11 of 20, and rises 10%.
    base = "{date: 2024-01-05, value: 1000}"
    ledger.record(
        t=rules(**FUTURES, base=base),
        production=PRODUCTION,
        settlements=settlements(d05=(5, 5), d08=(5, 5, 5), d09=(5.5, 5, 5)),
    )
    assert ledger.calculated() == [1000, 1000, 1055]
    rows = ledger.run("constituents", "T", "--date", "2024-01-08").rows
    assert [(row["security"], row["roll_weight"], row["index_shares"]) for row in rows] == [
        ("corn 2024-03", "1", "11"),
        ("hogs 2024-02", "0.8", "8"),
        ("hogs 2024-04", "0.2", "1"),
    ]
    assert_explained(ledger)


@pytest.mark.parametrize("kind", ["futures", "overlay"])
@pytest.mark.parametrize(("name", "opens_a_case"), [("T", True), ("other", False)])
def test_a_late_interest_rate_bears_only_on_the_indices_that_name_it(ledger, kind, name, opens_a_case):
    base = "{date: 2024-01-05, value: 1000}"
    terms = {
        "futures": rules(**FUTURES | {"returns": "[total]"}, collateral="T", base=base),
        "overlay": overlay("{type: leveraged, factor: 2, rate: T}", base=base),
    }
    ledger.record(
        t=terms[kind],
        securities=LEVELS,
        prices=closes("2024-01", "U", d05=(100,), d08=(101,)),
        production=PRODUCTION,
        rates="date,name,rate\n2024-01-02,T,5%",
        settlements=settlements(d05=(5, 5), d08=(6, 5, 5)),
    )
    ledger.run("calculate")
    ledger.record(rates=f"date,name,rate\n2024-01-05,{name},9%")
    assert bool(resume(progress_of("T")).late) == opens_a_case
    assert ("open restatement case" in ledger.run("calculate").err) == opens_a_case


def test_total_return_earns_bill_interest_over_a_weekend(ledger):
    terms = rules(**FUTURES | {"returns": "[total]"}, collateral="bill", base="{date: 2024-01-05, value: 1000}")
    ledger.record(
        t=terms,
        production=PRODUCTION,
        rates="date,name,rate\n2024-01-02,bill,5%",
        settlements=settlements(d05=(5, 5), d08=(6, 5, 5)),
    )
    daily = (1 - 91 / 360 * 0.05) ** (-1 / 91) - 1
    assert near(ledger.calculated(), [1000, 1000 * (1.1 + daily) * (1 + daily) ** 2])
    assert "bill for 2024-01-05 is carried from 2024-01-02" in ledger.run("findings", "T").out
    assert_explained(ledger)


@pytest.mark.parametrize(
    ("files", "words"),
    [
        (
            {
                "t": rules(**FUTURES, base="{date: 2024-01-05, value: 1}"),
                "production": PRODUCTION,
                "settlements": settlements(d05=(5, 5), d08=(5, 5)),
            },
            "no settlement of hogs 2024-04 on or before 2024-01-08",
        ),
        (
            {"t": rules(**FUTURES, base="{date: 2024-01-05, value: 1}"), "settlements": settlements(d05=(5, 5))},
            "no production weight of corn for 2023",
        ),
        ({"t": overlay("{type: leveraged, factor: 2, rate: sofr}")}, "no rate sofr on or before 2024-03-04"),
        (
            {"t": overlay("{type: hedged}", underlying="V"), "fx": "date,base,quote,rate\n2024-03-04,EUR,USD,1"},
            "USD/EUR 1M forward",
        ),
        ({"t": overlay("{type: hedged}", underlying="GONE/price")}, "There is no index GONE"),
        (
            {"t": overlay("{type: risk_control, target: 5%, max_factor: 1, decays: [0.9], warmup: 9}")},
            "needs 9 returns of U",
        ),
    ],
)
def test_what_cannot_be_carried_is_named(ledger, files, words):
    ledger.record(securities=LEVELS, prices=closes(securities="UV", d04=(1, 1), d05=(1, 1)), **files)
    assert words in ledger.refusal("calculate")


def blend(code, *sources):
    return rules(
        code,
        kind="blend",
        components=f"[{', '.join(f'{{weight: {1 / len(sources)}, price: {name}}}' for name in sources)}]",
    )


def test_a_cycle_is_refused_when_it_is_recorded(ledger):
    ledger.record(one=blend("ONE", "TWO/price"))
    assert "cycle" in ledger.refusal("record", ledger.files(two=blend("TWO", "ONE/price")))
    follower = "security,name,exchange,currency,type,series\nX,X,XNYS,USD,index,T/price"
    assert "cycle" in ledger.refusal("record", ledger.files(x=follower, t=rules(selection="{always: [X]}")))


def test_a_blend_converts_its_components_and_explains_itself(ledger):
    fx = "date,base,quote,rate\n2024-03-04,EUR,USD,1\n2024-03-05,EUR,USD,1.05"
    ledger.record(
        securities=LEVELS, t=blend("T", "U", "V"), fx=fx, prices=closes(securities="UV", d04=(100, 10), d05=(110, 12))
    )
    assert ledger.calculated() == [1000, 1180]
    assert_explained(ledger)


def test_a_blend_gains_a_return_type_while_a_recorded_review_is_under_way(ledger):
    terms = {
        "kind": "blend",
        "components": "[{weight: 0.5, price: U, total: U}, {weight: 0.5, price: W, total: X}]",
        "reviews": "[{months: [3], weigh: second Wednesday, effective: third Friday}]",
    }
    ledger.record(
        securities=LEVELS + "\nW,W,XNYS,USD,index\nX,X,XNYS,USD,index",
        t=rules(**terms),
        prices=closes(securities="UWX", d04=(100, 100, 100), d14=(100, 100, 100)),
    )
    ledger.run("calculate")
    ledger.record(
        t=rules(**terms, returns="[price, total]", effective="2024-03-15"),
        prices=closes(securities="UWX", d15=(100, 100, 100), d18=(100, 110, 120)),
    )
    assert ledger.calculated("T", "--from", "2024-03-18") == [1050, 1100]


def test_components_go_first_and_hold_and_restate_what_is_built_on_them(ledger, office):
    twice = overlay("{type: leveraged, factor: 2}", "AAA", underlying="B/price")
    ledger.start(
        securities=SECURITIES, top=twice, middle=blend("B", "T/price"), prices=closes(d04=(100, 50), d05=(110, 50))
    )
    ledger.run("calculate", "AAA")
    assert ledger.levels("AAA") == [1000, 1100]
    ledger.record(prices=closes(d06=(220, 50)))
    assert "AAA held: It is built on B" in ledger.refusal("calculate")
    ledger.correct(prices=closes(d05=(120,), d06=(120,)))
    for code in ("T", "B", "AAA"):
        ledger.run("calculate")
        assert [case["index"] for case in office.proposals(kind="restatement")] == [code]
        office.decide("restate", index=code)
    assert ledger.calculated("AAA") == [1000, 1200, 1200]
    ledger.run("verify")


@pytest.mark.services
def test_components_go_first_across_workers(install, postgres_url, broker):
    ledger = install(DATABASE_URL=postgres_url, **broker)
    ledger.start(top=blend("AAA", "B/price"), middle=blend("B", "T/price"), prices=closes(d04=(100, 50), d05=(110, 50)))
    for _ in range(2):
        ledger.spawn("worker", "--concurrency", "1")
    assert ledger.calculated("AAA") == [1000, 1050]
