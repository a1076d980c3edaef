"""From members to weights, and from weights to frozen index shares."""

import datetime as dt
from collections.abc import Mapping, Sequence
from decimal import Decimal
from functools import cached_property

from calculations.engine.errors import CalculationError
from calculations.engine.market.market import Market
from calculations.engine.reviews.capping import Weights, capped
from calculations.engine.state import Holdings, kept
from events.numbers import ONE, ZERO, percent
from events.schemas.market import ShareRecord
from indices.methodology.weighting import ROUNDING, Weighting

NOTIONAL = Decimal(10**9)  # the market value of an index whose members have no share counts


def scheme_shares(scheme: str | None, security: str, count: Decimal | None, iwf: Decimal, day: dt.date) -> Decimal:
    if scheme == "price":
        return ONE
    if count is None:
        raise CalculationError(f"{security} has no share count on or before {day}. Record one in a shares file.")
    return count if scheme == "market_cap" else count * iwf


def weights_of(
    market: Market, index_shares: Mapping[str, Decimal], day: dt.date, given: Weights | None = None
) -> Weights:
    values = {id_: unit * index_shares[id_] for id_, unit in market.unit_values(list(index_shares), day, given).items()}
    total = sum(values.values(), ZERO)
    return {security: value / total for security, value in values.items()}


def turnover(before: Weights, after: Weights) -> Decimal:
    """One way: going from 60/40 to 50/50 is 10%."""
    return sum((abs(after.get(id_, ZERO) - before.get(id_, ZERO)) for id_ in before | after), ZERO) / 2


class Weighing:
    """Members weighed at one close. `stated` fixes some weights, and the rest share what is left.

    `later` records are used in place of those in force.
    """

    def __init__(
        self,
        market: Market,
        rules: Weighting,
        members: Sequence[str],
        day: dt.date,
        stated: Weights | None = None,
        later: Sequence[ShareRecord] = (),
    ) -> None:
        if not members:
            raise CalculationError(f"No security is left to weigh on {day}: the index would have no members.")
        self._market, self._rules, self._members, self._day = market, rules, sorted(members), day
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

    @cached_property
    def _groups(self) -> dict[str, list[str]]:
        members, groups = [id_ for id_ in self._members if id_ not in self._stated], self._rules.groups
        if not groups or not members:
            return {"": members} if members else {}
        found: dict[str, list[str]] = {name: [] for name in groups.weights}
        for security in members:
            name = self._market.field(security, groups.by, self._day)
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
            if self._rules.scheme == "equal" or len(members) == 1:
                sizes = dict.fromkeys(members, ONE)
            else:
                sizes = {id_: shares * self._units[id_] for id_, shares in self._scheme_shares(members).items()}
            share = left * (self._rules.groups.share(name) if self._rules.groups else 1) / sum(sizes.values(), ZERO)
            weights |= {security: size * share for security, size in sizes.items()}
        return weights

    @cached_property
    def weights(self) -> Weights:
        try:
            return capped(self.uncapped, self._groups, self._rules.cap) if self._rules.cap else self.uncapped
        except CalculationError as error:
            raise CalculationError(f"Weighing on {self._day}: {error}") from None

    def holdings(self) -> Holdings:
        """Frozen shares = weight × the members' total uncapped market value ÷ (price × FX)."""
        rules = self._rules
        if rules.scheme != "equal" and not (rules.groups or rules.cap or self._stated):
            return Holdings(self._scheme_shares(self._members), self._counts, self._iwfs)  # the same, and exact
        weights, sizes = self.weights, self._scheme_shares(list(self._counts))
        total = sum((shares * self._units[security] for security, shares in sizes.items()), ZERO) or NOTIONAL
        frozen = {security: kept(weights[security] * total / self._units[security]) for security in self._members}
        return Holdings(frozen, self._counts, self._iwfs)
