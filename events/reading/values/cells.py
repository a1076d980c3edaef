"""One cell. Each reader raises ValueError with the rest of a sentence about the value."""

import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any, NamedTuple

from events.numbers import EXACT, ONE, rounded
from events.reading.formats.workbook import TYPED
from events.reading.synonyms import CONSOLIDATIONS
from events.reading.values import dates
from events.reading.values.formulas import unguarded
from events.reading.values.numbers import NO_VALUE, Style, has_no_value, refuse_an_error
from events.schemas.currencies import currency_code
from events.schemas.prices import CLOSE_PLACES

MAX_CLOSE = 10**12
MAX_TEXT = 500
NUMERIC = {"number": "", "fraction": "%", "whole": "kmb", "ratio": ""}  # and the units that each may have
_PERCENT = Decimal("0.01")
_PLACES = {("fx", "rate"): 14, ("shares", "iwf"): 4}
ROUNDED = dict(_PLACES.keys())  # for a kind, the one column that is
_INVISIBLE = dict.fromkeys(map(ord, f"\ufeff\u200b\u200e\u200f{TYPED}")) | {0xA0: " "}
_NO_TEXT = {"", "null", "n/a", "#n/a", "nan", "<na>"}  # not NA, which is a ticker and Namibia
_WORDS = {
    "stock_split": "split",
    **dict.fromkeys(CONSOLIDATIONS, "split"),
    "stock_dividend": "bonus",
    "bonus_issue": "bonus",
    "cash_dividend": "dividend",
    "return_of_capital": "special_dividend",
    "spinoff": "spin_off",
    "rights_issue": "rights",
    "successor": "succession",
    "merger": "acquisition",
    "takeover": "acquisition",
    "addition": "add",
    "removal": "remove",
    "deletion": "remove",
    "delete": "remove",
    "1m": "1M",
}


class Reading(NamedTuple):
    """How one column is to be read."""

    holds: str
    style: Style = Style(None)
    orders: frozenset[str] = frozenset({dates.DAY_FIRST, dates.MONTH_FIRST, dates.YEAR_FIRST})
    power: int = 0  # from the header: "rate (%)" is -2
    factor: Decimal = ONE

    def is_empty(self, cell: str, required: bool) -> bool:
        if self.holds in NUMERIC or self.holds in {"date", "month", "flag"}:
            return has_no_value(cell)
        word = cell.translate(_INVISIBLE).strip().lower()
        return not word or (not required and word in (NO_VALUE if self.holds == "currency" else _NO_TEXT))

    def read(self, cell: str) -> Any:
        refuse_an_error(cell)
        if self.holds == "date":
            return dates.read(cell, set(self.orders))
        if self.holds not in NUMERIC:
            return _READERS[self.holds](text(cell))
        number = self.style.read(cell, NUMERIC[self.holds])
        if not cell.strip().endswith("%"):  # which says its own scale
            number = EXACT.multiply(number.scaleb(self.power, EXACT), self.factor)
        elif self.factor != _PERCENT:
            number = EXACT.multiply(number, self.factor)
        if self.holds == "whole" and number != int(number):
            raise ValueError("is not a whole number")
        return int(number) if self.holds == "whole" else number


def kept_to_precision(kind: str, column: str, value: Any) -> Any:
    return rounded(value, _PLACES[kind, column]) if (kind, column) in _PLACES else value


def millionths(close: Decimal) -> int:
    if not 0 < rounded(close, CLOSE_PLACES) < MAX_CLOSE:
        raise ValueError("must be above zero" if close < 1 else "is too large for a close")
    return int(rounded(close, CLOSE_PLACES).scaleb(CLOSE_PLACES))


def bare(cell: str) -> str:
    """Undoes the two ways of keeping text from a spreadsheet: ="0005" and '=1+1."""
    unquoted = re.sub(r'^="(.*)"$', r"\1", cell.translate(_INVISIBLE).strip(), flags=re.DOTALL)
    return re.sub(r"\s*[\r\n\t]+\s*", " ", unguarded(unquoted))


def text(cell: str) -> str:
    words = bare(cell)
    if re.search(r"[\x00-\x1f\ud800-\udfff]", words) or len(words) > MAX_TEXT:
        raise ValueError(f"holds a control character, or is past the limit of {MAX_TEXT} characters")
    return words


def _flag(cell: str) -> bool:
    if cell.lower() not in {"yes", "y", "true", "1", "x", "no", "n", "false", "0"}:
        raise ValueError("is neither yes nor no")
    return cell.lower() in {"yes", "y", "true", "1", "x"}


def _word(cell: str) -> str:
    word = re.sub(r"[\s-]+", "_", cell.lower())
    return _WORDS.get(word, word)


_READERS: dict[str, Callable[[str], Any]] = {
    "text": str,
    "security": str,
    "code": str.upper,
    "currency": currency_code,
    "word": _word,
    "month": dates.read_month,
    "flag": _flag,
}


def read_typed(holds: str, typed: str) -> Any:
    """A value typed or pasted into a form, with no column to settle it."""
    try:
        return Reading(holds).read(typed)
    except ValueError as error:
        raise ValueError(re.sub(r": pass --.*", ": write it another way", str(error))) from None
