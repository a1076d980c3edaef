"""SIMULATION_SEEDS is a count, or FIRST-LAST. It takes the place of the two seeds of `make test`."""

import gc
import logging
import os
from collections import Counter

import pytest
from django.db import transaction

from tests.faults.simulation.run import simulate
from tests.support.ledger import Ledger

CI_SEEDS = [*range(35), 55]  # none of the first has a late interest rate
MUST_BE_SEEN = {
    "indices": "MAIN, TWIN, SUB, MIX, OVER",
    "time": "new day, evening, calculate, sweep, published, waiting, held",
    "facts": "late prices, late fx, late actions, late shares, late taxes, late rates, late attributes, "
    "slight error, gross error, repeat, twin action, withdrawal, closure, upload recorded, upload proposed",
    "decisions": "decided members, decided extra_reviews, decided exceptions, embargoed decision, embargoed review",
    "votes": "restatement restate, restatement let_stand, restatement splice, hold release, review rerun, "
    "review let_stand, change approve, change reject, related cases decided",
    "packs": "short pack",
    "faults": "crash, rebuild, restore",
    "clients": "replicated, replicated over an adjustment, notice of a change in MAIN, notice of a change in SUB",
}


def seeds(text):
    first, _, last = text.partition("-")
    return range(int(first), int(last) + 1) if last else range(int(first))


@pytest.fixture
def run_seed(db, tmp_path, settings, clock, monkeypatch, caplog):
    settings.EMAIL_BACKEND = "django.core.mail.backends.locmem.EmailBackend"
    settings.REQUESTS_A_MINUTE = 10**6
    monkeypatch.setattr(os, "fsync", lambda file: None)  # no crash here loses the disk's cache

    def run(seed):
        settings.HOME = tmp_path / str(seed) / "home"
        settings.HOME.mkdir(parents=True)
        with transaction.atomic():
            seen = simulate(Ledger(settings.HOME.parent), settings.HOME, clock, seed)
            transaction.set_rollback(True)
        errors = [one.getMessage() for one in caplog.records if one.levelno >= logging.ERROR]
        assert not errors, f"seed {seed}: the scheduler logs a defect, and goes on"
        return seen

    gc.freeze()  # else much of the time goes on walking through Django's and pandas' objects
    yield run
    gc.unfreeze()


@pytest.mark.parametrize("seed", seeds(os.environ.get("SIMULATION_SEEDS", "2")))
def test_nothing_wrong_is_published(run_seed, seed):
    run_seed(seed)


@pytest.mark.thorough
def test_the_seeds_of_ci_pass_and_try_everything(run_seed):
    seen = sum(map(run_seed, CI_SEEDS), Counter())
    assert not [name for names in MUST_BE_SEEN.values() for name in names.split(", ") if not seen[name]], seen
