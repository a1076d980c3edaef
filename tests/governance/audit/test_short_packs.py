"""Packs that start from a committed state."""

import datetime as dt
import json
import re
from pathlib import Path

import pytest

from governance.audit.packs import needs
from governance.close.steps import commit
from tests.benchmarks.universe import Universe
from tests.benchmarks.workload import Workload
from tests.support.ledger import SHARES, closes, exactly, rules
from tests.support.packs import lines_of, replace_once, seal_again

CASES = Path(__file__).parents[2] / "cases"
DAYS = [day for number in range(270) if (day := dt.date(2024, 3, 4) + dt.timedelta(number)).weekday() < 5]
WEEK = {"d04": (100, 50), "d05": (110, 50), "d06": (120, 50), "d07": (120, 55), "d08": (125, 55)}


def packed(ledger, since, until=None, code="T"):
    """The pack, and the days of the states that it starts from. It must replay to the published levels."""
    period = "--from", since, "--to", until or since
    ledger.run("evidence", code, pack := ledger.folder / "pack.jsonl", *period)
    checked = ledger.run("check_evidence", pack)
    assert checked.out == ledger.run("levels", code, "--full-precision", *period).out
    return pack, re.findall(r"starts from the state at the close of ([-\d]+)", checked.err)


def dates_of(pack, kind):
    return sorted({line["date"] for line in lines_of(pack) if line.get("type") == f"{kind}.recorded"})


def day_by_day(ledger, **texts):
    ledger.start(**texts)
    for day, prices in WEEK.items():
        ledger.record(prices=closes(**{day: prices}))
        ledger.run("calculate")


def months_of_closes(b_through=DAYS[-1]):
    """A rises by 0.01 each weekday from March to November, and B stays at 50."""
    rows = [f"{day},A,{100 + number / 100:.2f}" for number, day in enumerate(DAYS)]
    return "\n".join(["date,security,close", *rows, *(f"{day},B,50" for day in DAYS if day <= b_through)])


def test_a_day_starts_from_the_night_before_and_says_what_that_leaves(ledger):
    day_by_day(ledger)
    pack, starts = packed(ledger, "2024-03-07", "2024-03-08")
    assert starts == ["2024-03-06"]
    said = ledger.run("check_evidence", pack).err
    assert "Not checked: that the history before a state leads to it" in said
    [key] = (line["payload"]["key"] for line in lines_of(pack) if line.get("type") == "key.introduced")
    assert f"is signed with the key {key}" in said
    assert packed(ledger, "2024-03-04", "2024-03-05")[1] == []


def test_old_facts_are_kept_only_while_in_force(ledger):
    """B is suspended from 1 April, at its close of 28 March. The review of November needs each one's last count."""
    counts = SHARES + "".join(f"\n2024-{month:02}-01,A,{1000 + month}" for month in (4, 5, 6))
    actions = "ex_date,security,action,amount\n2024-04-01,B,suspension,\n2024-05-06,A,dividend,1"
    t = rules(returns="[price, total]", reviews="[{months: [11], effective: first Friday}]")
    ledger.start(t=t, shares=counts, actions=actions, prices=months_of_closes(b_through=dt.date(2024, 3, 28)))
    ledger.run("calculate")
    pack, [start] = packed(ledger, "2024-11-01", "2024-11-04")
    assert "2024-07-01" < start < "2024-11-01"
    assert [day for day in dates_of(pack, "prices") if day < "2024-06-15"] == ["2024-03-28"]
    assert dates_of(pack, "prices")[-1] == "2024-11-11"
    assert (dates_of(pack, "shares"), dates_of(pack, "actions")) == (["2024-03-04", "2024-06-01"], ["2024-04-01"])


def test_a_state_that_a_late_fact_undid_is_passed_over(ledger, office):
    """A's count was 2,000 all along, and the levels are left to stand: the next is 350,000 over a divisor of 300."""
    day_by_day(ledger)
    ledger.correct(shares="date,security,shares\n2024-03-04,A,2000")
    ledger.run("calculate")
    office.decide("let_stand", index="T")
    ledger.record(prices=closes(d11=(125, 50)))
    assert ledger.calculated()[-1] == exactly(350_000, 300)
    pack, starts = packed(ledger, "2024-03-08", "2024-03-11")
    assert starts == ["2024-03-07", "2024-03-08"]
    divisors = [json.loads(line["state"])["divisors"]["USD"] for line in lines_of(pack) if "state" in line]
    assert list(map(float, divisors)) == [200, 300]
    assert "restatement.settled" in pack.read_text()


@pytest.mark.parametrize("outcome", ["restate", "splice"])
def test_a_case_and_its_votes_are_in_the_pack(ledger, office, outcome):
    day_by_day(ledger)
    ledger.correct(prices=closes(d07=(121,), d08=(126,)))
    ledger.run("calculate")
    office.decide(outcome, index="T")
    ledger.record(prices=closes(d11=(125, 50)))
    ledger.run("calculate")
    pack, starts = packed(ledger, "2024-03-07", "2024-03-11")
    assert starts[0] == "2024-03-06"
    assert pack.read_text().count('"type":"proposal.voted"') == 2
    assert '"type":"proposal.opened"' in pack.read_text()


@pytest.mark.thorough
@pytest.mark.parametrize("outcome", ["restate", "splice", "let_stand"])
def test_a_case_over_many_months_gives_its_votes_and_not_its_every_difference(ledger, office, outcome):
    ledger.start(prices=months_of_closes())
    ledger.run("calculate")
    ledger.correct(shares="date,security,shares\n2024-03-04,A,1400")
    ledger.run("calculate")
    office.decide(outcome, index="T")
    text = packed(ledger, "2024-11-04", "2024-11-05")[0].read_text()
    assert (text.count('"type":"proposal.voted"'), text.count('"type":"proposal.closed"')) == (2, 1)
    assert '"date":"2024-04-02"' not in text
    ledger.run("evidence", "T", whole := ledger.folder / "whole.jsonl")
    assert '"type":"proposal.opened"' in whole.read_text()


def test_the_day_after_a_back_history_does_not_bring_its_publication(ledger):
    ledger.start(prices=months_of_closes())
    ledger.run("calculate")
    ledger.record(prices=closes("2024-11", d29=(102, 50)))
    ledger.run("calculate")
    pack, starts = packed(ledger, "2024-11-29")
    published = [line["payload"]["dates"] for line in lines_of(pack) if line.get("type") == "levels.published"]
    assert (starts, published) == (["2024-11-27"], [["2024-11-29"]])


def test_indices_that_are_built_on_another_start_from_a_state(ledger):
    others = {
        "sub": rules("SUB", parent="T"),
        "mix": rules("MIX", kind="blend", components="[{weight: 50%, price: T/price}, {weight: 50%, price: B}]"),
        "over": rules("OVER", kind="overlay", underlying="T/price", overlay="{type: decrement, percent: 5%}"),
    }
    day_by_day(ledger, **others)
    for code in ("SUB", "MIX", "OVER"):
        assert packed(ledger, "2024-03-07", "2024-03-08", code)[1] == ["2024-03-06"]


def test_a_futures_index_starts_in_mid_roll(ledger):
    ledger.run("record", CASES / "derived/disrupted-roll/input")
    ledger.run("calculate", "--through", "2024-02-08")
    ledger.run("calculate")
    assert packed(ledger, "2024-02-09", "2024-02-12")[1] == ["2024-02-08"]


def test_publications_with_no_commitments_give_the_whole_history(ledger, monkeypatch):
    monkeypatch.setattr(commit, "commitment", lambda *_: None)
    day_by_day(ledger)
    pack, starts = packed(ledger, "2024-03-08")
    assert (starts, dates_of(pack, "prices")[0]) == ([], "2024-03-04")


def test_a_choice_that_does_not_replay_is_never_given_out(ledger, monkeypatch):
    day_by_day(ledger)
    monkeypatch.setattr(needs.Needs, "_closes", lambda *_: set())
    monkeypatch.setattr(needs.Needs, "_carried", {})
    assert packed(ledger, "2024-03-08")[1] == []


def test_tampering_is_caught_even_under_a_new_seal(ledger):
    day_by_day(ledger)
    pack, _ = packed(ledger, "2024-03-08")
    whole = pack.read_text()
    [start] = (line for line in lines_of(pack) if "state" in line)
    [publication] = start["publications"]
    for old, new, refusal in [
        (r"\"USD\":\"2E+2\"", r"\"USD\":\"2.1E+2\"", "The state is not one that event"),
        (f'"committed_in": {start["committed_in"]}', '"committed_in": 1', "The state is not one that event 1"),
        (f'"publications": [{publication}]', '"publications": [99]', "does not hold as a publication"),
        (f'"publications": [{publication}]', '"publications": []', "A line with a state is damaged"),
        ("125000000", "126000000", "does not match its hash"),
    ]:
        pack.write_text(whole)
        replace_once(pack, old, new)
        seal_again(pack)
        assert refusal in ledger.refusal("check_evidence", pack)


def shares_of_the_export(ledger, periods):
    ledger.run("calculate")
    ledger.run("export_log", export := ledger.folder / "log.jsonl")
    return [packed(ledger, *(day.date() for day in days))[0].stat().st_size / export.stat().st_size for days in periods]


@pytest.mark.thorough
def test_two_days_of_a_long_history_are_under_a_tenth_of_its_export(ledger, tmp_path):
    workload = Workload(securities=150, days=2520)
    ledger.run("record", workload.write_the_rest(tmp_path / "rest"), workload.write_prices(tmp_path / "prices.csv"))
    review = workload.days.get_loc(workload.reviews[20])
    periods = [workload.days[at : at + 2] for at in (2518, 1300, review)]
    assert max(shares_of_the_export(ledger, periods)) < 0.1


@pytest.mark.thorough
def test_a_review_brings_the_closes_that_its_screens_look_back_on(ledger, tmp_path):
    """It selects on 31 May 2016 by six months of trading, and takes effect after 30 June."""
    universe = Universe(securities=80, days=700)
    files = universe.write_facts(tmp_path / "files")
    universe.write_prices(files / "prices.csv")
    (files / "t.yaml").write_text(universe.screened())
    ledger.run("record", files)
    ledger.run("calculate", "--through", "2016-06-30")  # so that the next publication rests on the recorded outcome
    ledger.run("calculate")
    pack, starts = packed(ledger, "2016-06-30", "2016-07-01")
    assert starts == ["2016-03-31"]
    assert "2015-11-01" < dates_of(pack, "prices")[0] <= "2015-12-01"
    assert dates_of(pack, "actions")[0] > "2016-03-01"
    assert dates_of(packed(ledger, "2016-07-01")[0], "prices")[0] == "2016-06-16"
