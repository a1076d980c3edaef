"""Exact market values of a set of holdings over many days at once.

Index shares are integers of about 120 bits. Cut into 16-bit limbs, they multiply a matrix of closes in int64
without overflow, and the limbs' sums recombine into the exact total.
"""

import datetime as dt
from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import groupby

import numpy as np

from calculations.engine.errors import CalculationError, blamed_on
from calculations.engine.market import Market
from events.closes import Ints
from events.numbers import rounded
from events.schemas.prices import CLOSE_PLACES

SHARE_PLACES = 24
_LEAST_SHARES = Decimal(10) ** (15 - SHARE_PLACES)
_LIMB_BITS = 16
_HALF_BITS = 30  # closes are below 2**60

Shares = Mapping[str, Decimal]
Values = dict[str, list[Decimal]]  # by currency, one for each day


def kept(index_shares: Decimal) -> Decimal:
    if index_shares < _LEAST_SHARES:
        raise CalculationError(f"Index shares of {index_shares:.3g} are too few to keep 15 significant digits.")
    return rounded(index_shares, SHARE_PLACES)


def _limbs(shares: Sequence[Decimal], at_least: int = 1) -> Ints:
    units = [int(number.scaleb(SHARE_PLACES)) for number in shares]
    width = max(at_least, max(units).bit_length() // _LIMB_BITS + 1)
    packed = b"".join([number.to_bytes(2 * width, "little") for number in units])
    return np.frombuffer(packed, "<u2").reshape(len(units), width).T.astype(np.int64, order="C")


def exact_sums(millionths: Ints, limbs: Ints) -> list[int]:
    """Σ close × shares for each row, as Python integers."""
    if int(millionths.max()).bit_length() + _LIMB_BITS + limbs.shape[1].bit_length() > 63:
        low, high = exact_sums(millionths & (1 << _HALF_BITS) - 1, limbs), exact_sums(millionths >> _HALF_BITS, limbs)
        return [below + (above << _HALF_BITS) for below, above in zip(low, high, strict=True)]
    place_values = np.array([1 << _LIMB_BITS * limb for limb in range(len(limbs))], object)
    sums: list[int] = np.einsum("ds,ls->dl", millionths, limbs).astype(object).dot(place_values).tolist()
    return sums


class Basket:
    def __init__(self, market: Market, index_shares: Shares, like: "Basket | None" = None) -> None:
        """`like` is an earlier basket to borrow from: most changes touch one member."""
        self._market, self.index_shares = market, index_shares
        if like and like.index_shares.keys() == index_shares.keys():
            self.securities: list[str] = like.securities
            self.by_currency: dict[str, slice] = like.by_currency
            before = like.index_shares
            changed = [at for at, id_ in enumerate(self.securities) if index_shares[id_] is not before[id_]]
            if 0 < len(changed) < len(self.securities) // 4:
                fresh = _limbs([index_shares[self.securities[at]] for at in changed], len(like._limbs))
                if len(fresh) == len(like._limbs):
                    self._limbs: Ints = like._limbs.copy()
                    self._limbs[:, changed] = fresh
                    return
        else:
            self.securities = sorted(sorted(index_shares), key=market.currency_of)
            self.by_currency, start = {}, 0
            for currency, members in groupby(self.securities, key=market.currency_of):
                self.by_currency[currency] = slice(start, start := start + len(list(members)))
        self._limbs = _limbs([index_shares[security] for security in self.securities])

    def local_values(self, days: Sequence[dt.date], given: dict[str, Decimal] | None = None) -> Values:
        """Market value in each of the members' own currencies."""
        block = self._market.prices.block(self.securities, days, given)
        scale = -SHARE_PLACES - CLOSE_PLACES
        values = {
            currency: [Decimal(n).scaleb(scale) for n in exact_sums(block.millionths[:, own], self._limbs[:, own])]
            for currency, own in self.by_currency.items()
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
        for wanted, source in sources.items():
            total = list(local.get(wanted) or [Decimal(0)] * len(days))
            foreign = [(held, self.securities[own.start]) for held, own in self.by_currency.items() if held != wanted]
            for at, day in enumerate(days if foreign else ()):
                with blamed_on(day):
                    for held, member in foreign:
                        total[at] += local[held][at] * self._market.fx.rate(held, wanted, day, source, member)
            totals[wanted] = total
        return totals
