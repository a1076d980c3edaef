"""Limits that all hold at once: from the methodology's words to bounds, and back."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from calculations.engine.errors import CalculationError
from calculations.engine.reviews.nearest import nearest
from calculations.engine.reviews.newton import Floats, Partition
from events.numbers import ZERO, percent

_NEAR = 1e-10


class Bound(NamedTuple):
    """One limit. With `by`, its least and most are for each value that members have; else for each member."""

    words: str
    by: str | None
    values: Mapping[str, str]  # each member's
    least: Mapping[str, Decimal]
    most: Mapping[str, Decimal]


def _tightest(names: Sequence[str], bounds: Sequence[Bound]) -> tuple[Floats, Floats]:
    least, most = np.zeros(len(names)), np.ones(len(names))
    for bound in bounds:
        if bound.least:
            least = np.maximum(least, [float(bound.least.get(name, 0)) for name in names])
        if bound.most:
            most = np.minimum(most, [float(bound.most.get(name, 1)) for name in names])
    return least, most


def _partition(members: Sequence[str], bounds: Sequence[Bound]) -> Partition:
    values = bounds[0].values
    names = sorted({*values.values(), *(name for bound in bounds for name in bound.least)})
    number = {name: at for at, name in enumerate(names)}
    return Partition(np.array([number[values[member]] for member in members], np.int64), *_tightest(names, bounds))


def _solved(members: Sequence[str], sizes: Floats, bounds: Sequence[Bound]) -> Floats | None:
    fields = sorted({bound.by for bound in bounds if bound.by})  # so that the order of the limits cannot matter
    partitions = [_partition(members, [bound for bound in bounds if bound.by == field]) for field in fields]
    return nearest(sizes, *_tightest(members, [bound for bound in bounds if not bound.by]), partitions)


def _clash(members: Sequence[str], sizes: Floats, bounds: Sequence[Bound]) -> str:
    """Names a set of limits from which none can be left out."""
    needed = list(bounds)
    for bound in bounds:
        if _solved(members, sizes, others := [other for other in needed if other is not bound]) is None:
            needed = others
    counts = {bound.by: len(set(bound.values.values())) for bound in needed if bound.by}
    among = "".join(f", with {count} of {field.strip()}" for field, count in counts.items())
    what = "this limit cannot be met" if len(needed) == 1 else "these limits cannot be met together"
    return f"{what} by {len(members)} members{among}: {'; '.join(bound.words for bound in needed)}."


def limited(unlimited: Mapping[str, Decimal], bounds: Sequence[Bound]) -> dict[str, Decimal]:
    """40/30/20/9/1 with a floor of 5% gives the last 5%, and the others share 95% in proportion."""
    members = sorted(unlimited)
    sizes = np.array([float(unlimited[member]) for member in members])
    if (solved := _solved(members, sizes, bounds)) is None:
        raise CalculationError(_clash(members, sizes, bounds))
    weights = [Decimal(repr(weight)) for weight in solved.tolist()]
    total = sum(weights, ZERO)
    return {member: weight / total for member, weight in zip(members, weights, strict=True)}


def binding(weights: Mapping[str, Decimal], bounds: Sequence[Bound]) -> dict[str, str]:
    """For each member that is at a bound, or whose group is, those bounds in words."""
    found: dict[str, list[str]] = {}
    for bound in bounds:
        names, totals = bound.values or {member: member for member in weights}, dict[str, Decimal]()
        for member, name in names.items():
            totals[name] = totals.get(name, ZERO) + weights[member]
        for words, limits in (("at least", bound.least), ("at most", bound.most)):
            for member, name in names.items():
                if name in limits and abs(totals[name] - limits[name]) < _NEAR:
                    subject = f"{bound.by} {name} " if bound.by else ""
                    found.setdefault(member, []).append(f"{subject}{words} {percent(limits[name], 4)}")
    return {member: "; ".join(own) for member, own in found.items()}
