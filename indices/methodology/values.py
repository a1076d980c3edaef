"""The kinds of value in a methodology file. Each arrives as text, so nothing passes through a float."""

import datetime as dt
import re
from decimal import Decimal
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from events.numbers import number_or_none
from events.reading.formats.documents import KeyPath, Mistake
from events.schemas.currencies import currency_code, major_unit
from events.schemas.payloads import Number
from indices.methodology.phrases import parse_phrase


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True, populate_by_name=True)


def later_key(default: Any, **limits: Any) -> Any:
    """A key that the first release lacked. At its default, which must never change, it is not stored: so a file
    that was recorded before is still the same fact, and its recorded reviews still rest on the same rules.
    """
    return Field(default=default, exclude_if=lambda value: value == default, **limits)


def require(holds: object, key: str | KeyPath, message: str) -> None:
    if not holds:
        raise Mistake(key, message)


def _number(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    if (number := number_or_none(value.replace("_", ""))) is None:
        raise ValueError(f"'{value}' is not a number such as 1000000, 0.15 or 15%")
    return number


def _share(value: Decimal) -> Decimal:
    if not 0 <= value <= 1:
        raise ValueError(f"{value} is not between 0% and 100%. Write 15% or 0.15")
    return value


def _date(value: Any) -> Any:
    try:
        day = dt.date.fromisoformat(value.strip()) if isinstance(value, str) else value
    except ValueError:
        raise ValueError(f"'{value}' is not a date such as 2024-03-05") from None
    if isinstance(day, dt.date) and not 1800 < day.year < 2200:
        raise ValueError(f"'{value}' is not between the years 1800 and 2200")
    return day


def _currency(value: str) -> str:
    try:
        code = currency_code(value)
    except ValueError as error:
        raise ValueError(f"'{value}' {error}") from None
    if major_unit(code)[0] != code:
        raise ValueError(f"an index is calculated in {major_unit(code)[0]}, not in {code}")
    return code


def _code(value: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,39}", value):
        raise ValueError(f"'{value}' is not a code: use up to 40 letters, digits, dots, hyphens and underscores")
    return value


def _phrase(value: str) -> str:
    parse_phrase(value)
    return value


def _zone(value: str) -> str:
    try:
        ZoneInfo(value)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"'{value}' is not a time zone such as America/New_York") from None
    return value


def _calendar(value: str) -> str:
    return value.lower() if value.lower() in {"weekdays", "members"} else value.upper()


Amount = Annotated[Number, BeforeValidator(_number)]
Positive = Annotated[Amount, Field(gt=0)]
Share = Annotated[Amount, AfterValidator(_share)]
PositiveShare = Annotated[Share, Field(gt=0)]
Count = Annotated[int, Field(gt=0, le=100_000)]
Days = Annotated[int, Field(ge=0, le=100_000)]
Date = Annotated[dt.date, BeforeValidator(_date)]
CurrencyCode = Annotated[str, AfterValidator(_currency)]
IndexCode = Annotated[str, AfterValidator(_code)]
PhraseText = Annotated[str, AfterValidator(_phrase)]
Zone = Annotated[str, AfterValidator(_zone)]
CalendarName = Annotated[str, AfterValidator(_calendar)]
Months = Annotated[list[Annotated[int, Field(ge=1, le=12)]], Field(min_length=1)]
