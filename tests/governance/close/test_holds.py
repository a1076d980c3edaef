import pytest

from governance.close.scheduler import sweep_once
from tests.support.ledger import MEMBERS, SECURITIES, closes, rules

ACTIONS = "ex_date,security,action,new,old,amount\n"
FX = "date,base,quote,rate\n"


@pytest.fixture
def running(ledger):
    ledger.start(prices=closes(d04=(100, 50)))
    ledger.run("calculate")
    return ledger


def test_a_missed_split_holds_the_day_and_those_after_until_it_is_recorded(running, office):
    running.record(prices=closes(d05=(110, 50), d06=(55, 50), d07=(55, 55)))
    assert "A moved by -50%" in running.refusal("calculate")
    assert "held" in running.refusal("calculate")
    assert running.levels() == [1000, 1050]
    [hold], [alert] = office.proposals(), office.mail()
    assert (hold["kind"], hold["choices"], alert["Subject"]) == ("hold", ["release"], "T is held")
    assert office.operations[0].user.email in alert["To"]
    assert "A moved by -50%" in office.operations[0].get("/admin/").text
    running.record(actions=ACTIONS + "2024-03-06,A,split,2,1,")
    assert running.calculated() == [1000, 1050, 1050, 1100]
    assert [one["id"] for one in office.proposals("lapsed")] == [hold["id"]]


def test_a_release_publishes_that_day_and_no_other(running, office):
    running.record(prices=closes(d05=(200, 50), d06=(200, 100)))
    running.refusal("calculate")
    office.decide("release")
    assert running.levels() == [1000, 1500]
    assert "B moved by 100%" in office.proposals()[0]["impact"]["summary"][0]
    running.run("rebuild")
    office.decide("release")
    assert running.calculated() == [1000, 1500, 2000]


def test_a_back_history_lists_its_findings_and_holds_nothing(ledger):
    ledger.start(prices=closes(d04=(100, 50), d05=(200, None)))
    notes = ledger.run("calculate").err
    assert "A moved by 100%" in notes
    assert "Carried, with no close: B" in notes
    assert {row["check"] for row in ledger.run("findings", "T").rows} == {"max_move", "max_missing", "carried_price"}


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"prices": closes(d05=(100,))}, "1 of the 2 due to trade"),
        ({"fx": FX + "2024-03-05,GBP,USD,1.11"}, "GBP/USD moved by 11%"),
        (
            {"prices": closes(**{f"d{day:02}": (100, 50) for day in range(5, 13)})},
            "2024-03-12 is held. GBP/USD is 6 business days",
        ),
        ({"actions": ACTIONS + "2024-03-05,A,dividend,,,26"}, "dividend of A is 26%"),
        ({"shares": "date,security,shares\n2024-03-05,A,1501"}, "from 1000 to 1501"),
    ],
)
def test_each_check_holds(ledger, files, words):
    abroad = SECURITIES.replace("Alder,XNYS,USD", "Alder,XLON,GBP")
    ledger.start(
        t=rules(returns="[total]"), securities=abroad, fx=FX + "2024-03-04,GBP,USD,1", prices=closes(d04=(100, 50))
    )
    ledger.run("calculate")
    ledger.record(**{"prices": closes(d05=(100, 50))} | files)
    assert words in ledger.refusal("calculate")


def test_moves_at_the_limit_and_explained_share_counts_pass(running):
    running.record(
        prices=closes(d05=(140, 25)),
        actions=ACTIONS + "2024-03-05,B,split,2,1,",
        shares="date,security,shares\n2024-03-05,B,4000",
    )
    assert running.calculated() == [1000, 1200]


def test_a_day_waits_for_missing_closes_until_its_close_time(clock, ledger):
    clock("2024-03-05 22:04")  # 17:04 in New York
    ledger.start(prices=closes(d04=(100, 50), d05=(110,)))
    assert "waits until 2024-03-05 17:05 EST" in ledger.run("calculate").err
    clock("2024-03-05 22:06")
    assert "held" in ledger.refusal("calculate")
    assert ledger.levels() == [1000]


def test_the_scheduler_closes_at_the_close_time(clock, ledger):
    clock("2024-03-05 22:04")
    ledger.start(prices=closes(d04=(100, 50), d05=(110, 50)))
    sweep_once()
    assert ledger.levels() == [1000]
    clock("2024-03-05 22:05")
    sweep_once()
    assert ledger.levels() == [1000, 1050]


def test_an_exchange_that_failed_to_open_is_carried_once_approved(ledger, office):
    ledger.start(securities=SECURITIES.replace("Birch,XNYS", "Birch,XNAS"), prices=closes(d04=(100, 50)))
    ledger.run("calculate")
    ledger.record(prices=closes(d05=(110,)))
    fields = {"calendar": "xnas", "date": "2024-03-05", "incident": "failed_to_open", "price_source": "previous_close"}
    _, proposal = office.propose(office.operations[0], "/admin/enter/incident/", **fields, reason="Power cut")
    ledger.refusal("calculate")
    assert office.vote(office.operations[1], proposal, "approve").status_code == 201
    assert ledger.calculated() == [1000, 1050]
    assert "Power cut" in office.auditor.get("/admin/judgments/").text


def test_the_committee_may_decide_not_to_publish_a_day(running, office):
    office.propose(
        office.committee[0], "/admin/decide/skip/", index="T", date="2024-03-05", price_source="previous_close"
    )
    office.decide("approve")
    running.record(prices=closes(d06=(110, 50)))
    assert running.calculated() == [1000, 1050]


def test_a_held_parent_holds_its_sub_index(ledger):
    sub = rules("SUB", parent="T", selection="{screens: [{field: security, in: [B]}]}")
    ledger.start(sub=sub, members=MEMBERS, prices=closes(d04=(100, 50)))
    ledger.run("calculate")
    ledger.record(prices=closes(d05=(200, 51)))
    assert "SUB held: It is built on T, which is held" in ledger.refusal("calculate")
    assert ledger.levels("SUB") == [1000]
