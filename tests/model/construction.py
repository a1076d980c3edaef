"""Ranks, caps and limits. `fields` is {name: {security: value}}."""

from fractions import Fraction

from tests.model.reviews import capped


def contenders(rank, fields, securities):
    """Each company's listings, or each listing alone, best first."""
    values, sign, units = fields[rank["by"]], 1 if rank.get("order") == "lowest" else -1, {}
    for security in sorted((s for s in securities if values[s] is not None), key=lambda s: (sign * values[s], s)):
        units.setdefault(fields["company"][security] if rank.get("unit") == "company" else security, []).append(
            security
        )
    return list(units.values())


def has_room(rank, fields, unit, taken):
    if not (limit := rank.get("at_most")):
        return True
    sectors = fields[limit["per"]]
    return sum(sectors[other[0]] == sectors[unit[0]] for other in taken) < limit["count"]


def chosen(rank, fields, securities, members):
    units, count, taken = contenders(rank, fields, securities), rank["count"], []

    def rivals(unit, among):
        return [
            other
            for other in among
            if "per" not in rank or len({fields[rank["per"]][s] for s in (unit[0], other[0])}) == 1
        ]

    def within(key):
        return [unit for unit in units if rivals(unit, units).index(unit) < rank.get(key, count)]

    for unit in [*within("enter"), *(unit for unit in within("stay") if set(unit) & set(members)), *units]:
        if unit not in taken and len(rivals(unit, taken)) < count and has_room(rank, fields, unit, taken):
            taken.append(unit)
    return {security for unit in taken for security in unit}


def scaled(sizes, total=1):
    whole = sum(sizes.values())
    return {security: total * size / whole for security, size in sizes.items()}


def with_cap(weights, cap, fields):
    """None where `top` needs the nearest weights."""
    names = fields[cap["by"]] if "by" in cap else {security: security for security in weights}
    before = {names[s]: sum(weights[other] for other in weights if names[other] == names[s]) for s in weights}
    after = capped(before, cap["max"]) if max(before.values()) > cap.get("when_above", 0) else before
    if top := cap.get("top"):
        largest = sorted(after, key=lambda name: (after[name], before[name]))[-top["count"] :]
        if sum(after[name] for name in largest) > top["total"]:
            cut = scaled({name: after[name] for name in largest}, top["total"])
            rest = scaled({name: after[name] for name in after if name not in cut}, 1 - top["total"])
            if len(rest) * min(cut.values()) < 1 - top["total"]:
                return None
            after = cut | capped(rest, min(cut.values()))
    return {s: weight * after[names[s]] / before[names[s]] for s, weight in weights.items()}


def with_limits(weights, bounds):
    """Each bound is (members, least, most). Their factors are set in turn, in floats, until none changes."""
    weights, bounds = {s: float(weight) for s, weight in weights.items()}, [*bounds, (list(weights), 1, 1)]
    factors = [1.0] * len(bounds)
    for _ in range(20_000):
        before = dict(weights)
        for at, (members, least, most) in enumerate(bounds):
            unbound = sum(weights[s] for s in members) / factors[at]
            factor = min(max(unbound, float(least)), float(most)) / unbound
            weights |= {s: weights[s] * factor / factors[at] for s in members}
            factors[at] = factor
        is_met = all(least - 1e-13 < sum(weights[s] for s in own) < most + 1e-13 for own, least, most in bounds)
        if is_met and all(abs(weights[s] - before[s]) < 1e-15 for s in weights):
            return {s: Fraction(weight) for s, weight in weights.items()}
    raise AssertionError("These bounds are too tight for the model")


def bounds_of(limits, fields, members):
    for limit in limits:
        names = fields[limit["by"]] if "by" in limit else {security: security for security in members}
        for name in sorted({names[s] for s in members}):
            if name in limit.get("only", [name]):
                yield [s for s in members if names[s] == name], limit.get("min", 0), limit.get("max", 1)


def weighed(weighting, fields, sizes):
    tilts = fields.get(weighting.get("tilt"), dict.fromkeys(sizes, 1))
    weights = scaled({security: size * tilts[security] for security, size in sizes.items()})
    if "cap" in weighting:
        return with_cap(weights, weighting["cap"], fields)
    return with_limits(weights, bounds_of(weighting.get("limits", []), fields, weights))
