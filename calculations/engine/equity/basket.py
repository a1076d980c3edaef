"""Exact market values of a set of holdings over many days at once."""

import datetime as dt
from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import compress, count, groupby
from operator import is_not

from calculations.engine.errors import blamed_on
from calculations.engine.market.market import Market
from calculations.engine.sums import exact_sums, limbs_of, places_of
from events.numbers import ONE
from events.schemas.packing import Ints
from events.schemas.prices import CLOSE_PLACES

Shares = Mapping[str, Decimal]
Values = dict[str, list[Decimal]]  # by currency, one for each day


class Basket:
    """`members` are in the order of their ids, and `securities` are the same in groups by currency."""

    _places: int
    _limbs: Ints

    def __init__(self, market: Market, index_shares: Shares, like: "Basket | None" = None) -> None:
        """`like` is an earlier basket to borrow from: most changes touch one member."""
        self._market, self.index_shares = market, index_shares
        like = like if like and like.index_shares.keys() == index_shares.keys() else None
        self.members: list[str] = like.members if like else sorted(index_shares)
        self.securities: list[str] = like.securities if like else sorted(self.members, key=market.currency_of)
        self.by_currency: dict[str, slice] = like.by_currency if like else self._grouped()
        self._shares: list[Decimal] = list(map(index_shares.__getitem__, self.securities))
        self._places, self._limbs = (like and self._amended(like)) or self._cut()

    def _grouped(self) -> dict[str, slice]:
        groups, start = {}, 0
        for currency, members in groupby(self.securities, key=self._market.currency_of):
            groups[currency] = slice(start, start := start + len(list(members)))
        return groups

    def _cut(self) -> tuple[int, Ints]:
        return (places := places_of(self._shares)), limbs_of(self._shares, places)

    def _amended(self, like: "Basket") -> tuple[int, Ints] | None:
        """Its limbs with the few that differ replaced, if those fit."""
        changed = list(compress(count(), map(is_not, self._shares, like._shares)))
        shares = [self._shares[at] for at in changed]
        if not 0 < len(changed) < len(self._shares) // 4 or places_of(shares) > like._places:
            return None
        if len(fresh := limbs_of(shares, like._places, len(like._limbs))) > len(like._limbs):
            return None
        limbs = like._limbs.copy()
        limbs[:, changed] = fresh
        return like._places, limbs

    def local_values(self, days: Sequence[dt.date], given: dict[str, Decimal] | None = None) -> Values:
        """Market value in each of the members' own currencies."""
        block = self._market.prices.block(self.securities, days, given)
        unit = ONE.scaleb(-self._places - CLOSE_PLACES)
        sums = exact_sums(block.millionths, self._limbs, [own.start for own in self.by_currency.values()]).tolist()
        values = {currency: [n * unit for n in daily] for currency, daily in zip(self.by_currency, sums, strict=True)}
        for (row, column), price in block.adjusted.items():
            security = self.securities[column]
            values[self._market.currency_of(security)][row] += self.index_shares[security] * price
        return values

    def values(
        self, days: Sequence[dt.date], sources: Mapping[str, str], given: dict[str, Decimal] | None = None
    ) -> Values:
        """Market value in each currency of `sources`, at the rates of the source that it maps to."""
        local = self.local_values(days, given)
        totals: Values = {}
        fx = self._market.fx
        for wanted, source in sources.items():
            total = list(local.get(wanted) or [Decimal(0)] * len(days))
            foreign = [(held, local[held], fx.daily(held, wanted, source, "spot")) for held in local if held != wanted]
            for at, day in enumerate(days if foreign else ()):
                for held, values, daily in foreign:
                    rate = daily.get(day)
                    total[at] += values[at] * (rate.value if rate else self._rate(held, wanted, day, source))
            totals[wanted] = total
        return totals

    def _rate(self, held: str, wanted: str, day: dt.date, source: str) -> Decimal:
        with blamed_on(day):
            return self._market.fx.rate(held, wanted, day, source, self.securities[self.by_currency[held].start])
