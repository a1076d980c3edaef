"""A's base close was given as 100 and was really 150, so the divisor should be 250 and not 200."""

import re

import pandas as pd
import pytest

from events import log
from governance.close.scheduler import sweep_once
from governance.committee.business import report_outdated_reviews
from governance.models import Matter
from tests.support.ledger import closes, rules


@pytest.fixture
def corrected(ledger, office):
    def make(**keys):
        ledger.start(t=rules(**keys), prices=closes(d04=(100, 50), d05=(110, 50), d06=(120, 50)))
        ledger.run("calculate")
        ledger.before = log.head().position
        ledger.correct(prices=closes(d04=(150,), d07=(130, 50)))
        return ledger

    return make


def test_a_late_fact_opens_one_case_and_changes_nothing_published(corrected, office):
    ledger = corrected()
    assert "open restatement case" in ledger.run("calculate").err
    assert ledger.calculated() == [1000, 1050, 1100, 920]
    [case] = office.proposals()
    assert (case["kind"], case["index"], case["suggested"]) == ("restatement", "T", "let_stand")
    cause, levels = case["impact"]["tables"]
    assert cause["rows"][0][-1] == "The vendor's error"
    assert levels["rows"] == [
        ["2024-03-05", "USD", "price", "1050.00", "840.00", "-2000.00"],
        ["2024-03-06", "USD", "price", "1100.00", "880.00", "-2000.00"],
    ]


@pytest.mark.parametrize(
    ("outcome", "history", "next_level"),
    [
        ("restate", [1000, 840, 880, 920], 960),
        ("let_stand", [1000, 1050, 1100, 920], 960),
        ("splice", [1000, 1050, 1100, 1150], 1200),
    ],
)
def test_each_outcome(corrected, office, outcome, history, next_level):
    ledger = corrected()
    ledger.run("calculate")
    office.decide(outcome)
    assert ledger.levels() == history
    ledger.run("rebuild")
    ledger.record(prices=closes(d08=(140, 50)), shares="date,security,iwf\n2024-03-04,A,1")  # late, and harmless
    assert ledger.calculated() == [*history, next_level]
    assert office.proposals() == []
    assert ledger.levels("T", "--as-known", ledger.before) == [1000, 1050, 1100]
    ledger.run("verify")


def test_a_correction_after_a_splice_keeps_its_factor(corrected, office):
    ledger = corrected()
    ledger.run("calculate")
    office.decide("splice")
    ledger.correct(prices=closes(d07=(140,)))
    ledger.run("calculate")
    office.decide("restate")
    assert ledger.levels() == [1000, 1050, 1100, 1200]
    ledger.run("verify")


def test_as_known_takes_a_timestamp(clock, ledger, request):
    clock("2024-03-05 23:00")
    office = request.getfixturevalue("office")
    ledger.start(prices=closes(d04=(100, 50), d05=(110, 50)))
    ledger.run("calculate")
    clock("2024-03-06 09:00")
    ledger.correct(prices=closes(d05=(120,)))
    sweep_once()
    office.decide("restate")
    known = [
        ledger.levels("T", "--as-known", at) for at in ("2024-03-05T22:59:00Z", "2024-03-06T03:59-05:00", "2024-03-06")
    ]
    assert known == [[], [1000, 1050], [1000, 1100]]


def test_a_difference_below_two_decimals_opens_no_case(ledger, office):
    ledger.start(prices=closes(d04=(100, 50), d05=(110, 50)))
    ledger.run("calculate")
    ledger.correct(prices=closes(d05=("110.0009",)))
    ledger.run("calculate")
    assert office.proposals() == []


def test_a_case_lapses_when_the_correction_is_undone(ledger, office):
    ledger.start(prices=closes(d04=(100, 50), d05=(110, 50)))
    for close in (110, 120, 110):
        ledger.correct(prices=closes(d05=(close,)))
        ledger.run("calculate")
    assert (len(office.proposals()), len(office.proposals("lapsed"))) == (0, 1)


def test_votes_start_again_when_more_is_corrected(corrected, office):
    ledger = corrected()
    ledger.run("calculate")
    [case] = office.proposals()
    office.vote(office.committee[0], case["id"], "restate")
    ledger.correct(prices=closes(d06=(125,)))
    assert office.vote(office.committee[1], case["id"], "restate").status_code == 409
    assert office.proposals()[0]["votes"] == []
    office.decide("restate")
    assert ledger.levels() == [1000, 840, 900, 920]


def test_a_large_case_holds_new_days_until_it_is_decided(corrected, office):
    ledger = corrected(recalculation="{hold_above_bp: 100, restate_within_days: 2}")
    assert "over 100 bp" in ledger.refusal("calculate")
    assert (ledger.levels(), office.proposals()[0]["suggested"]) == ([1000, 1050, 1100], "restate")
    office.decide("splice")
    assert ledger.levels() == [1000, 1050, 1100, 1150]


def test_a_day_that_was_no_session_is_withdrawn(ledger, office):
    ledger.start(prices=closes(d04=(100, 50), d06=(120, 50)))
    ledger.run("calculate")
    before = log.head().position
    ledger.record(sessions="date,calendar,status\n2024-03-05,XNYS,closed")
    ledger.run("calculate")
    office.decide("restate")
    assert ledger.levels() == [1000, 1100]
    [change] = office.auditor.get("/api/v1/indices/T/levels/", {"since": before}).json()["results"]
    assert (change["date"], change["level"], change["version"]) == ("2024-03-05", None, 2)
    ledger.run("verify")


def test_corrected_inputs_of_a_review_are_reported_once(ledger, office):
    review = "[{months: [3], weigh: second Wednesday, effective: third Friday}]"
    ledger.start(t=rules(reviews=review), prices=closes(d04=(100, 50), d18=(100, 50)))
    ledger.run("calculate")
    for close in (50, 51):
        ledger.correct(shares="date,security,shares\n2024-03-12,A,1500", prices=closes(d15=(None, close)))
        assert ("news for the committee" in ledger.attempt("calculate").err) == (close == 50)
    [doubt] = Matter.objects.all()
    assert "40% in place of 50%" in doubt.text
    assert doubt.title in office.committee[0].get("/admin/").text


@pytest.mark.parametrize("kind", ["equity", "overlay"])
def test_days_published_only_for_a_later_close_are_reported_when_it_is_withdrawn(ledger, office, kind):
    terms = rules(kind="overlay", underlying="A", overlay="{type: leveraged, factor: 0.5}")
    prices = closes(d04=(100, 50), d05=(110, 50), d28=(120,))
    ledger.start(prices=prices, **{"t": terms, "members": None} if kind == "overlay" else {})
    ledger.run("calculate", "--through", "2024-03-07")
    ledger.run("withdraw", "prices", "2024-03-28", "A", "--reason", "A mistyped date")
    assert "later facts would take away 2 published levels" in ledger.run("calculate").err
    [case] = office.proposals()
    assert [row[-1] for row in case["impact"]["tables"][0]["rows"]] == ["A mistyped date"]
    office.decide("let_stand")
    assert (ledger.calculated(), office.proposals()) == ([1000, 1050, 1050, 1050], [])
    ledger.record(prices=closes(d06=(110, 50), d07=(220, 50)))
    assert "In T, on 2024-03-07, later facts would change 1 published level" in ledger.refusal("calculate")  # A doubles
    office.decide("restate", kind="restatement")
    assert ledger.levels() == [1000, 1050, 1050, 1600 if kind == "equity" else 1575]
    ledger.run("verify")


@pytest.fixture
def spliced(ledger, office):
    """The 5th was published at 1100 with A at 120, which was really 100. The 6th is chained onto it."""
    ledger.start(t=rules(checks="{max_move: 60%}"), prices=closes(d04=(100, 50), d05=(120, 50)))
    ledger.run("calculate")
    ledger.correct(prices=closes(d05=(100,)))
    ledger.run("calculate")
    office.decide("splice")
    ledger.record(prices=closes(d06=(100, 55)))
    assert ledger.calculated() == [1000, 1100, 1155]
    return ledger


@pytest.mark.parametrize(
    ("outcome", "levels"),
    [
        ("restate", [1000, 1250, 1050, 1000, 1250]),
        ("let_stand", [1000, 1100, 1155, 880, 1100]),
        ("splice", [1000, 1100, 1155, 1100, 1375]),
    ],
)
def test_the_day_of_a_splice_is_corrected_again(spliced, office, outcome, levels):
    spliced.correct(prices=closes(d05=(150,), d07=(100, 50)))  # the right levels are 1250, 1050, 1000 and 1250
    assert spliced.calculated() == [1000, 1100, 1155, 880]
    [case] = office.proposals()
    assert "undo the splice" in case["impact"]["warnings"][0]
    office.decide(outcome)
    spliced.run("rebuild")
    spliced.record(prices=closes(d08=(130, 60)), shares="date,security,iwf\n2024-03-04,A,1")  # late, and harmless
    assert (spliced.calculated(), office.proposals()) == (levels, [])
    spliced.run("verify")


def test_a_splice_that_was_undone_stays_so(spliced, office):
    spliced.correct(prices=closes(d05=(110,)))
    spliced.run("calculate")
    office.decide("restate")
    spliced.correct(prices=closes(d05=(130,), d07=(100, 50)))
    assert spliced.calculated() == [1000, 1050, 1050, 1000]


def test_a_splice_has_no_effect_once_its_correction_is_undone(spliced, office):
    spliced.correct(prices=closes(d05=(120,), d07=(100, 50)))
    assert spliced.calculated() == [1000, 1100, 1155, 1000]
    office.decide("restate")
    assert spliced.levels() == [1000, 1100, 1050, 1000]


def test_a_tiny_change_does_not_revive_a_decided_difference(spliced, office):
    spliced.correct(prices=closes(d05=("100.0001",), d06=(101,)))
    spliced.run("calculate")
    [case] = office.proposals()
    assert ([row[0] for row in case["impact"]["tables"][1]["rows"]], case["impact"]["warnings"]) == (["2024-03-06"], [])


def test_a_splice_outlives_the_withdrawal_of_its_day(ledger, office):
    ledger.start(prices=closes(d04=(100, 50), d05=(110, 50), d06=(120, 50)))
    ledger.run("calculate")
    ledger.correct(prices=closes(d04=(150,)))
    ledger.run("calculate")
    office.decide("splice")
    for security in "AB":
        ledger.run("withdraw", "prices", "2024-03-06", security, "--reason", "Doubted")
    ledger.run("calculate")
    office.decide("restate")
    ledger.record(prices=closes(d06=(120, 50), d07=(130, 50)))
    assert (ledger.calculated(), office.proposals()) == ([1000, 1050, 1100, 1150], [])


def test_a_splice_is_onto_the_last_level_before_the_correction_that_remains(ledger, office):
    ledger.start(prices=closes(d04=(100, 50), d05=(110, 50)))
    ledger.run("calculate")
    ledger.correct(prices=closes(d05=(111,), d06=(110, 50), d07=(110, 50)))
    ledger.run("calculate")
    ledger.correct(prices=closes(d05=(110,)), actions="ex_date,security,action,new,old\n2024-03-06,A,split,2,1")
    ledger.refusal("calculate")  # the closes do not show the split
    office.decide("splice", kind="restatement")
    assert ledger.levels() == [1000, 1050, 1050, 1050]


def test_a_withdrawn_day_can_return_though_a_difference_once_stood_on_it(ledger, office):
    ledger.start(prices=closes(d04=(100, 50), d05=(120, 50), d06=(110, 50)))
    ledger.run("calculate")
    for change, outcome in (
        (lambda: ledger.correct(prices=closes(d05=(110,))), "let_stand"),
        (lambda: ledger.record(sessions="date,calendar,status\n2024-03-05,XNYS,closed"), "restate"),
        (lambda: ledger.run("withdraw", "sessions", "2024-03-05", "XNYS", "--reason", "It was open"), "restate"),
    ):
        change()
        ledger.run("calculate")
        office.decide(outcome)
    assert ledger.levels() == [1000, 1050, 1050]


def test_a_level_that_stands_beside_a_restated_series_is_explained_as_such(ledger, office):
    ledger.start(t=rules(returns="[price, total]"), prices=closes(d04=(100, 50), d05=(120, 50)))
    ledger.run("calculate")
    dividend = "ex_date,security,action,amount\n2024-03-05,A,dividend,2"
    for files, outcome in (({"prices": closes(d05=(100,))}, "let_stand"), ({"actions": dividend}, "restate")):
        ledger.correct(**files)
        ledger.run("calculate")
        office.decide(outcome)
    assert ledger.levels() == [1000, 1000, 1100, 1010]
    explained = ledger.run("explain", "T", "2024-03-05").out
    assert "Market value: 220000 USD" in explained
    assert "the USD/total level rests on other facts" in explained
    assert ledger.run("constituents", "T").rows[0]["price"] == "120"
    [path] = (line for line in ledger.run("files", "T").out.split() if line.endswith("_close.SDC"))
    held = pd.read_csv(path, sep="\t")
    assert (held["market_value"] / held["divisor"]).sum() == 1100


def test_a_corrected_price_that_skews_equal_weights_is_reported(ledger):
    terms = rules(weighting="{scheme: equal}", reviews="[{months: [3], effective: third Friday}]")
    ledger.start(t=terms, prices=closes(d04=(100, 50), d15=(125, 50), d18=(100, 50)))
    ledger.run("calculate")
    ledger.correct(prices=closes(d15=(100,)))
    assert re.search(r"A: 50% in place of 44.4444%|B: 50% in place of 55.5556%", ledger.run("calculate").err)


@pytest.mark.parametrize(("effective", "left"), [("2024-03-05", [1000]), (None, [])])
def test_a_series_that_the_corrected_rules_lack_is_withdrawn(ledger, office, effective, left):
    ledger.start(t=rules(returns="[price, total]"), prices=closes(d04=(100, 50), d05=(110, 50)))
    ledger.run("calculate")
    ledger.correct(t=rules(effective=effective))
    assert "take away" in ledger.run("calculate").err
    office.decide("restate")
    for command in ("calculate", "verify", "rebuild", "verify"):
        ledger.run(command)
        rows = ledger.run("levels", "T").rows
        assert [float(row["level"]) for row in rows if row["return"] == "total"] == left
    assert (ledger.levels("T", "--return", "price"), office.proposals()) == ([1000, 1050], [])


def test_a_review_that_thousands_of_securities_outdate_is_reported_once(db):
    outdated = {"2024-03": ", ".join(f"S{number:05} would be in" for number in range(5000))}
    assert [len(report_outdated_reviews("T", outdated)) for _ in range(2)] == [1, 0]
