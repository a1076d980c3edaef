"""Newton's method on the logarithms of the groups' factors, for bounds that leave each other little room.

A factor is above 1 only for a group at its least, and below 1 only for one at its most. As in `nearest`, any machine
must give the same bits, so the sums, the exponential and the elimination are written out and no library does them.
"""

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from events.numbers import EXACT
from events.schemas.packing import Ints

Floats = NDArray[np.float64]
_SLACK = 1e-13
_MOST_STEPS = 1000
_HALVINGS = 60
_LONGEST_STEP, _WILDEST = 20.0, 140.0  # in logarithms
_DAMPING = 0.01  # of the widest gap: bounds may repeat each other, which leaves the equations without one answer
_HARDLY_ANY = 1e-10
_LN_2 = 0.6931471805599453


class Partition(NamedTuple):
    """Each member's group, and the least and the most that each group may hold."""

    groups: Ints
    least: Floats
    most: Floats

    def totals(self, weights: Floats) -> Floats:
        return np.asarray(np.bincount(self.groups, weights, len(self.least)), np.float64)


def _exp(powers: Floats) -> Floats:
    twos = np.rint(powers / _LN_2)
    rest, series = powers - twos * _LN_2, np.ones(len(powers))
    for term in range(13, 0, -1):
        series = 1 + series * rest / term
    return np.asarray(np.ldexp(series, twos.astype(np.int32)), np.float64)


def _eliminated(matrix: Floats, right: Floats) -> Floats:
    """Gauss's elimination. The smallest groups go first: they meet few others, so the matrix stays sparse."""
    rows, is_left = np.column_stack((matrix, right)), np.ones(len(right), bool)
    pivots = []
    for at in np.argsort(np.count_nonzero(matrix, axis=1), kind="stable"):
        is_left[at] = False
        others = np.flatnonzero((rows[at, :-1] != 0) & is_left)
        columns = np.append(others, len(right))
        pivot = rows[at, columns] / rows[at, at]
        rows[others[:, None], columns] -= np.multiply.outer(rows[others, at], pivot)
        pivots.append((at, others, pivot))
    found = np.zeros(len(right))
    for at, others, pivot in reversed(pivots):
        found[at] = pivot[-1] - math.fsum(pivot[:-1] * found[others])
    return found


class _Search:
    """The groups of all the fields are numbered as one list, and `groups` has a row for each field."""

    def __init__(
        self, sizes: Floats, low: Floats, high: Floats, partitions: Sequence[Partition], factors: Sequence[Floats]
    ) -> None:
        starts = np.cumsum([0, *(len(one.least) for one in partitions[:-1])])
        self.groups = np.array([one.groups + start for one, start in zip(partitions, starts, strict=True)])
        self.least = np.concatenate([one.least for one in partitions])
        self.most = np.concatenate([one.most for one in partitions])
        self.logs = np.array([float(Decimal(factor).ln(EXACT)) for factor in np.concatenate(factors).tolist()])
        scaled = math.prod(np.concatenate(factors)[self.groups], start=sizes)
        self.scaled, self.low, self.high = scaled / math.fsum(scaled), low, high

    def weights(self) -> Floats:
        return np.clip(self.scaled, self.low, self.high)

    def gaps(self) -> Floats:
        """What each group lacks of the total that its factor stands for."""
        totals = np.bincount(self.groups.ravel(), np.tile(self.weights(), len(self.groups)), len(self.logs))
        allowed = np.clip(totals, self.least, self.most)
        return np.asarray(np.select([self.logs > 0, self.logs < 0], [self.least, self.most], allowed) - totals)

    def _direction(self, gaps: Floats) -> Floats:
        is_fixed, free = self.least == self.most, np.where(self.weights() == self.scaled, self.scaled, 0)
        is_moving = is_fixed | (self.logs != 0) | (abs(gaps) > _SLACK / 10)
        damping = max(_DAMPING * float(abs(gaps).max()), _SLACK)
        while True:
            count = int(is_moving.sum())
            places = np.where(is_moving, is_moving.cumsum() - 1, count)[self.groups]
            pairs = (places[:, None] * (count + 1) + places).ravel()
            shared = np.bincount(pairs, np.tile(free, len(places) ** 2), (count + 1) ** 2).reshape(count + 1, -1)
            direction = np.zeros(len(gaps))
            direction[is_moving] = _eliminated(shared[:-1, :-1] + damping * np.eye(count), gaps[is_moving])
            is_backwards = ~is_fixed & (self.logs == 0) & (direction * gaps < 0)
            if not is_backwards.any():
                return direction
            is_moving &= ~is_backwards

    def step(self, gaps: Floats) -> None:
        """As far as it helps, and no further than where a factor comes back to 1."""
        direction = self._direction(gaps)
        growth, weights, slope = sum(direction[self.groups]), self.weights(), math.fsum(direction * gaps)

        def helps(length: float) -> bool:
            moved = np.clip(self.scaled * _exp(length * growth), self.low, self.high) - weights
            return math.fsum(moved * growth) < slope

        ends = np.full(len(gaps), np.inf)
        np.divide(-self.logs, direction, out=ends, where=(self.logs * direction < 0) & (self.least != self.most))
        short, length = 0.0, min(float(ends.min()), _LONGEST_STEP / float(abs(direction).max()))
        for _ in range(0 if helps(length) else _HALVINGS):
            middle = (short + length) / 2
            short, length = (middle, length) if helps(middle) else (short, middle)
        self.scaled = self.scaled * _exp(length * growth)
        self.logs = np.where(ends <= length, 0, self.logs + length * direction)

    def solved(self) -> Floats | None:
        for _ in range(_MOST_STEPS):
            if abs(gaps := self.gaps()).max() <= _SLACK:
                return self.weights()
            if abs(self.logs).max() > _WILDEST:
                break
            self.step(gaps)
        return None


def finished(
    sizes: Floats, low: Floats, high: Floats, partitions: Sequence[Partition], factors: Sequence[Floats]
) -> Floats | None:
    """From the factors so far. None if they run away, or if the bounds leave some member no room at all."""
    weights = _Search(sizes, low, high, partitions, factors).solved()
    floors = np.maximum(low, np.minimum(_HARDLY_ANY, np.minimum(high, sizes)))
    if weights is None or (weights >= floors).all():
        return weights
    return None if _Search(sizes, floors, high, partitions, factors).solved() is None else weights
