"""What must hold of any history."""

from contextlib import contextmanager
from itertools import groupby, pairwise
from pathlib import Path
from random import Random
from tempfile import mkdtemp

import pytest
from django.db import transaction

from tests.model import levels
from tests.model.comparing import TOLERANCE, assert_same, calculated, record, seeds
from tests.model.facts import (
    Action,
    Attribute,
    Close,
    Decision,
    Quote,
    Security,
    Shares,
    Treatment,
    csv_files,
)
from tests.model.market import REMOVALS
from tests.model.random_indices import random_history


def calculate(ledger, office, *options):
    """Some checks have no key to turn them off, so the committee releases whatever they hold."""
    while not (result := ledger.attempt("calculate", *options)).ok:
        holds = [proposal for proposal in office.proposals() if proposal["kind"] == "hold"]
        assert holds, result.err
        for member in office.committee[1:]:
            reply = office.vote(member, holds[0]["id"], "release", reason="The market is random")
            assert reply.status_code == 201, reply.json()


@contextmanager
def forgotten(settings):
    """Leaves the installation empty again."""
    with transaction.atomic():
        yield
        transaction.set_rollback(True)
    settings.HOME = Path(mkdtemp(dir=settings.HOME.parent))


def in_one_go(ledger, settings, history):
    with forgotten(settings):
        record(ledger, history)
        return calculated(ledger, history)


@seeds()
def test_levels_match_the_model(ledger, seed):
    history = random_history(seed)
    record(ledger, history)
    assert_same(calculated(ledger, history), levels.published(history), TOLERANCE)


def stated_price_dates(history, rules):
    code = rules.get("parent", rules["code"])
    early = {row[1:4]: row.date for row in history.of(Treatment) if row.index == code}
    removals = (row for row in history.of(Action) if row.action in REMOVALS and row.price is not None)
    decisions = (row for row in history.of(Decision) if row.index == code and row.price is not None)
    return [early.get(row[:3]) or row.ex_date for row in removals] + [row.date for row in decisions]


@seeds(one_in=2)
def test_only_a_removal_at_a_stated_price_moves_the_level_by_itself(ledger, seed):
    history = random_history(1000 + seed, flat=True)
    record(ledger, history)
    found = calculated(ledger, history)
    for rules in history.indices:
        rows, stated = found[rules["code"]], stated_price_dates(history, rules)
        # The last day's closes are rounded, so that every member has one.
        dates = sorted({date for date, _, _ in rows})[:-1]
        for previous, date in pairwise(dates):
            if not any(previous < str(day) <= date for day in stated):
                for series in (key[1:] for key in rows if key[0] == date):
                    # FX is kept to 14 decimals, which is only 12 digits of a yen.
                    assert abs(rows[date, *series] / rows[previous, *series] - 1) < 1e-10, (rules["code"], date)


@seeds(one_in=4)
def test_the_order_of_recording_does_not_matter(ledger, settings, seed):
    history, random = random_history(2000 + seed, length=40), Random(seed)
    expected = in_one_go(ledger, settings, history)
    named = [*history.of(Security), history.of(Attribute)[0]]  # a methodology may only screen on a known field
    rows = [row for row in history.rows if row not in named]
    random.shuffle(named)
    random.shuffle(rows)
    rows.sort(key=lambda row: isinstance(row, Treatment))  # a treatment names its action
    record(ledger, history, named)
    size = len(rows) // 5 + 1
    for start in range(0, len(rows), size):
        ledger.record(**csv_files(rows[start : start + size]))
    assert_same(calculated(ledger, history), expected)


@seeds(one_in=4)
def test_resuming_from_checkpoints_gives_the_digits_of_a_full_replay(ledger, office, settings, seed):
    history = random_history(3000 + seed, length=55)
    expected = in_one_go(ledger, settings, history)
    record(ledger, history)
    for day in sorted(Random(seed).sample(history.days[3:], 4)):
        calculate(ledger, office, "--through", day)
    calculate(ledger, office)
    assert_same(calculated(ledger, history), expected)
    ledger.run("verify")


@pytest.mark.thorough
@seeds(one_in=4)
def test_day_by_day_gives_the_digits_of_a_full_replay(ledger, office, settings, seed):
    history = random_history(4000 + seed, length=33)
    for rules in history.indices:  # share records come on their day here, so a review cannot see them ahead
        rules.get("weighting", {}).pop("shares_as_of", None)
    expected = in_one_go(ledger, settings, history)
    daily = {row for row in history.rows if isinstance(row, Close | Quote | Shares) and row.date > history.days[3]}
    record(ledger, history, [row for row in history.rows if row not in daily])
    for _, rows in groupby(sorted(daily, key=lambda row: (row.date, str(row))), key=lambda row: row.date):
        calculate(ledger, office)
        ledger.record(**csv_files(rows))
    calculate(ledger, office)
    assert_same(calculated(ledger, history), expected)
    ledger.run("verify")
