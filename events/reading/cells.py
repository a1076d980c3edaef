"""One cell of a tidy file. Each reader raises ValueError with the rest of a sentence about the value."""

import datetime as dt
import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from events.currencies import currency_code
from events.numbers import number_or_none, rounded
from events.schemas.prices import CLOSE_PLACES

MAX_CLOSE = 10**12
_PLACES = {("fx", "rate"): 14, ("shares", "iwf"): 4, ("prices", "close"): CLOSE_PLACES}


def kept_to_precision(kind: str, column: str, value: Any) -> Any:
    return rounded(value, _PLACES[kind, column]) if (kind, column) in _PLACES else value


def millionths(close: Decimal) -> int:
    if not 0 < rounded(close, CLOSE_PLACES) < MAX_CLOSE:
        raise ValueError("must be above zero" if close < 1 else "is too large for a close")
    return int(rounded(close, CLOSE_PLACES).scaleb(CLOSE_PLACES))


def text(cell: str) -> str:
    if re.search(r"[\x00-\x1f]", cell):
        raise ValueError("holds a line break or another control character")
    return cell


def date(cell: str) -> dt.date:
    try:
        return dt.date.fromisoformat(cell)
    except ValueError:
        raise ValueError("is not a date such as 2024-03-05") from None


def number(cell: str) -> Decimal:
    if (value := number_or_none(cell)) is None:
        raise ValueError("is not a number")
    return value


def whole(cell: str) -> int:
    if (value := number(cell)) != int(value):
        raise ValueError("is not a whole number")
    return int(value)


def month(cell: str) -> str:
    if not re.fullmatch(r"[12]\d{3}-(0[1-9]|1[0-2])", cell):
        raise ValueError("is not a month such as 2024-03")
    return cell


def flag(cell: str) -> bool:
    if cell.lower() not in {"yes", "y", "true", "1", "x", "no", "n", "false", "0"}:
        raise ValueError("is neither yes nor no")
    return cell.lower() in {"yes", "y", "true", "1", "x"}


def word(cell: str) -> str:
    return "1M" if cell.upper() == "1M" else re.sub(r"[\s-]+", "_", cell.lower())


READERS: dict[str, Callable[[str], Any]] = {
    "text": text,
    "security": text,
    "code": lambda cell: text(cell).upper(),
    "currency": currency_code,
    "word": word,
    "date": date,
    "month": month,
    "flag": flag,
    "number": number,
    "fraction": number,
    "whole": whole,
}


def read_typed(holds: str, typed: str) -> Any:
    return READERS[holds](typed)
