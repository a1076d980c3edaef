"""Exact market values of a set of holdings over many days at once.

Index shares scale to integers of up to about 120 bits. Cut into 16-bit limbs, they multiply a matrix of closes in int64
without overflow, and the limbs' sums recombine into the exact total.
"""

import datetime as dt
from collections.abc import Collection, Mapping, Sequence
from decimal import Decimal
from itertools import compress, count, groupby
from operator import is_not

import numpy as np
from numpy.typing import NDArray

from calculations.engine.errors import blamed_on
from calculations.engine.market.market import Market
from events.numbers import ZERO
from events.schemas.closes import Ints
from events.schemas.prices import CLOSE_PLACES

_LIMB_BITS = 16
_HALF_BITS = 30  # closes are below 2**60

Shares = Mapping[str, Decimal]
Values = dict[str, list[Decimal]]  # by currency, one for each day


def _places(shares: Sequence[Decimal]) -> int:
    """The most decimals that any has, which is what their exact sum has."""
    return max(0, -int(sum(shares, ZERO).as_tuple().exponent))


def _limbs(shares: Sequence[Decimal], places: int, at_least: int = 1) -> Ints:
    units = [int(number.scaleb(places)) for number in shares] if places else list(map(int, shares))
    width = max(at_least, max(units).bit_length() // _LIMB_BITS + 1)
    if width <= 4:
        packed = np.array(units, "<u8").tobytes()
    else:
        packed = b"".join([number.to_bytes(2 * width, "little") for number in units])
    return np.frombuffer(packed, "<u2").reshape(len(units), -1).T[:width].astype(np.int64, order="C")


def exact_sums(millionths: Ints, limbs: Ints, groups: Collection[slice]) -> NDArray[np.object_]:
    """Σ close × shares, as Python integers: a row for each group of securities, and a column for each day."""
    if int(millionths.max()).bit_length() + _LIMB_BITS + limbs.shape[1].bit_length() > 63:
        halves = millionths & (1 << _HALF_BITS) - 1, millionths >> _HALF_BITS
        low, high = (exact_sums(half, limbs, groups) for half in halves)
        return np.asarray(low + high * (1 << _HALF_BITS))
    place_values = np.array([1 << _LIMB_BITS * limb for limb in range(len(limbs))], object)
    by_limb = np.array([np.einsum("ds,ls->dl", millionths[:, own], limbs[:, own]) for own in groups])
    return np.asarray(by_limb.astype(object).dot(place_values))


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
        return (places := _places(self._shares)), _limbs(self._shares, places)

    def _amended(self, like: "Basket") -> tuple[int, Ints] | None:
        """Its limbs with the few that differ replaced, if those fit."""
        changed = list(compress(count(), map(is_not, self._shares, like._shares)))
        shares = [self._shares[at] for at in changed]
        if not 0 < len(changed) < len(self._shares) // 4 or _places(shares) > like._places:
            return None
        if len(fresh := _limbs(shares, like._places, len(like._limbs))) > len(like._limbs):
            return None
        limbs = like._limbs.copy()
        limbs[:, changed] = fresh
        return like._places, limbs

    def local_values(self, days: Sequence[dt.date], given: dict[str, Decimal] | None = None) -> Values:
        """Market value in each of the members' own currencies."""
        block = self._market.prices.block(self.securities, days, given)
        scale = -self._places - CLOSE_PLACES
        sums = exact_sums(block.millionths, self._limbs, self.by_currency.values()).tolist()
        values = {
            currency: [Decimal(n).scaleb(scale) for n in daily]
            for currency, daily in zip(self.by_currency, sums, strict=True)
        }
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
        rate = self._market.fx.rate
        for wanted, source in sources.items():
            total = list(local.get(wanted) or [Decimal(0)] * len(days))
            foreign = [(held, self.securities[own.start]) for held, own in self.by_currency.items() if held != wanted]
            for at, day in enumerate(days if foreign else ()):
                with blamed_on(day):
                    for held, member in foreign:
                        total[at] += local[held][at] * rate(held, wanted, day, source, member)
            totals[wanted] = total
        return totals
