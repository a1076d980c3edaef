"""The library's calendars as a table, since loading the library takes longer than most commands do.

`make calendars` writes the table: a line for each exchange, with its years as JSON.
"""

import datetime as dt
import json
from collections.abc import Iterable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from indices.schemas import CalendarYear

YEARS = range(1990, 2030)
PATH = Path(__file__).with_name("calendar_table.tsv")


@cache
def library() -> str:
    return f"exchange_calendars {version('exchange_calendars')}"


@cache
def _lines() -> dict[str, str]:
    """Empty if another release of the library is installed, which may know other holidays."""
    made_by, *lines = PATH.read_text().splitlines()
    named = (line.split("\t") for line in lines if made_by == library())
    return {name: years for names, years in named for name in names.split()}


@cache
def _years(name: str) -> tuple[str, dict[str, Any]]:
    return library(), json.loads(_lines().get(name, "{}"))


def names() -> set[str]:
    return set(_lines())


def covers(year: int) -> bool:
    return year in YEARS and bool(_lines())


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
