"""Limits on weights. Each method keeps every group's total, and refuses a limit that cannot be met."""

from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal

from calculations.engine.errors import CalculationError
from calculations.engine.reviews.top import nearest_within_top
from events.numbers import ONE, ZERO, percent
from indices.methodology.weighting import Cap, Concentration, Top

Weights = dict[str, Decimal]
Groups = Mapping[str, list[str]]  # the members of each group that the cap applies to

_DUST = Decimal("1e-60")  # what 80-digit division leaves behind
_MOST_SHAVES = 20_000


def _total(weights: Weights, members: Iterable[str]) -> Decimal:
    return sum((weights[member] for member in members), ZERO)


def _spread(weights: Weights, excess: Decimal, among: list[str], ceiling: Decimal) -> bool:
    """Share `excess` pro rata, none passing `ceiling`. False if it does not fit."""
    while excess > _DUST:
        among = [member for member in among if weights[member] < ceiling]
        if not among:
            return False
        growth, excess = 1 + excess / _total(weights, among), ZERO
        for member in among:
            grown = weights[member] * growth
            weights[member] = min(grown, ceiling)
            excess += grown - weights[member]
    return True


def pro_rata(uncapped: Weights, groups: Groups, cap: Cap) -> Weights:
    """50/30/15/5 capped at 35 is 35/35/22.5/7.5."""
    weights = dict(uncapped)
    ceiling = _ceiling(uncapped, cap)
    for members in groups.values():
        excess = sum((max(weights[member] - ceiling, ZERO) for member in members), ZERO)
        weights |= {member: min(weights[member], ceiling) for member in members}
        _spread(weights, excess, members, ceiling)
    if cap.large:
        _limit_concentration(weights, uncapped, groups, cap.large)
    return _limit_top(weights, uncapped, ceiling, cap.top) if cap.top else weights


def _ceiling(uncapped: Weights, cap: Cap) -> Decimal:
    return ONE if cap.when_above and max(uncapped.values()) <= cap.when_above + _DUST else cap.max


def _limit_top(weights: Weights, uncapped: Weights, ceiling: Decimal, top: Top) -> Weights:
    """30/30/16/14/10 with the top two held to 50% is 25/25/20/17.5/12.5."""
    ordered = sorted(weights, key=lambda member: (-weights[member].quantize(_DUST), -uncapped[member], member))
    largest, whole = ordered[: top.count], _total(weights, ordered)
    held = _total(weights, largest)
    if held <= top.total + _DUST:
        return weights
    if len(ordered) * top.total < top.count * whole - _DUST:
        raise CalculationError(
            f"{len(ordered)} members are too few to keep the top {top.count} to {percent(top.total)}."
        )
    weights |= {member: weights[member] * top.total / held for member in largest}
    smallest, rest = weights[largest[-1]], ordered[top.count :]
    excess = held - top.total + sum((max(weights[member] - smallest, ZERO) for member in rest), ZERO)
    weights |= {member: min(weights[member], smallest) for member in rest}
    if _spread(weights, excess, rest, smallest):
        return weights
    found = nearest_within_top(
        [uncapped[member] / whole for member in ordered], ceiling / whole, top.count, top.total / whole
    )
    return weights | {member: weight * whole for member, weight in zip(ordered, found, strict=True)}


def _limit_concentration(weights: Weights, uncapped: Weights, groups: Groups, limit: Concentration) -> None:
    """Cut the smallest of the large members until together they hold no more than the limit."""
    fellows = {member: members for members in groups.values() for member in members}
    while True:
        large = [member for member in fellows if weights[member] > limit.above + _DUST]
        over = _total(weights, large) - limit.total
        if over <= _DUST:
            return
        smallest = min(large, key=lambda member: (weights[member].quantize(_DUST), uncapped[member], member))
        cut_to = max(weights[smallest] - over, limit.above)
        excess, weights[smallest] = weights[smallest] - cut_to, cut_to
        if not _spread(weights, excess, fellows[smallest], limit.above):
            raise CalculationError(
                f"{len(fellows)} members are too few to keep those above {percent(limit.above)} "
                f"to {percent(limit.total)} in all."
            )


def shave(uncapped: Weights, groups: Groups, cap: Cap) -> Weights:
    """60/40 with a cap of 55 takes four cuts of 5%: 48.87 against 40, or 54.99/45.01."""
    weights = dict(uncapped)
    for members in groups.values():
        sizes, share = {member: uncapped[member] for member in members}, _total(uncapped, members)
        for _ in range(_MOST_SHAVES):
            scale = share / _total(sizes, members)
            weights |= {member: size * scale for member, size in sizes.items()}
            above = [member for member in members if weights[member] > cap.max + _DUST]
            if not above:
                break
            sizes |= {member: sizes[member] * (1 - (cap.step or 0)) for member in above}
        else:
            raise CalculationError(
                f"Cuts of {percent(cap.step or ZERO)} never bring all {len(members)} members down to "
                f"{percent(cap.max)} together. Use a smaller step, a higher max or method: pro_rata."
            )
    return weights


METHODS: dict[str, Callable[[Weights, Groups, Cap], Weights]] = {"pro_rata": pro_rata, "shave": shave}


def capped(uncapped: Weights, groups: Groups, cap: Cap) -> Weights:
    limited = {name: members for name, members in groups.items() if name not in cap.exempt}
    for name, members in limited.items():
        if (share := _total(uncapped, members)) > len(members) * _ceiling(uncapped, cap) + _DUST:
            raise CalculationError(
                f"{len(members)} members{f' of the group {name}' if name else ''} cannot be capped at "
                f"{percent(cap.max)}: that makes {percent(len(members) * cap.max)}, not {percent(share)}."
            )
    return METHODS[cap.method](uncapped, limited, cap)


def capped_by(uncapped: Weights, values: Mapping[str, str], cap: Cap) -> Weights:
    """The procedure runs on each value's total, which its members share in proportion."""
    totals: Weights = {}
    for member, value in values.items():
        totals[value] = totals.get(value, ZERO) + uncapped[member]
    try:
        limited = capped(totals, {"": list(totals)}, cap)
    except CalculationError as error:
        raise CalculationError(f"by {cap.by}, {error}") from None
    return uncapped | {member: uncapped[member] * limited[value] / totals[value] for member, value in values.items()}
