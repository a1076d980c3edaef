from decimal import Decimal, localcontext

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calculations.engine.errors import CalculationError
from calculations.engine.reviews.capping import capped
from events.numbers import EXACT
from indices.methodology.weighting import Cap

DUST = Decimal("1e-50")
SIZES = st.lists(st.integers(1, 10**6), min_size=1, max_size=40)
seeded = settings(derandomize=True, deadline=None, max_examples=150)


def apply(sizes, groups=1, **cap):
    names = [f"S{number}" for number in range(len(sizes))]
    with localcontext(EXACT):
        uncapped = {name: Decimal(size) / sum(sizes) for name, size in zip(names, sizes, strict=True)}
        members = {f"g{group}": names[group::groups] for group in range(min(groups, len(names)))}
        weights = capped(uncapped, members, Cap(**cap))
        for own in members.values():
            assert abs(sum(weights[name] - uncapped[name] for name in own)) < DUST
        assert abs(sum(weights.values()) - 1) < DUST
        assert all(0 < weight <= Decimal(cap["max"]) + DUST for weight in weights.values())
    return list(weights.values())


@seeded
@given(SIZES, st.integers(2, 100), st.integers(1, 3))
def test_pro_rata_meets_every_limit_that_can_be_met(sizes, limit, groups):
    possible = all(len(sizes[g::groups]) * limit * sum(sizes) >= 100 * sum(sizes[g::groups]) for g in range(groups))
    if possible:
        apply(sizes, groups, max=str(Decimal(limit) / 100))
    else:
        with pytest.raises(CalculationError, match="cannot be capped"):
            apply(sizes, groups, max=str(Decimal(limit) / 100))


@seeded
@given(st.lists(st.integers(1, 10**6), min_size=12, max_size=40))
def test_shaving_ends_below_the_cap_and_cuts_in_whole_steps(sizes):
    weights = apply(sizes, method="shave", max="0.1", step="0.05")
    kept = [float(weight) / size for weight, size in zip(weights, sizes, strict=True)]
    cuts = [(Decimal(share) / Decimal(max(kept))).ln() / Decimal("0.95").ln() for share in kept]
    assert all(abs(count - round(count)) < 1e-6 for count in cuts)


@seeded
@given(st.lists(st.integers(1, 10**6), min_size=23, max_size=60), st.integers(1, 4))
def test_the_concentration_limit_holds(sizes, power):
    weights = apply([size**power for size in sizes], max="0.099", large={"above": "0.045", "total": "0.4"})
    with localcontext(EXACT):
        assert sum(weight for weight in weights if weight > Decimal("0.045") + DUST) <= Decimal("0.4") + DUST


@pytest.mark.parametrize(
    ("sizes", "cap", "words"),
    [
        ([1] * 15, {"max": "0.099", "large": {"above": "0.045", "total": "0.4"}}, "too few"),
        ([6, 4], {"max": "0.5", "method": "shave", "step": "0.05"}, "never bring"),
    ],
)
def test_an_impossible_limit_is_refused(sizes, cap, words):
    with pytest.raises(CalculationError, match=words):
        apply(sizes, **cap)
