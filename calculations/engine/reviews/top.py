"""The nearest weights whose largest few hold no more than a total, for when the plain procedure cannot get there.

They keep their order. Those above some level share one factor, those below it a larger one, and those between are
tied at it. The level is found by halving.
"""

from collections.abc import Sequence
from decimal import Decimal

from events.numbers import ZERO

_HALVINGS = 130


def _factor(sizes: Sequence[Decimal], low: Decimal, high: Decimal, total: Decimal) -> Decimal:
    """That at which the sizes, each held between `low` and `high`, add up to the total."""
    corners = sorted([*((low / size, size) for size in sizes), *((high / size, -size) for size in sizes)])
    factor, reached, slope = ZERO, low * len(sizes), ZERO
    for corner, change in corners:
        if slope > 0 and reached + slope * (corner - factor) >= total:
            return factor + (total - reached) / slope
        factor, reached, slope = corner, reached + slope * (corner - factor), slope + change
    return factor


def nearest_within_top(sizes: Sequence[Decimal], ceiling: Decimal, count: int, total: Decimal) -> list[Decimal]:
    """The sizes add up to 1, and equal weights must meet the limit."""
    low, high = (1 - total) / (len(sizes) - count), total / count
    for _ in range(_HALVINGS):
        level = (low + high) / 2
        above = total - count * level
        upper, lower = (
            _factor(sizes, level, ceiling, len(sizes) * level + above),
            _factor(sizes, ZERO, level, 1 - above),
        )
        weights = [min(max(upper * size, level), ceiling, lower * size) for size in sizes]
        # How many count among the largest: one above the level wholly, and one that is tied in part.
        span = (lower / upper).ln()
        counted = sum((min(span, (lower * size / level).ln()) for size in sizes if lower * size > level), ZERO)
        low, high = (level, high) if counted > count * span else (low, level)
    return weights
