"""The weights that meet every bound and are nearest to the unlimited ones, in relative entropy.

Each weight is its unlimited one times a factor for each bound that binds it. The factors of one field's values are
set together with the members' own bounds and the total, and the fields take turns until nothing moves. Where
fields pull against each other that could take millions of turns, so Newton's method finishes the work.

This is in floats, by operations that IEEE 754 defines to the last bit and in a fixed order, so any machine gives the
same weights. Logarithms, which may differ, serve only to prove that there are none.
"""

import math
from collections.abc import Sequence

import numpy as np

from calculations.engine.reviews.newton import Floats, Partition, finished

_SLACK = 1e-13
_MOST_ROUNDS = 30
_WILDEST_FACTOR = 1e60


def _factors(sizes: Floats, low: Floats, high: Floats, partition: Partition, targets: Floats) -> Floats:
    """For each group, the factor at which its sizes, each held within its bounds, add up to the target.

    Those that pass a bound are fixed at it, on whichever side the group passes by more, and the rest try again.
    """
    is_free, fixed, factors = np.ones(len(sizes), bool), np.zeros(len(sizes)), np.ones(len(targets))
    while True:
        free = partition.totals(sizes * is_free)
        np.divide(targets - partition.totals(fixed), free, out=factors, where=free > 0)
        scaled = sizes * factors[partition.groups]
        held = np.clip(scaled, low, high)
        excess = (scaled - held) * is_free
        is_fixed = excess * np.sign(partition.totals(excess))[partition.groups] > 0
        if not is_fixed.any():
            return factors
        fixed[is_fixed], is_free[is_fixed] = held[is_fixed], False


def _whole(count: int) -> Partition:
    return Partition(np.zeros(count, np.int64), np.ones(1), np.ones(1))


def _within(sizes: Floats, low: Floats, high: Floats, partition: Partition) -> tuple[Floats, Floats] | None:
    """The weights under one field's bounds, and its groups' factors."""
    lowest, highest = partition.totals(low), partition.totals(high)
    least, most = np.maximum(partition.least, lowest), np.minimum(partition.most, highest)
    if (least > most + _SLACK).any() or math.fsum(least) > 1 + _SLACK or math.fsum(most) < 1 - _SLACK:
        return None
    floors, ceilings = np.zeros(len(least)), np.full(len(most), np.inf)
    if (is_raised := partition.least > lowest).any():
        floors[is_raised] = _factors(sizes, low, high, partition, least)[is_raised]
    if (is_cut := partition.most < highest).any():
        ceilings[is_cut] = _factors(sizes, low, high, partition, most)[is_cut]
    low, high = (np.clip(sizes * factors[partition.groups], low, high) for factors in (floors, ceilings))
    [scale] = _factors(sizes, low, high, _whole(len(sizes)), np.ones(1))
    return np.clip(sizes * scale, low, high), np.clip(scale, floors, ceilings) / scale


def _prove_a_clash(low: Floats, high: Floats, partitions: Sequence[Partition], drifts: Sequence[Floats]) -> bool:
    """Farkas's lemma: weigh each bound by how its factor drifts, and see if any weights reach the sum so asked for."""
    scores = np.sum([drift[one.groups] for one, drift in zip(partitions, drifts, strict=True)], axis=0)
    asked = sum(
        float(drift @ np.where(drift > 0, one.least, one.most)) for one, drift in zip(partitions, drifts, strict=True)
    )
    order = np.argsort(-scores)
    room = (high - low)[order]
    added = np.clip(1 - low.sum() - (room.cumsum() - room), 0, room)
    return bool(scores @ low + scores[order] @ added < asked - 1e-11 * max(abs(drift).max() for drift in drifts))


def nearest(sizes: Floats, low: Floats, high: Floats, partitions: Sequence[Partition]) -> Floats | None:
    """None if the bounds cannot all hold, or only by giving some member no weight."""
    if (low > high).any() or (high <= 0).any():
        return None
    partitions = partitions or [_whole(len(sizes))]
    factors, weights = [np.ones(len(one.least)) for one in partitions], sizes
    for _ in range(_MOST_ROUNDS):
        before, has_moved = list(factors), False
        for at, partition in enumerate(partitions):
            others = (factors[other][one.groups] for other, one in enumerate(partitions) if other != at)
            with np.errstate(all="ignore"):
                solved = _within(math.prod(others, start=sizes), low, high, partition)
            if (
                solved is None
                or not (solved[0] > 0).all()
                or not (abs(np.log(solved[1])) < math.log(_WILDEST_FACTOR)).all()
            ):
                return None
            has_moved |= bool((abs(solved[0] - weights) > _SLACK * weights).any())
            weights, factors[at] = solved
        if not has_moved or len(partitions) == 1:
            return weights
        if _prove_a_clash(low, high, partitions, [np.log(new / old) for new, old in zip(factors, before, strict=True)]):
            return None
    return finished(sizes, low, high, [*partitions, _whole(len(sizes))], [*factors, np.ones(1)])
