"""Limits and `top`, checked against the conditions that only the nearest weights meet."""

import os
from decimal import Decimal, localcontext
from itertools import combinations
from random import Random

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from calculations.engine.errors import CalculationError
from calculations.engine.reviews.capping import capped
from calculations.engine.reviews.limits import Bound, limited
from events.numbers import EXACT
from indices.methodology.weighting import Cap

EXAMPLES = settings(max_examples=int(os.environ.get("EXAMPLES", "20")), deadline=None, derandomize=True)
SEEDS = st.integers(0, 10**9)
NEAR = Decimal("1e-11")


@pytest.fixture(autouse=True)
def exact():
    with localcontext(EXACT):
        yield


def random_weights(random, members, digits):
    sizes = {member: Decimal(10 ** random.uniform(0, digits)) for member in members}
    total = sum(sizes.values())
    return {member: size / total for member, size in sizes.items()}


def totals(weights, values):
    found = {}
    for member, weight in weights.items():
        name = values.get(member, member)
        found[name] = found.get(name, 0) + weight
    return found


def feasible(seed):
    """Unlimited weights, and bounds drawn round other weights, which therefore meet them."""
    random = Random(seed)
    members = [f"M{number:02}" for number in range(random.choice((2, 3, 5, 8, 20, 40)))]
    known, bounds = random_weights(random, members, random.choice((0.3, 2, 4))), []
    for by in [None] * random.randint(0, 2) + random.sample("abcd", random.randint(1, 4)):
        names = "uvwxyz"[: random.randint(2, 6)]
        values = {member: random.choice(names) for member in members} if by else {}
        room = Decimal(random.choice(("0", "1e-9", "1e-6", "1e-3", "0.05", "0.5")))
        only, held = random.choice((0.5, 1)), totals(known, values)
        least, most = (
            {name: total * (1 + sign * room) for name, total in held.items() if random.random() < only}
            if random.random() < 0.75
            else {}
            for sign in (-1, 1)
        )
        bounds.append(Bound(f"limit {len(bounds)}", by, values, least, most))
    return random_weights(random, members, random.choice((1, 3, 8))), bounds


def unexplained(unlimited, weights, pushes):
    """How much of ln(w/u) is not a constant plus a multiple, at least 0, of each push: Lawson and Hanson's method."""
    wanted = np.array([float((weights[member] / unlimited[member]).ln()) for member in weights])
    columns = np.array([[1] * len(weights), [-1] * len(weights), *pushes], float).T
    found, used = np.zeros(columns.shape[1]), np.zeros(columns.shape[1], bool)
    for _ in range(10 * len(found)):
        gains = np.where(used, 0, columns.T @ (wanted - columns @ found))
        if gains.max() < 1e-10:
            break
        used[gains.argmax()] = True
        while True:
            trial = np.zeros(len(found))
            trial[used] = np.linalg.lstsq(columns[:, used], wanted)[0]
            if not (negative := trial < 0).any():
                break
            found += (found[negative] / (found - trial)[negative]).min() * (trial - found)
            used &= found > 1e-13
        found = trial
    return abs(wanted - columns @ found).max()


@EXAMPLES
@given(SEEDS)
@example(1)
@example(34)
@example(302)
def test_bounds_that_can_hold_give_the_nearest_weights(seed):
    unlimited, bounds = feasible(seed)
    weights, pushes = limited(unlimited, bounds), []
    assert abs(sum(weights.values()) - 1) < Decimal("1e-30")
    for bound in bounds:
        held = totals(weights, bound.values)
        for sign, limits in ((1, bound.least), (-1, bound.most)):
            for name, limit in limits.items():
                room = sign * (held[name] - limit)
                assert room > -NEAR
                if room < NEAR:
                    pushes.append([sign * (bound.values.get(member, member) == name) for member in weights])
    assert unexplained(unlimited, weights, pushes) < 1e-7
    assert limited(dict(reversed(unlimited.items())), bounds[::-1]) == weights


@EXAMPLES
@given(SEEDS, st.sampled_from(("0.1", "1e-4", "1e-8")))
def test_bounds_that_clash_are_named(seed, gap):
    """Some members must hold more, by one field, than a wider set may by another."""
    (unlimited, _), random = feasible(seed), Random(seed)
    members, share = list(unlimited), Decimal(random.randint(20, 80)) / 100
    wider = members[: random.randint(1, len(members) - 1)]
    inner = wider[: random.randint(1, len(wider))]
    bounds = [
        Bound("the floor", "a", {id_: str(id_ in inner) for id_ in members}, {"True": share + Decimal(gap)}, {}),
        Bound("the ceiling", "b", {id_: str(id_ in wider) for id_ in members}, {}, {"True": share}),
        Bound("the idle one", None, {}, {}, dict.fromkeys(members, Decimal("0.99"))),
    ]
    with pytest.raises(CalculationError, match=r"cannot be met together.*: the floor; the ceiling\.$"):
        limited(unlimited, bounds)


def by_the_procedure(uncapped, most, count, total):
    """None if the rest cannot hold the excess."""

    def shared(sizes, whole, ceiling):
        ordered = sorted(sizes, key=sizes.get, reverse=True)
        for full in range(len(ordered)):
            factor = (whole - full * ceiling) / sum(sizes[member] for member in ordered[full:])
            if sizes[ordered[full]] * factor <= ceiling:
                return {member: min(sizes[member] * factor, ceiling) for member in ordered}
        return None

    weights = shared(uncapped, 1, most)
    largest, rest = list(weights)[:count], list(weights)[count:]
    if (held := sum(weights[member] for member in largest)) <= total:
        return weights
    scaled = {member: weights[member] * total / held for member in largest}
    others = shared({member: weights[member] for member in rest}, 1 - total, min(scaled.values()))
    return others and scaled | others


@EXAMPLES
@given(SEEDS)
def test_top_follows_its_procedure_or_takes_the_nearest_weights(seed):
    random = Random(seed)
    size = random.randint(3, 8)
    uncapped, count = random_weights(random, "ABCDEFGH"[:size], random.choice((1, 3, 8))), random.randint(1, size - 1)
    most = round(Decimal(1 / size + random.uniform(0.001, 0.4)), 4)
    total = min(round(Decimal(count / size + random.choice((0.0001, 0.02, 0.1))), 4), Decimal(1))
    weights = capped(uncapped, {"": list(uncapped)}, Cap(max=most, top={"count": count, "total": total}))
    assert abs(sum(weights.values()) - 1) < NEAR
    assert max(weights.values()) < most + NEAR
    assert sum(sorted(weights.values())[-count:]) < total + NEAR
    if expected := by_the_procedure(uncapped, most, count, total):
        assert all(abs(weights[member] - expected[member]) < NEAR for member in weights)
    else:
        full = [some for some in combinations(weights, count) if sum(map(weights.get, some)) > total - NEAR]
        full += [(member,) for member in weights if weights[member] > most - NEAR]
        assert unexplained(uncapped, weights, [[-(member in some) for member in weights] for some in full]) < 1e-7


def test_bounds_that_leave_a_member_nothing_are_refused():
    """A must hold 40%, and A and B together no more."""
    share = {"in": Decimal("0.4")}
    floor = Bound("the floor", "a", {"A": "in", "B": "out", "C": "out"}, share, {})
    ceiling = Bound("the ceiling", "b", {"A": "in", "B": "in", "C": "out"}, {}, share)
    with pytest.raises(CalculationError, match="the floor; the ceiling"):
        limited(dict.fromkeys("ABC", 1 / Decimal(3)), [floor, ceiling])
