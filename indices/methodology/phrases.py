"""Dates in plain words, such as `Monday after second Wednesday`."""

import calendar
import datetime as dt
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import islice

IsBusinessDay = Callable[[dt.date], bool]
DAY = dt.timedelta(days=1)

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday")
_ORDINALS = {"last": -1} | {
    word: number
    for number, word in enumerate(
        ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")
    )
}
_WEEKDAY = "|".join(_WEEKDAYS)
EXAMPLES = (
    "'third Friday', 'third Friday of previous month', 'last business day of previous month', "
    "'7 business days before' or 'Monday after second Wednesday'"
)


def is_weekday(day: dt.date) -> bool:
    return day.weekday() < len(_WEEKDAYS)


def add_business_days(day: dt.date, count: int, is_business_day: IsBusinessDay) -> dt.date:
    step = DAY if count > 0 else -DAY
    for _ in range(abs(count)):
        day += step
        while not is_business_day(day):
            day += step
    return day


def add_months(day: dt.date, months: int) -> dt.date:
    """The same date in another month, or that month's last: a month before 31 March is 28 or 29 February."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return dt.date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def days_of_month(day: dt.date) -> list[dt.date]:
    first = day.toordinal() - day.day + 1
    return list(map(dt.date.fromordinal, range(first, first + calendar.monthrange(day.year, day.month)[1])))


@dataclass(frozen=True)
class InMonth:
    nth: int
    weekday: int | None  # None counts business days
    months_back: int
    needs_effective = False

    def date(self, month: dt.date, effective: dt.date, is_business_day: IsBusinessDay) -> dt.date:
        days = days_of_month(add_months(month, -self.months_back))
        counts = is_business_day if self.weekday is None else lambda day: day.weekday() == self.weekday
        nth, ordered = (self.nth, days) if self.nth >= 0 else (-self.nth - 1, days[::-1])
        return list(islice(filter(counts, ordered), nth + 1))[nth]


@dataclass(frozen=True)
class Offset:
    """Business days, or the next given weekday, from another phrase or else from the effective date."""

    count: int
    weekday: int | None
    start: "Phrase | None"

    @property
    def needs_effective(self) -> bool:
        return self.start is None or self.start.needs_effective

    def date(self, month: dt.date, effective: dt.date, is_business_day: IsBusinessDay) -> dt.date:
        start = self.start.date(month, effective, is_business_day) if self.start else effective
        counts = is_business_day if self.weekday is None else lambda day: day.weekday() == self.weekday
        return add_business_days(start, self.count, counts)


Phrase = InMonth | Offset


@cache
def parse_phrase(text: str) -> Phrase:
    words = re.sub(r"\bthe ", "", " ".join(text.lower().split()))
    in_month = re.fullmatch(rf"({'|'.join(_ORDINALS)}) ({_WEEKDAY}|business day)( of (previous )?month)?", words)
    if in_month and (in_month[2] == "business day" or _ORDINALS[in_month[1]] < 4):
        weekday = None if in_month[2] == "business day" else _WEEKDAYS.index(in_month[2])
        return InMonth(_ORDINALS[in_month[1]], weekday, 1 if in_month[4] else 0)
    offset = re.fullmatch(rf"(?:([1-9]\d?) business days?|({_WEEKDAY})) (before|after)(?: (.+))?", words)
    if offset and (offset[4] or offset[3] == "before"):
        count = int(offset[1] or 1) * (1 if offset[3] == "after" else -1)
        start = parse_phrase(offset[4]) if offset[4] else None
        return Offset(count, _WEEKDAYS.index(offset[2]) if offset[2] else None, start)
    raise ValueError(f"'{text}' is not a date phrase. Write one like {EXAMPLES}")
