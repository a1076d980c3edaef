"""Long columns as short text, which is quick to write, hash and read."""

import zlib
from base64 import b64decode, b64encode
from functools import lru_cache
from typing import TypedDict

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
_UNITS = (10_000, 100)  # most closes are whole cents


class Packed(TypedDict):
    """Each number is `unit` × an unsigned little-endian integer of `width` bytes. `data` is base64."""

    unit: int
    width: int
    data: str


def packed(numbers: Ints) -> Packed:
    unit = next((unit for unit in _UNITS if not (numbers % unit).any()), 1)
    words = (numbers // unit).astype("<u8")
    width = max(1, (int(words.max()).bit_length() + 7) // 8)
    data = words.view(np.uint8).reshape(-1, 8)[:, :width].tobytes()
    return {"unit": unit, "width": width, "data": b64encode(data).decode()}


def unpacked(column: Packed) -> Ints:
    data, width = b64decode(column["data"]), column["width"]
    words = np.ndarray((len(data) // width,), "<u8", data + bytes(8), strides=(width,))
    return (words & np.uint64((1 << 8 * width) - 1)).astype(np.int64) * column["unit"]


@lru_cache(maxsize=16)  # most days list the same securities
def deflated(text: str) -> str:
    return b64encode(zlib.compress(text.encode())).decode()


@lru_cache(maxsize=16)
def inflated(text: str) -> str:
    return zlib.decompress(b64decode(text)).decode()
