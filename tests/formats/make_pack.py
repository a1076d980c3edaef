"""Writes a pack that starts from a state, for a new ENGINE_VERSION: see docs/development.md.

Run as `pytest tests/formats/make_pack.py`. The packs of released versions are never made again.
"""

from pathlib import Path

from calculations.replays.checkpoints import ENGINE_VERSION
from tests.support.ledger import closes, rules


def test_make_a_pack(ledger):
    """On 6 March the state has a parent, a review weighed on the 5th, and a dividend to be paid on the 8th."""
    review = "[{months: [3], weigh: 2 business days before, effective: first Thursday}]"
    ledger.start(
        t=rules(weighting="{scheme: equal}", reviews=review),
        sub=rules("SUB", parent="T", returns="[price, total]", dividends="{pay_date_countries: [US]}"),
        actions="ex_date,security,action,amount,pay_date\n2024-03-05,B,dividend,2,2024-03-08",
        prices=closes(d04=(100, 50), d05=(200, 50), d06=(200, 50)),
    )
    ledger.run("calculate")
    ledger.record(prices=closes(d07=(200, 50), d08=(220, 50)))
    ledger.run("calculate")
    pack = Path(__file__).parent / f"state-{ENGINE_VERSION}-evidence.jsonl"
    ledger.run("evidence", "SUB", pack, "--from", "2024-03-07")
