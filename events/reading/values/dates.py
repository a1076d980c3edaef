"""Dates as people write them. Day or month first is settled for a whole column, never cell by cell."""

import datetime as dt
import re
from collections.abc import Iterable
from functools import lru_cache

from events.reading.formats.workbook import TYPED

DAY_FIRST, MONTH_FIRST, YEAR_FIRST = "dmy", "mdy", "ymd"
_NAMES = (
    "january januar janvier", "february februar février", "march märz mrz mars", "april avril", "may mai",
    "june juni juin", "july juli juillet", "august août", "september septembre sept", "october oktober octobre",
    "november novembre", "december dezember décembre",
)  # fmt: skip
_MONTHS = {
    spelling: number
    for number, names in enumerate(_NAMES, 1)
    for name in names.split()
    for spelling in (name, name[:3])
    if spelling != "jui"
}
# A timestamp keeps its local date, so the time and its offset are dropped unread.
_TIME = re.compile(
    r"(?:,? |t)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)? ?(?:z|[a-z]{2,5})? ?(?:[-+]\d\d?(?::?\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_ISO = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_SERIAL_ZERO = dt.date(1899, 12, 30)


def _year(text: str) -> int:
    return int(text) + (0 if len(text) > 2 else 2000 if int(text) < 69 else 1900)


def _date(year: str, month: str | int, day: str) -> dt.date | None:
    try:
        date = dt.date(_year(year), int(month), int(day))
    except ValueError:
        return None
    return date if len(year) in {2, 4} and 1800 < date.year < 2200 else None


def is_serial(cell: str) -> bool:
    """A spreadsheet's count of days, between 1954 and 2091."""
    return bool(re.fullmatch(r"[2-6][0-9]{4}(\.[0-9]+)?", cell.strip().removeprefix(TYPED)))


@lru_cache(100_000)
def readings(cell: str) -> dict[str, dt.date]:
    """The date under each order that the cell could be in; under "" if it can be only one."""
    if _ISO.fullmatch(cell) and (usual := _date(*cell.split("-"))):
        return {"": usual}
    if is_serial(cell):
        return {"": _SERIAL_ZERO + dt.timedelta(int(cell.strip().removeprefix(TYPED)[:5]))}
    text = _WEEKDAY.sub("", _TIME.sub("", " ".join(cell[:80].lower().split()).lstrip("'")))
    text = re.sub(r"[年月日]", "-", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    parts = re.findall(r"[0-9]+|[^\W\d_]+", text) if re.fullmatch(r"[\w ./,-]+", text) else []
    if len(parts) == 1 and re.fullmatch("[0-9]{8}", text):
        parts = [text[:4], text[4:6], text[6:]]
    if len(parts) != 3:
        return {}
    numbers, named = (
        [part for part in parts if part.isdecimal()],
        [_MONTHS.get(part) for part in parts if not part.isdecimal()],
    )
    if named:
        day, year = sorted(numbers, key=lambda number: len(number) == 4) if len(numbers) == 2 else ("", "")
        found = {"": _date(year, named[0], day) if named[0] and day else None}
    elif len(parts[0]) == 4:
        found = {"": _date(*parts)}
    else:
        first, second, last = parts
        found = {DAY_FIRST: _date(last, second, first), MONTH_FIRST: _date(last, first, second)}
        found[YEAR_FIRST] = _date(first, second, last) if len(last) == 2 else None
    return {order: date for order, date in found.items() if date}


def orders_of(cells: Iterable[str]) -> set[str]:
    """The orders that fit the most cells: one, if the column settles it."""
    fits = dict.fromkeys((DAY_FIRST, MONTH_FIRST, YEAR_FIRST), 0)
    for cell in cells:
        for order in readings(cell).keys() & fits.keys():
            fits[order] += 1
    best = {order for order, count in fits.items() if count == max(fits.values())}
    return best if len(best) > 1 or YEAR_FIRST not in best else {DAY_FIRST, MONTH_FIRST, YEAR_FIRST}


def read(cell: str, orders: set[str]) -> dt.date:
    found = readings(cell)
    dates = sorted({date for order, date in found.items() if order in orders or not order})
    if len(dates) > 1:
        raise ValueError(f"could be {dates[0]} or {dates[-1]}: pass --date-order dmy or --date-order mdy")
    if not dates and found:
        wanted = "day" if DAY_FIRST in orders else "month"
        raise ValueError(f"is not a date with the {wanted} first, as the column's others are (see --date-order)")
    if not dates or (set(found) & orders == {YEAR_FIRST}):
        raise ValueError("is not a date such as 2024-03-05")
    return dates[0]


def read_month(cell: str) -> str:
    """A spreadsheet turns 2024-03 into the first of that month."""
    text = cell.strip()
    for spelling in (f"{text}-01", f"{text}01", f"1 {text}", text):
        found = readings(spelling)
        date = found.get("") or (found.get(DAY_FIRST) if re.search(r"\d{4}", text) else None)
        if date and date.day == 1 and not is_serial(spelling):
            return f"{date:%Y-%m}"
    raise ValueError("is not a month such as 2024-03")
