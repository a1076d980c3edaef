"""The library's calendars as a table, since loading the library takes longer than most commands do.

`make calendars` writes the table: a line for each exchange, with its years as JSON.
"""

import datetime as dt
import json
from collections.abc import Iterable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from indices.schemas import CalendarYear

YEARS = range(1990, 2030)
PATH = Path(__file__).with_name("calendar_table.tsv")


class _Line(NamedTuple):
    names: list[str]
    years: str


@cache
def library() -> str:
    return f"exchange_calendars {version('exchange_calendars')}"


@cache
def _lines() -> dict[str, _Line]:
    """Empty if another release of the library is installed, which may know other holidays."""
    made_by, *lines = PATH.read_text().splitlines()
    named = (line.split("\t") for line in lines if made_by == library())
    return {name: _Line(names.split(), years) for names, years in named for name in names.split()}


@cache
def _years(name: str) -> tuple[str, dict[str, Any]]:
    return library(), json.loads(_lines()[name].years) if name in _lines() else {}


def is_current() -> bool:
    return bool(_lines())


def names_of(name: str) -> list[str]:
    """The exchange's MIC and its aliases, given any of them."""
    return _lines()[name].names if name in _lines() else []


def covers(year: int) -> bool:
    return year in YEARS and is_current()


def year_of(name: str, year: int) -> CalendarYear | None:
    made_by, years = _years(name)
    if str(year) not in years:
        return None
    zone, opens, closes, *lists = years[str(year)]
    closed, open_ = ([dt.date.fromisoformat(f"{year}{day}") for day in days.split()] for days in lists)
    opens, closes = dt.time.fromisoformat(opens), dt.time.fromisoformat(closes)
    return CalendarYear(
        calendar=name, year=year, library=made_by, closed=closed, open=open_, zone=zone, opens=opens, closes=closes
    )


def line_of(known_as: Iterable[str], years: Iterable[CalendarYear]) -> str:
    def days(dates: list[dt.date]) -> str:
        return " ".join(f"{date:%m%d}" for date in dates)

    table = {
        one.year: [one.zone, f"{one.opens:%H%M}", f"{one.closes:%H%M}", days(one.closed), days(one.open)]
        for one in years
    }
    return f"{' '.join(known_as)}\t{json.dumps(table, separators=(',', ':'))}"
