"""A pack that starts from a state must check in every later release, whatever its ENGINE_VERSION."""

from decimal import Decimal
from pathlib import Path

import pytest

from calculations.replays import commitments
from calculations.replays.checkpoints import ENGINE_VERSION

HERE = Path(__file__).parent
CURRENT = HERE / f"state-{ENGINE_VERSION}-evidence.jsonl"


@pytest.mark.parametrize("pack", sorted({CURRENT, *HERE.glob("state-*.jsonl")}), ids=lambda pack: pack.stem)
def test_a_released_pack_replays_from_its_state(ledger, pack):
    """Half was in A, which doubled: 1500. The review makes it half again, and A gains 10%: 1575.

    B's dividend of 2 on a price of 50 was earned by 500 points, and so adds 20.
    """
    checked = ledger.run("check_evidence", pack)
    assert "starts from the state at the close of 2024-03-06" in checked.err
    levels = {(row["date"][-2:], row["return"]): Decimal(row["level"]) for row in checked.rows}
    assert levels == {("07", "price"): 1500, ("07", "total"): 1500, ("08", "price"): 1575, ("08", "total"): 1595}


def test_a_state_is_upgraded_for_a_later_release_and_refused_by_an_earlier(ledger, monkeypatch):
    upgraded = []
    monkeypatch.setattr(commitments, "ENGINE_VERSION", ENGINE_VERSION + 1)
    monkeypatch.setitem(commitments.UPGRADES, ENGINE_VERSION, lambda state: upgraded.append(state["day"]) or state)
    ledger.run("check_evidence", CURRENT)
    assert upgraded == ["2024-03-06"]
    monkeypatch.setattr(commitments, "ENGINE_VERSION", ENGINE_VERSION - 1)
    assert "from a later release" in ledger.refusal("check_evidence", CURRENT)
