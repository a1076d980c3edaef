"""Numbers as people write them. The decimal mark is settled for a whole column, never cell by cell."""

import re
from collections.abc import Collection, Iterable
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from events.numbers import EXACT
from events.reading.formats.cell_marks import NO_RESULT
from events.reading.formats.workbook import TYPED

POINT, COMMA = ".", ","
NO_VALUE = frozenset(
    {
        "",
        "null",
        "n/a",
        "na",
        "n.a.",
        "nan",
        "none",
        "#n/a",
        "#n/a n/a",
        "#n/v",
        "#na",
        "<na>",
        "nat",
        "-",
        "--",
        "–",
        "—",
        ".",
        "\\n",
    }
)
# The currencies that each sign can mean; none for signs that too many share.
SIGNS: dict[str, tuple[str, ...]] = {
    "€": ("EUR",),
    "£": ("GBP", "EGP"),
    "p": ("GBp", "GBX"),
    "¥": ("JPY", "CNY", "CNH"),
    "₹": ("INR",),
    "₩": ("KRW",),
    "₪": ("ILS",),
    "US$": ("USD",),
    "R$": ("BRL",),
    "$": ("USD", "CAD", "AUD", "NZD", "HKD", "SGD", "TWD", "MXN", "CLP", "COP", "ARS"),
    **{
        f"{prefix}$": (code,)
        for prefix, code in (("C", "CAD"), ("A", "AUD"), ("HK", "HKD"), ("NZ", "NZD"), ("S", "SGD"))
    },
    "kr": ("NOK", "SEK", "DKK", "ISK"),
}
_SIGN = "|".join([*map(re.escape, sorted(SIGNS, key=len, reverse=True)), "GBp|ZAc|[A-Z]{3}"])
_SHAPE = re.compile(
    rf"(?P<minus>[-+])? ?(?P<before>{_SIGN})? ?(?P<minus2>-)?(?P<digits>[0-9.,][0-9.,' ]*?)"
    r"(?:[eE](?P<power>[-+]?[0-9]{1,3}))?"
    rf" ?(?P<unit>%|[kKmMbB]|[bB]n|[mM]n)? ?(?P<after>{_SIGN})?"
)
_USUAL = re.compile(r"(?![1-9][0-9]{0,2}\.[0-9]{3}$)[0-9]{1,25}(\.[0-9]{1,25})?")  # and not ambiguous
_ERROR = re.compile(r"#[A-Z][A-Z/_0]+[!?]|Err:\d+")
_SCALES = {"%": -2, "k": 3, "m": 6, "b": 9}
_PLAIN = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'", "\u2212": "-", "\u2013": "-"})


class Readings(NamedTuple):
    """What a cell is worth with each decimal mark that it could have."""

    values: dict[str, Decimal]
    unit: str = ""
    sign: str = ""
    is_rounded: bool = False  # written with an exponent, as a spreadsheet shortens long numbers

    @property
    def is_ambiguous(self) -> bool:
        return len(set(self.values.values())) > 1


def are_digits(cells: Collection[str]) -> bool:
    """Whole numbers that every style reads alike, as a column of share counts mostly is. Some may be empty."""
    joined = "".join(cells)
    return joined.isascii() and joined.isdecimal() and max(map(len, cells)) <= 25


def has_no_value(cell: str) -> bool:
    return cell.strip().lower() in NO_VALUE


def refuse_an_error(cell: str) -> None:
    if cell.strip() == NO_RESULT:
        raise ValueError("stands for a formula with no saved value: open the workbook, and save it again")
    if _ERROR.fullmatch(cell.strip()):
        raise ValueError("is a spreadsheet's error, and not an empty cell")


def is_an_error(cell: str) -> bool:
    return bool(_ERROR.fullmatch(cell.strip()))


def _with_mark(digits: str, mark: str) -> Decimal | None:
    whole, _, fraction = digits.partition(mark)
    groups = rf"[{COMMA if mark == POINT else POINT}' ]"
    # In threes, or the Indian way: 1,23,456.
    grouped = rf"[0-9]*|[1-9][0-9]{{0,2}}({groups}[0-9]{{3}})+|[1-9][0-9]?({groups}[0-9]{{2}})+{groups}[0-9]{{3}}"
    if not (whole or fraction) or not re.fullmatch(grouped, whole) or not re.fullmatch("[0-9]*", fraction):
        return None
    return Decimal(f"{re.sub(groups, '', whole)}.{fraction}0")


@lru_cache(100_000)
def readings(cell: str) -> Readings:
    """No readings at all if it is not a number."""
    if plain := _USUAL.fullmatch(cell):
        return Readings(dict.fromkeys((POINT,) if plain[1] else (POINT, COMMA), Decimal(cell)))
    text = cell.strip().translate(_PLAIN)
    if text.startswith(TYPED):
        number = Decimal(text[1:].removesuffix("%")).scaleb(-2 if text.endswith("%") else 0, EXACT)
        return Readings(dict.fromkeys((POINT, COMMA), number), "%" if text.endswith("%") else "")
    text = f"-{text[1:-1]}" if text[:1] == "(" and text[-1:] == ")" else text
    shape = _SHAPE.fullmatch(text) if len(text) < 60 else None
    if not shape or (shape["minus"] and shape["minus2"]):
        return Readings({})
    unit = (shape["unit"] or "")[:1].lower()
    power, is_negative = int(shape["power"] or 0) + _SCALES.get(unit, 0), "-" in (shape["minus"], shape["minus2"])
    values = {mark: _with_mark(shape["digits"], mark) for mark in (POINT, COMMA)}
    scaled = {mark: value.scaleb(power, EXACT) for mark, value in values.items() if value is not None}
    signed = {
        mark: value.copy_negate() if is_negative and value else value
        for mark, value in scaled.items()
        if not value or abs(value.adjusted()) < 30
    }
    return Readings(signed, unit, shape["before"] or shape["after"] or "", bool(shape["power"]))


class Evidence:
    """What a column's cells say about its decimal mark."""

    def __init__(self, whole: bool = False) -> None:
        self.votes, self.whole = {POINT: 0, COMMA: 0}, whole
        self.groups_by_points = False  # as in 1.234,5 or 1.234.567

    def see(self, cells: Iterable[str]) -> None:
        for cell in cells:
            marks = list((found := readings(cell)).values)
            self.groups_by_points |= marks == [COMMA] and POINT in cell
            is_ambiguous_count = found.is_ambiguous and self.whole and not found.unit
            if is_ambiguous_count and found.values[POINT] > found.values[COMMA]:
                marks = [POINT] if found.values[COMMA] % 1 else marks  # a count of 1,234 is not one and a bit
            if len(marks) == 1:
                self.votes[marks[0]] += 1

    @property
    def mark(self) -> str | None:
        return max(self.votes, key=self.votes.__getitem__) if any(self.votes.values()) else None


class Style(NamedTuple):
    """A column's decimal mark. With none settled, `1.234` is still a decimal if `points_are_usual`."""

    mark: str | None
    points_are_usual: bool = True
    doubts_a_point: bool = False  # among decimal commas, nothing shows that a point separates thousands
    is_stated: bool = False

    def read(self, cell: str, units: str = "") -> Decimal:
        found = readings(cell)
        if not found.values:
            refuse_an_error(cell)
        if not found.values or found.unit not in units:
            raise ValueError(
                "is not a number" if not found.values else f"cannot take '{cell.strip()[-1]}' in this column"
            )
        if self.mark and self.mark not in found.values:
            name = "point" if self.mark == POINT else "comma"
            why = "as was stated" if self.is_stated else "as the column's others are (see --decimal)"
            raise ValueError(f"is not a number with a decimal {name}, {why}")
        if self.doubts_a_point and found.is_ambiguous and POINT in cell:
            low, high = (f"{value.normalize():f}" for value in sorted(found.values.values()))
            raise ValueError(f"could be {low} or {high}, among decimal commas. For {high}, pass --decimal comma")
        if not self.mark and found.is_ambiguous and not (self.points_are_usual and POINT in cell):
            low, high = (f"{value.normalize():f}" for value in sorted(found.values.values()))
            raise ValueError(f"could be {low} or {high}: pass --decimal point or --decimal comma")
        return found.values.get(self.mark or POINT, next(iter(found.values.values())))
