"""A column of millions of numbers. Plain cells are parsed as arrays; the others one by one, by the same rules."""

from collections.abc import Callable, Sequence
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from events.numbers import EXACT, ONE, plain, rounded
from events.reading.formats.blocks import Cells
from events.reading.formats.cell_marks import NOT_AVAILABLE
from events.reading.values.numbers import COMMA, POINT, Evidence, Style, has_no_value, readings
from events.schemas.packing import Ints

NOTHING = -1
_WIDTH = 24
_POWERS = 10 ** np.arange(18)
_MARK, _AMBIGUOUS, _LONG = 3, 4, 8  # the low bits are 1 for a point and 2 for a comma
_MARKS = {POINT: 1, COMMA: 2}


_IN_CACHE = 1 << 15  # numbers
_NOISE = 1e-14  # a float is read to 15 digits, as in a workbook
_FINE = 100_000  # from this many units, rounding changes a value by a twentieth of a basis point at most


def _characters(cells: Sequence[str]) -> NDArray[np.uint8]:
    """A row for each place in a cell. The last row is zero, but for cells that are too long."""
    if isinstance(cells, Cells):
        return cells.characters()[:_WIDTH]
    width = min(max(map(len, cells)) + 1, _WIDTH)
    code_points = np.array(cells, f"U{width}").view(np.uint32).reshape(len(cells), width)
    return np.minimum(code_points, 255).T.astype(np.uint8, order="C")


class BulkColumn:
    """Values are multiplied by `factor`, scaled by 10**`places` and rounded half up."""

    def __init__(self, places: int, factor: Decimal = ONE) -> None:
        self._factor, self.fraction_places = factor, 0  # the most decimals that a whole-number column has
        self.places, self.evidence, self.count = places, Evidence(whole=not places and factor == 1), 0
        self._values: list[Ints] = []
        self._flags: list[np.ndarray] = []
        self.odd: dict[str, list[int]] = {}  # the rows of each cell that is not plain
        self.long_decimals = 0
        self.coarsely_rounded: list[int] = []  # the rows of small values that had more than `places`

    def add(self, cells: Sequence[str]) -> None:
        text = _characters(cells)
        value, marks = np.zeros(len(cells), np.int64), np.zeros(len(cells), np.int8)
        wholes, decimals = np.zeros(len(cells), np.int8), np.zeros(len(cells), np.int8)
        is_plain = (text[-1] == 0) & (self._factor == 1)
        for characters in text[:-1]:
            digits = characters - np.uint8(ord("0"))  # what is below wraps round
            is_digit, mark = digits <= 9, (characters == ord(POINT)) + (characters == ord(COMMA)) * np.int8(2)
            is_plain &= is_digit | (characters == 0) | ((mark > 0) & (marks == 0))
            wholes += is_digit & (marks == 0)
            decimals += is_digit & (marks > 0)
            counts = (is_digit & (decimals <= self.places + 1)).view(np.uint8)
            value *= counts * np.uint8(9) + np.uint8(1)
            value += counts * digits
            marks |= mark
            if not self.places:
                is_plain &= ~(is_digit & (marks > 0) & (digits > 0))  # a fraction is looked at by itself
        ambiguous = (decimals == 3) & (wholes <= 3) & (text[0] != ord("0"))
        is_plain &= (wholes > 0) & (wholes + self.places < 18) & ~(ambiguous & (self.places < 3))
        self._values.append((value * _POWERS[np.maximum(self.places + 1 - decimals, 0)] + 5) // 10)
        self._flags.append(np.where(is_plain, marks + ambiguous * np.int8(_AMBIGUOUS), 0).astype(np.int8))
        self.long_decimals += int((is_plain & (decimals > self.places)).sum())
        is_coarse = is_plain & (decimals > self.places) & (self._values[-1] < _FINE)
        for row in np.flatnonzero(is_coarse).tolist():
            if cells[row][wholes[row] + 1 + self.places :].strip("0"):
                self.coarsely_rounded.append(self.count + row)
        for name, code in _MARKS.items():
            self.evidence.votes[name] += int((self._flags[-1] == code).sum())
        for row in np.flatnonzero(~is_plain).tolist():
            self.odd.setdefault(cells[row], []).append(self.count + row)
        self.count += len(cells)

    def add_numbers(self, numbers: NDArray[np.float64], text_of: Callable[[float], str]) -> None:
        """NaN is no value. What binary arithmetic might round the wrong way is read from its text, as are faults."""
        assert self._factor == 1
        for start in range(0, len(numbers), _IN_CACHE):
            self._add_numbers(numbers[start : start + _IN_CACHE], text_of)

    @np.errstate(all="ignore")
    def _add_numbers(self, numbers: NDArray[np.float64], text_of: Callable[[float], str]) -> None:
        scaled = numbers * 10**self.places
        nearest = np.rint(scaled)
        values, off, noise = nearest.astype(np.int64), np.abs(scaled - nearest), scaled * _NOISE
        rows = np.flatnonzero(~((off <= noise) & (noise < 0.1)))
        values[rows[is_missing := np.isnan(numbers[rows])]] = NOTHING
        rows = rows[~is_missing]
        is_sure = (
            (nearest[rows] >= _FINE) & (off[rows] + noise[rows] < 0.4999) & (noise[rows] < 0.1) & (self.places > 0)
        )
        self.long_decimals += int(is_sure.sum())
        for row in rows[~is_sure].tolist():
            self.odd.setdefault(text_of(float(numbers[row])), []).append(self.count + row)
        self._values.append(values)
        self._flags.append(np.zeros(len(values), np.int8))
        self.count += len(values)

    def weigh_evidence(self) -> None:
        self.evidence.see(self.odd)

    def signs(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for cell, rows in self.odd.items():
            if sign := readings(cell).sign:
                found.setdefault(sign, []).extend(rows)
        return found

    def finish(self, style: Style, units: str, complain: Callable[[Sequence[int], str | None, str], None]) -> Ints:
        """`complain` gets the rows at fault, their cell (None if each has its own), and the cause."""
        values, flags = np.concatenate(self._values), np.concatenate(self._flags)
        self._values, self._flags = [], []
        for mark, code in _MARKS.items() if flags.any() else ():
            for flag, example in ((code, f"1{mark}5"), (code + _AMBIGUOUS, f"1{mark}234")):
                if not (rows := np.flatnonzero(flags == flag)).size:
                    continue
                try:
                    if style.read(example) > 2:  # the mark separates thousands
                        values[rows] *= 1000
                except ValueError:
                    for row in rows[:50].tolist():
                        whole, part = divmod(int(values[row]), 10**self.places)
                        digits = f"{part:0{self.places}}"
                        self.odd.setdefault(
                            f"{whole}{mark}{digits[:3] if flag & _AMBIGUOUS else digits.rstrip('0') or 0}", []
                        ).append(row)
                    complain(rows[50:].tolist(), None, "")
        for cell, at in self.odd.items():
            values[at] = NOTHING
            try:
                if not has_no_value(cell) and cell != NOT_AVAILABLE:  # the close will list a missing price
                    number = EXACT.multiply(style.read(cell, units), self._factor)
                    if not self.places:
                        self.fraction_places = max(self.fraction_places, len(plain(number).partition(".")[2]))
                    if not 0 <= number < 10 ** (18 - self.places):
                        raise ValueError("must be above zero" if number < 0 else "is too large")
                    values[at] = int(rounded(number, self.places).scaleb(self.places))
                    if values[at[0]] < _FINE and rounded(number, self.places) != number:
                        self.coarsely_rounded += at
            except ValueError as error:
                complain(at, cell, str(error))
        return values
