"""Publications commit to states, which every replay of the same facts must give again."""

import hashlib
from dataclasses import replace
from decimal import Decimal

import pytest

from calculations.replays import commitments
from calculations.replays.checkpoints import ENGINE_VERSION
from events import log
from events.models import Event
from governance.close.steps import commit
from tests.support.ledger import SHARES, closes, exactly, rules

WEEK = closes(d04=(100, 50), d05=(110, 50), d06=(120, 50), d07=(120, 55), d08=(125, 55))
REVIEW = "[{months: [3], weigh: 2 business days before, effective: first Thursday}]"  # 5 and 7 March


def committed():
    """Each publication's digests, by day of the month."""
    publications = map(
        log.payload_at, Event.objects.filter(type="levels.published").order_by("pk").values_list("pk", flat=True)
    )
    return [{day.day: digest for day, digest in one.states.digests.items()} for one in publications]


def test_a_publication_commits_to_this_very_text(ledger):
    """Packs of earlier releases hold such texts: if this fails, raise ENGINE_VERSION and add to UPGRADES."""
    ledger.start(prices=closes(d04=(100, 50), d05=(110, 50)))
    ledger.run("calculate")
    text = (
        '{"composition":{"day":"2024-03-05","followed":{},"holdings":{"counts":{"A":"1E+3","B":"2E+3"},'
        '"index_shares":{"A":"1E+3","B":"2E+3"},"iwfs":{"A":"1","B":"1"}},"ranked":[],"reviewed_to":"2024-03-05",'
        '"reviews":[]},"day":"2024-03-05","divisors":{"USD":"2E+2"},"levels":{"USD/price":"1.05E+3"},"owed":[],'
        '"shown":{"USD":"1.05E+3"},"values":{"USD":"2.1E+5"}}'
    )
    assert (ENGINE_VERSION, committed()[0][5]) == (2, hashlib.sha256(text.encode()).hexdigest())


def test_a_state_in_mid_review_is_the_same_once_its_outcome_is_recorded(ledger):
    ledger.start(t=rules(reviews=REVIEW, weighting="{scheme: equal}"), prices=WEEK)
    ledger.run("calculate", "--through", "2024-03-06")  # weighs it, and only then records it
    ledger.run("calculate", "--through", "2024-03-07")
    ledger.run("calculate")
    ledger.run("evidence", "T", pack := ledger.folder / "pack.jsonl", "--from", "2024-03-07")
    assert Event.objects.filter(type="reviews.recorded").count() == 1
    assert "starts from the state at the close of 2024-03-06" in ledger.run("check_evidence", pack).err
    ledger.run("verify")


def test_a_restatement_commits_to_the_corrected_state(ledger, office):
    ledger.start(prices=closes(d04=(100, 50), d05=(110, 50)))
    ledger.run("calculate")
    ledger.correct(prices=closes(d05=(112,)))
    ledger.run("calculate")
    office.decide("restate", index="T")
    first, restated = committed()
    assert first[4] == restated[4]
    assert first[5] != restated[5]
    ledger.run("verify")


@pytest.mark.parametrize(("version", "is_caught"), [(ENGINE_VERSION, True), (ENGINE_VERSION - 1, False)])
def test_verify_finds_a_false_state_of_its_own_version(ledger, monkeypatch, version, is_caught):
    def falsely(resumed_from, result):
        false = replace(result.state, divisors={"USD": Decimal(199)})
        return replace(commitments.commitment(None, replace(result, checkpoints=[false])), version=version)

    ledger.start(prices=WEEK)
    with monkeypatch.context() as patched:
        patched.setattr(commit, "commitment", falsely)
        ledger.run("calculate", "--through", "2024-03-05")
    ledger.run("calculate")
    assert ("T commits to a state on 2024-03-05 that replay does not give" in ledger.attempt("verify").err) == is_caught


def test_correcting_a_count_that_a_review_took_ahead_leaves_no_stale_state(ledger, office):
    """The review of 7 March takes A's count of the 8th, 1,200. Then that count is corrected to 1,400."""
    ahead = {"weighting": "{scheme: float_cap, shares_as_of: effective}", "share_changes": "{at_once_from: 5%}"}
    flat = closes(**dict.fromkeys(("d04", "d05", "d06", "d07"), (100, 50)), d08=(110, 50))
    ledger.start(t=rules(reviews=REVIEW, **ahead), shares=SHARES + "\n2024-03-08,A,1200", prices=flat)
    for day in ("06", "07"):
        ledger.run("calculate", "--through", f"2024-03-{day}")
    ledger.correct(shares="date,security,shares\n2024-03-08,A,1400")
    assert "whether to run the 2024-03 review again" in ledger.refusal("calculate")
    office.decide("let_stand", index="T")
    assert ledger.calculated()[-1] == exactly(1000 * 254_000, 240_000)
    ledger.run("verify")


def test_a_late_fact_about_an_outsider_changes_no_state(ledger):
    """No close goes back for it, though in a replay from the first day a sub-index screens anew on its date."""
    ledger.start(sub=rules("SUB", parent="T"), prices=WEEK, attributes="date,security,sector\n2024-03-04,C,Banks")
    ledger.run("calculate", "--through", "2024-03-07")
    ledger.record(attributes="date,security,sector\n2024-03-06,C,Mines")
    ledger.run("calculate")
    ledger.run("verify")
