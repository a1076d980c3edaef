"""A log that the first release wrote. Each index holds D and one other stock, 1,000 of each at 100, on 4 March.

RIGHTS: on the 5th A offers 1 new for 4 at 50, pays 5, and closes at 86. The divisor goes from 200 to 212.5.
HALTED: B is suspended on the 5th, when it pays 10, and closes at 90 on the 6th.
SPUN: on the 5th C spins off E, 1 for 1, at a price of 0. They close at 80 and 20.
"""

from decimal import Decimal
from pathlib import Path

import pytest

from governance.close.scheduler import sweep_once
from tests.support.ledger import closes, exactly

HERE = Path(__file__).parent
TOTAL = "--return", "total"
FIRST = {
    "RIGHTS": [1000, *[exactly(1250 * 86 + 100_000 + 1250 * 5, "212.5")] * 2],
    "HALTED": [1000, 1050, Decimal("997.5")],
    "SPUN": [1000, 900, 900],
}
MENDED = {code: [1000, 1000, 1000] for code in FIRST}


@pytest.fixture
def upgraded(ledger):
    ledger.run("restore_log", HERE / "before-mends.jsonl")
    return ledger


def levels(ledger):
    return {code: ledger.levels(code, *TOTAL) for code in FIRST}


def test_old_publications_replay_under_the_rules_of_their_time(upgraded):
    assert levels(upgraded) == FIRST
    upgraded.run("verify")
    assert "29.411765 points" in upgraded.run("explain", "RIGHTS", "2024-03-05").out  # 1250 × 5 ÷ 212.5
    checked = upgraded.run("check_evidence", HERE / "before-mends-evidence.jsonl").rows
    assert [Decimal(row["level"]) for row in checked if row["return"] == "total"] == FIRST["RIGHTS"]


def test_the_days_that_a_mend_changes_open_a_case_that_names_it(upgraded, office):
    sweep_once()
    summaries = {case["index"]: case["impact"]["summary"][0] for case in office.proposals()}
    assert summaries.keys() == FIRST.keys()
    assert "mended rule 2 (shares from a rights issue" in summaries["RIGHTS"]
    assert "mended rule 3 (a suspended member" in summaries["HALTED"]
    assert "mended rule 4 (a spin-off" in summaries["SPUN"]
    assert levels(upgraded) == FIRST
    upgraded.run("rebuild")
    for code in FIRST:
        office.decide("restate", index=code)
    assert levels(upgraded) == MENDED
    upgraded.run("calculate")
    assert office.proposals() == []
    upgraded.run("verify")


def test_a_pack_holds_publications_from_before_and_after_a_mend(upgraded, office, tmp_path):
    upgraded.run("calculate")
    office.decide("let_stand", index="HALTED")
    upgraded.record(prices=closes(securities="ABCD", d07=(86, 90, 80, 100)))
    assert upgraded.calculated("HALTED", *TOTAL) == [*FIRST["HALTED"], 1000]
    upgraded.run("evidence", "HALTED", tmp_path / "pack.jsonl")
    assert len(upgraded.run("check_evidence", tmp_path / "pack.jsonl").rows) == 8
    upgraded.run("evidence", "HALTED", tmp_path / "pack.jsonl", "--from", "2024-03-07")  # all under the mended rule
    assert "starts from the state" in upgraded.run("check_evidence", tmp_path / "pack.jsonl").err
