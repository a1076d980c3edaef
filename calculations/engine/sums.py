"""Exact sums of products over arrays.

Index shares and FX rates scale to integers of up to about 120 bits. Cut into 16-bit limbs, they multiply a matrix in
int64 without overflow, and the limbs' sums recombine into the exact total.
"""

from collections.abc import Sequence
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from events.numbers import ZERO
from events.schemas.packing import Ints

_LIMB_BITS = 16
_HALF_BITS = 30
_WORD_BITS = 63
_PRODUCTS_A_CALL = 5000  # einsum is quicker over many, but starting it takes as long as this many products

Integers = NDArray[np.object_]  # of any size


def places_of(numbers: Sequence[Decimal]) -> int:
    """The most decimals that any has, which is what their exact sum has."""
    return max(0, -int(sum(numbers, ZERO).as_tuple().exponent))


def limbs_of(numbers: Sequence[Decimal], places: int, at_least: int = 1) -> Ints:
    units = [int(number.scaleb(places)) for number in numbers] if places else list(map(int, numbers))
    width = max(at_least, max(units).bit_length() // _LIMB_BITS + 1)
    if width <= 4:
        packed = np.array(units, "<u8").tobytes()
    else:
        packed = b"".join([number.to_bytes(2 * width, "little") for number in units])
    return np.frombuffer(packed, "<u2").reshape(len(units), -1).T[:width].astype(np.int64, order="C")


def _bits(matrix: Ints) -> int:
    return int(matrix.max()).bit_length()


def _halves(matrix: Ints) -> tuple[Ints, Ints]:
    return matrix & (1 << _HALF_BITS) - 1, matrix >> _HALF_BITS


def _by_limb(matrix: Ints, limbs: Ints, starts: Sequence[int]) -> Ints:
    """Groups × rows × limbs."""
    if matrix.size * len(limbs) <= _PRODUCTS_A_CALL * len(starts):
        return np.add.reduceat(matrix[:, None] * limbs, starts, axis=2).transpose(2, 0, 1)
    groups = map(slice, starts, [*starts[1:], None])
    return np.array([np.einsum("ds,ls->dl", matrix[:, own], limbs[:, own]) for own in groups])


def exact_sums(matrix: Ints, limbs: Ints, starts: Sequence[int]) -> Integers:
    """For each group of columns, each row's Σ cell × its column's number. A group runs up to the next one's start."""
    if _bits(matrix) + _LIMB_BITS + limbs.shape[1].bit_length() > _WORD_BITS:
        low, high = (exact_sums(half, limbs, starts) for half in _halves(matrix))
        return np.asarray(low + high * (1 << _HALF_BITS))
    place_values = np.array([1 << _LIMB_BITS * limb for limb in range(len(limbs))], object)
    return np.asarray(_by_limb(matrix, limbs, starts).astype(object).dot(place_values))


def sums_of_products(first: Ints, second: Ints, limbs: Ints) -> Integers:
    """Each row's Σ first × second × the column's number."""
    narrow, wide = sorted((first, second), key=_bits)
    if _bits(narrow) + _bits(wide) > _WORD_BITS:
        low, high = (sums_of_products(narrow, half, limbs) for half in _halves(wide))
        return np.asarray(low + high * (1 << _HALF_BITS))
    return np.asarray(exact_sums(narrow * wide, limbs, [0])[0])
