"""Megabytes of plain rows, split into cells as arrays. Making a string of each cell is what is slow."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from events.schemas.packing import Ints

_LONGEST_CELL = 64
_MASKS = np.array([(1 << 8 * length) - 1 for length in range(9)], np.uint64)  # of a word's first bytes
_MIXER, _SLOT_BITS = np.uint64(0x9E3779B97F4A7C15), 18


class Cells(Sequence[str]):
    """One column of a block."""

    def __init__(self, text: str, data: bytes, starts: Ints, ends: Ints) -> None:
        self._text, self._data, self._starts, self._ends = text, data, starts, ends

    def __len__(self) -> int:
        return len(self._starts)

    def __getitem__(self, row: Any) -> Any:
        return self._text[self._starts[row] : self._ends[row]]

    def _words(self) -> Iterator[NDArray[np.uint64]]:
        """Each cell's first eight bytes, then its next eight, with zeros after its end. The last byte is a zero."""
        at_each_byte = np.ndarray((len(self._data) - 7,), "<u8", self._data, strides=(1,))
        lengths = self._ends - self._starts
        for offset in range(0, int(lengths.max()) + 1, 8):
            yield at_each_byte[self._starts + offset] & _MASKS[np.clip(lengths - offset, 0, 8)]

    def characters(self) -> NDArray[np.uint8]:
        """A row for each place in a cell, and then one of zeros."""
        by_cell = np.stack(list(self._words()), axis=1).astype("<u8", copy=False).view(np.uint8)
        return np.ascontiguousarray(by_cell[:, : int((self._ends - self._starts).max()) + 1].T)

    @cached_property
    def examples(self) -> tuple[list[str], NDArray[np.int32]]:
        """A few cells that stand for all, in the order of their rows, and which of them each row has."""
        words, rows, mixed = list(self._words()), np.arange(len(self), dtype=np.int32), np.zeros(len(self), np.uint64)
        for word in words:
            mixed = (mixed ^ mixed >> np.uint64(29) ^ word) * _MIXER
        slots, holder = (mixed >> np.uint64(64 - _SLOT_BITS)).astype(np.intp), np.zeros(1 << _SLOT_BITS, np.int32)
        holder[slots[::-1]] = rows[::-1]
        like = holder[slots]
        for word in words:  # a cell that only shares its slot stands for itself
            like = np.where(word[like] == word, like, rows)
        is_example = like == rows
        spans = zip(self._starts[is_example].tolist(), self._ends[is_example].tolist(), strict=True)
        return [self._text[start:end] for start, end in spans], (is_example.cumsum(dtype=np.int32) - 1)[like]


def columns_in(text: str, separator: str, width: int) -> list[Cells] | None:
    """None unless it is whole lines of `width` short ASCII cells, with no quotes and no leading spaces."""
    if not (text.isascii() and separator.isascii() and text.endswith("\n")) or '"' in text:
        return None
    text = text.replace("\r\n", "\n") if "\r" in text else text
    data = text.encode() + bytes(_LONGEST_CELL + 8)
    characters = np.frombuffer(data, np.uint8)
    is_line_end = characters == ord("\n")
    ends = np.flatnonzero(is_line_end | (characters == ord(separator)))
    starts = np.concatenate(([0], ends[:-1] + 1))
    is_regular = len(ends) == np.count_nonzero(is_line_end) * width and is_line_end[ends[width - 1 :: width]].all()
    if not is_regular or "\r" in text:
        return None
    has_long_cell = (ends - starts).max() > _LONGEST_CELL
    has_leading_space = (characters[starts] == ord(" ")).any()
    if has_long_cell or has_leading_space:
        return None
    return [Cells(text, data, starts[at::width], ends[at::width]) for at in range(width)]
