"""Workings are those behind each level as it stands published."""

import pytest

from events.schemas.prices import PACKED_FROM
from governance.audit import verify_pack
from governance.audit.packs import workings
from indices.models import Index
from tests.support.installation import PROJECT
from tests.support.ledger import closes, rules
from tests.support.packs import replace_once, seal_again, verified, workings_of

CASES = PROJECT / "tests/cases"
QUICK = ["actions/pence-and-cross-rates", "actions/shut-exchange-moves-with-fx", "announced/new-currency"]
OTHERS = sorted({str(path.parent.relative_to(CASES)) for path in CASES.rglob("expected.csv")} - set(QUICK))


def proved(ledger, *options, code="T"):
    """The workings of a pack, in which the verifier finds every price level of the period."""
    ledger.run("evidence", code, pack := ledger.folder / "pack.jsonl", *options)
    rows = ledger.run("levels", code, *options).rows
    published = {(row["date"], row["currency"], "price") for row in rows if row["return"] == "price"}
    assert verify_pack.check(pack).worked == published
    return workings_of(pack)


def closes_by_day(ledger):
    return {working["day"][-2:]: working["closes"] for working in proved(ledger)}


def day_by_day(ledger, **days):
    for day, prices in days.items():
        ledger.record(prices=closes(**{day: prices}))
        ledger.run("calculate")


def test_holdings_are_stated_when_they_change_and_odd_closes_are_marked(ledger):
    ledger.start(
        prices=closes(d04=(100, 50, 25), d05=(110, None, 25), d06=(110, None, 25), d07=(110, 26, 25)),
        actions="ex_date,security,action,new,old\n2024-03-06,B,split,2,1",
        later="date,index,security,change\n2024-03-07,T,A,delete\n2024-03-07,T,C,add",
    )
    ledger.run("calculate")
    found = proved(ledger)
    assert [(one.get("holdings"), one["closes"], one.get("carried"), one.get("adjusted")) for one in found] == [
        ({"A": ["1000", "USD"], "B": ["2000", "USD"]}, ["100", "50"], None, None),
        (None, ["110", "50"], {"B": "2024-03-04"}, None),
        ({"B": ["4000", "USD"]}, ["110", "25"], {"B": "2024-03-04"}, ["B"]),
        ({"A": None, "C": ["4000", "USD"]}, ["26", "25"], None, None),
    ]
    assert found[0]["series"] == {"USD": {"fx": {}, "divisor": "200"}}
    [only] = proved(ledger, "--from", "2024-03-05", "--to", "2024-03-05")
    assert only["holdings"] == found[0]["holdings"]


@pytest.mark.parametrize(("outcome", "close"), [("restate", "112"), ("let_stand", "110")])
@pytest.mark.thorough
def test_workings_follow_the_outcome_of_a_case(ledger, office, outcome, close):
    ledger.start()
    day_by_day(ledger, d04=(100, 50), d05=(110, 50), d06=(120, 50))
    ledger.correct(prices=closes(d05=(112,)))
    ledger.run("calculate")
    assert closes_by_day(ledger)["05"] == ["110", "50"]
    office.decide(outcome)
    day_by_day(ledger, d07=(121, 50))
    assert closes_by_day(ledger) == {"04": ["100", "50"], "05": [close, "50"], "06": ["120", "50"], "07": ["121", "50"]}


@pytest.mark.thorough
def test_a_splice_factor_is_given(ledger, office):
    ledger.start()
    day_by_day(ledger, d04=(100, 50), d05=(110, 50))
    ledger.correct(prices=closes(d05=(100,)))
    ledger.run("calculate")
    office.decide("splice")
    day_by_day(ledger, d06=(120, 50))
    assert [one["series"]["USD"].get("factor") for one in proved(ledger)] == [None, None, "1.05"]
    assert ledger.levels()[-1] == 1155


def test_late_facts_that_leave_a_level_alone_do_not_reach_its_workings(ledger):
    ledger.start()
    day_by_day(ledger, d04=(100, 50), d05=(110, 50))
    ledger.correct(prices=closes(d05=(112, 49)))
    day_by_day(ledger, d06=(120, 50))
    assert closes_by_day(ledger)["05"] == ["110", "50"]


@pytest.mark.thorough
def test_a_level_from_before_a_mend_has_the_workings_of_its_time(ledger):
    """The first release valued E, spun off from C at a price of 0, at nothing."""
    ledger.run("restore_log", PROJECT / "tests/formats/before-mends.jsonl")
    ledger.run("calculate")
    assert ledger.levels("SPUN", "--return", "price") == [1000, 900, 900]
    assert proved(ledger, code="SPUN")[1]["series"]["USD"]["divisor"] == "200"


def test_one_replay_serves_days_that_were_published_one_by_one(ledger, monkeypatch):
    ledger.start()
    day_by_day(ledger, d04=(100, 50), d05=(110, 50), d06=(120, 50), d07=(121, 50))
    resumed, resume = [], workings.resume
    monkeypatch.setattr(workings, "resume", lambda *arguments: resumed.append(arguments) or resume(*arguments))
    assert len({one["publication"] for one in proved(ledger)}) == 4
    assert len(resumed) == 1


@pytest.mark.thorough
def test_packed_closes_are_compared_too(ledger):
    others = [f"M{number}" for number in range(PACKED_FROM)]
    ledger.start(
        many="security,name,exchange,currency\n" + "\n".join(f"{id_},{id_},XNYS,USD" for id_ in others),
        prices=closes(securities=["A", "B", *others], d04=(100, 50, *[1] * PACKED_FROM)),
    )
    ledger.run("calculate")
    proved(ledger)
    pack = ledger.folder / "pack.jsonl"
    assert '"width":' in pack.read_text()
    replace_once(pack, '"closes": ["100", "50"]', '"closes": ["102", "49"]')
    seal_again(pack)
    assert "have A at 102, and the log at 100" in verified(pack)[1]


def test_each_currency_has_its_fx_and_divisor(ledger):
    fx = "date,base,quote,rate\n2024-03-04,EUR,USD,1.25\n2024-03-05,EUR,USD,1.28"
    ledger.start(t=rules(currencies="[USD, EUR]"), fx=fx, prices=closes(d04=(100, 50), d05=(110, 50)))
    ledger.run("calculate")
    assert proved(ledger)[1]["series"]["EUR"] == {"fx": {"USD": "0.78125"}, "divisor": "160"}
    replace_once(pack := ledger.folder / "pack.jsonl", '"0.78125"', '"0.8"')
    seal_again(pack)
    assert "The EUR price level of 2024-03-05 is published as 1025.390625, but works out at 1050.0" in verified(pack)[1]


@pytest.mark.parametrize("name", [*QUICK, *(pytest.param(name, marks=pytest.mark.thorough) for name in OTHERS)])
def test_every_price_level_of_a_case_works_out(ledger, name):
    ledger.run("record", CASES / name / "input")
    ledger.run("calculate")
    for code in Index.objects.filter(kind="equity").values_list("code", flat=True):
        proved(ledger, code=code)
