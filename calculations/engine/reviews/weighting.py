"""From members to weights, and from weights to frozen index shares."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cached_property
from typing import cast

from calculations.engine.errors import CalculationError
from calculations.engine.figures.formulas import Value
from calculations.engine.figures.measures import Measures, settled
from calculations.engine.market.market import Market
from calculations.engine.reviews.capping import Weights, capped, capped_by
from calculations.engine.reviews.limits import Bound, binding, limited
from calculations.engine.reviews.screens import as_text
from calculations.engine.state import Holdings, kept
from events.numbers import ONE, ROUNDING, ZERO, percent
from events.schemas.market import ShareRecord
from indices.methodology.weighting import Limit, Weighting

NOTIONAL = Decimal(10**9)  # the market value of an index whose members have no share counts
_UNCHANGED = Decimal("0.999999999999")
_GROUPS = " groups"  # no field has this name, so no limit's values can be taken for theirs


def scheme_shares(scheme: str | None, security: str, count: Decimal | None, iwf: Decimal, day: dt.date) -> Decimal:
    if scheme == "price":
        return ONE
    if count is None:
        raise CalculationError(f"{security} has no share count on or before {day}. Record one in a shares file.")
    return count if scheme == "market_cap" else count * iwf


def weights_of(
    market: Market, index_shares: Mapping[str, Decimal], day: dt.date, given: Weights | None = None
) -> Weights:
    return _weights_at(market.unit_values(list(index_shares), day, given), index_shares)


def _weights_at(units: Mapping[str, Decimal], index_shares: Mapping[str, Decimal]) -> Weights:
    values = {id_: units[id_] * shares for id_, shares in index_shares.items()}
    total = sum(values.values(), ZERO)
    return {security: value / total for security, value in values.items()}


def turnover(before: Weights, after: Weights) -> Decimal:
    """One way: going from 60/40 to 50/50 is 10%."""
    return sum((abs(after.get(id_, ZERO) - before.get(id_, ZERO)) for id_ in before | after), ZERO) / 2


class Weighing:
    """Members weighed at one close. `stated` fixes some weights, and the rest share what is left.

    `later` records are used in place of those in force. `measures` give the figures, as of the selection if there was
    one. Under `scheme: supplied`, the members' `sizes` are given.
    """

    def __init__(
        self,
        market: Market,
        rules: Weighting,
        members: Sequence[str],
        day: dt.date,
        stated: Weights | None = None,
        *,
        measures: Measures,
        later: Sequence[ShareRecord] = (),
        sizes: Weights | None = None,
    ) -> None:
        if not members:
            raise CalculationError(f"No security is left to weigh on {day}: the index would have no members.")
        self._market, self._rules, self._members, self._day = market, rules, sorted(members), day
        self.measures, self._supplied = measures, sizes or {}
        self._stated = stated if stated and rules.scheme != "price" else {}
        self._counts, self._iwfs = market.shares.of_all(self._members, day)
        for record in (record for record in later if record.security in self._iwfs):
            if record.shares:
                self._counts[record.security] = market.shares.as_it_would_be_on(day, record)
            if record.iwf:
                self._iwfs[record.security] = record.iwf

    def _scheme_shares(self, members: Sequence[str]) -> dict[str, Decimal]:
        scheme, counts, iwfs = self._rules.scheme, self._counts, self._iwfs
        if scheme in {"float_cap", "market_cap"} and len(counts) == len(self._members):  # the usual case, and quick
            return {id_: counts[id_] * iwfs[id_] if scheme == "float_cap" else counts[id_] for id_ in members}
        return {id_: scheme_shares(scheme, id_, counts.get(id_), iwfs[id_], self._day) for id_ in members}

    @cached_property
    def _units(self) -> dict[str, Decimal]:
        return self._market.unit_values(self._members, self._day)

    def weights_held(self, index_shares: Mapping[str, Decimal]) -> Weights:
        """Those of other holdings at the same close. Often the members are the same, and are priced already."""
        if index_shares.keys() == set(self._members):
            return _weights_at(self._units, index_shares)
        return weights_of(self._market, index_shares, self._day)

    @cached_property
    def _as_measured(self) -> list[str]:
        """The members, with the predecessor of any that has succeeded one since the figures' day."""
        actions, found = self._market.actions, list(self._members)
        for security in actions.successors().intersection(found):
            since = [one for one in actions.predecessors(security, self._day) if one.ex_date > self.measures.day]
            if since and not self.measures.sizes.live([security]):
                found[self._members.index(security)] = since[-1].security
        return found

    def _numbers(self, name: str, values: Sequence[Value]) -> dict[str, Decimal]:
        numbers = {}
        for security, value in zip(self._members, map(settled, values), strict=True):
            if security not in self._stated:
                if not isinstance(value, Decimal):
                    has = "no value" if value is None else f"'{value}', and no number,"
                    raise CalculationError(f"{security} has {has} for {name} on {self.measures.day}.")
                numbers[security] = value
        return numbers

    def _labels(self, name: str) -> Sequence[str | None]:
        if name in self.measures.figures:
            return self.measures.labels(self._as_measured, name)
        return Measures(self._market, self._day).labels(self._members, name)

    def _values(self, name: str) -> dict[str, str]:
        values = dict(zip(self._members, self._labels(name), strict=True))
        if lacking := [security for security, value in values.items() if value is None]:
            raise CalculationError(f"{', '.join(lacking[:10])} has no {name} on {self._day}, and the weights need it.")
        return cast("dict[str, str]", values)

    @cached_property
    def _tilts(self) -> dict[str, Decimal]:
        name = self._rules.tilt or ""
        tilts = self._numbers(name, self.measures.named(self._as_measured, name))
        for security in (security for security, tilt in tilts.items() if tilt <= 0):
            figure = f"{name} of {as_text(tilts[security])}"
            raise CalculationError(f"{security} has a {figure} on {self.measures.day}, and a tilt must be above 0.")
        return tilts

    def _sizes(self, members: Sequence[str]) -> Weights:
        if self._rules.scheme == "equal" or len(members) == 1:
            sizes = dict.fromkeys(members, ONE)
        elif self._rules.scheme == "supplied":
            if lacking := [security for security in members if security not in self._supplied]:
                raise CalculationError(f"{lacking[0]} has no supplied weight on {self._day}.")
            sizes = {security: self._supplied[security] for security in members}
        else:
            sizes = {id_: shares * self._units[id_] for id_, shares in self._scheme_shares(members).items()}
        return {id_: size * self._tilts[id_] for id_, size in sizes.items()} if self._rules.tilt else sizes

    def _bound(self, limit: Limit) -> Bound:
        values, sides = self._values(limit.by) if limit.by else {}, []
        names = (limit.only or set(values.values())) if limit.by else set(self._members) - self._stated.keys()
        for key in ("min", "max"):
            if (number := limit.number(key)) is not None:
                sides.append(dict.fromkeys(names, number))
            elif formula := getattr(limit, key):
                sides.append(self._numbers(formula, self.measures.formula(self._as_measured, formula)))
            else:
                sides.append({})
        return Bound(limit.in_words(), limit.by, values, *sides)

    @cached_property
    def _bounds(self) -> list[Bound]:
        return list(map(self._bound, self._rules.limits))

    def _fixed(self) -> Iterator[Bound]:
        """What limits must leave as it is."""
        if self._stated:
            yield Bound("the stated weights", None, {}, self._stated, self._stated)
        if groups := self._rules.groups:
            values = dict.fromkeys(self._stated, "") | {id_: name for name, own in self._groups.items() for id_ in own}
            shares = {name: sum((self.uncapped[id_] for id_ in own), ZERO) for name, own in self._groups.items()}
            yield Bound(f"the weights of the groups by {groups.by}", _GROUPS, values, shares, shares)

    @cached_property
    def _groups(self) -> dict[str, list[str]]:
        members, groups = [id_ for id_ in self._members if id_ not in self._stated], self._rules.groups
        if not groups or not members:
            return {"": members} if members else {}
        found: dict[str, list[str]] = {name: [] for name in groups.weights}
        names = dict(zip(self._members, self._labels(groups.by), strict=True))
        for security in members:
            name = names[security]
            if name not in found:
                has = f"the {groups.by} '{name}'" if name else f"no {groups.by}"
                raise CalculationError(f"{security} has {has} on {self._day}, so it is in none of: {', '.join(found)}.")
            found[name].append(security)
        for name in (name for name, own in found.items() if not own):
            share = percent(groups.weights[name])
            raise CalculationError(f"The group {name} must hold {share}, but has no member on {self._day}.")
        return found

    @cached_property
    def uncapped(self) -> Weights:
        left = 1 - sum(self._stated.values(), ZERO)
        if left <= 0 if self._groups else abs(left) > ROUNDING:
            raise CalculationError(f"The weights stated for {self._day} add up to {percent(1 - left, 6)}.")
        if not self._groups:
            return {security: weight / (1 - left) for security, weight in self._stated.items()}
        weights = dict(self._stated)
        for name, members in self._groups.items():
            sizes = self._sizes(members)
            share = left * (self._rules.groups.share(name) if self._rules.groups else 1) / sum(sizes.values(), ZERO)
            weights |= {security: size * share for security, size in sizes.items()}
        return weights

    @cached_property
    def weights(self) -> Weights:
        cap, uncapped = self._rules.cap, self.uncapped
        try:
            if self._rules.limits and self._groups:
                return limited(uncapped, [*self._bounds, *self._fixed()])
            if cap and cap.by and self._groups:
                values = {id_: value for id_, value in self._values(cap.by).items() if id_ not in self._stated}
                return capped_by(uncapped, values, cap)
            return capped(uncapped, self._groups, cap) if cap and self._groups else uncapped
        except CalculationError as error:
            raise CalculationError(f"Weighing on {self._day}: {error}") from None

    def bound_by(self) -> dict[str, str]:
        """For each member that a limit or the cap holds back, which one."""
        if cap := self._rules.cap:
            weights, values = self.weights, self._values(cap.by) if cap.by and self._groups else {}
            totals: Weights = {}
            for id_, weight in weights.items():
                name = values.get(id_, id_)
                totals[name] = totals.get(name, ZERO) + weight
            cut = (
                id_
                for id_, weight in weights.items()
                if weight < self.uncapped[id_] * _UNCHANGED
                # Others' excess may lift a member to the cap.
                or (weight * _UNCHANGED > self.uncapped[id_] and totals[values.get(id_, id_)] > cap.max * _UNCHANGED)
            )
            return dict.fromkeys(cut, f"the cap by {cap.by}" if cap.by else "the cap")
        return binding(self.weights, self._bounds) if self._groups else {}

    def holdings(self) -> Holdings:
        """Frozen shares = weight × the members' total uncapped market value ÷ (price × FX)."""
        rules = self._rules
        is_adjusted = any((rules.groups, rules.cap, rules.tilt, rules.limits, self._stated))
        if rules.scheme not in {"equal", "supplied"} and not is_adjusted:
            return Holdings(self._scheme_shares(self._members), self._counts, self._iwfs)  # the same, and exact
        weights, sizes = self.weights, self._scheme_shares(list(self._counts))
        total = sum((shares * self._units[security] for security, shares in sizes.items()), ZERO) or NOTIONAL
        frozen = {security: kept(weights[security] * total / self._units[security]) for security in self._members}
        return Holdings(frozen, self._counts, self._iwfs)
