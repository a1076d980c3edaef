"""A factsheet's tables of returns."""

import datetime as dt
from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple

from calculations.reports.statistics import as_percent, statistics_of
from indices.methodology.phrases import add_months
from indices.models import shown

Levels = Mapping[dt.date, Decimal]
CALENDAR_YEARS = 10
MARK = "*"


class Table(NamedTuple):
    title: str
    columns: list[str]
    rows: list[list[str]]
    texts: int = 1  # the first so many columns hold text, and the rest figures


def _year_end(year: int) -> dt.date:
    return dt.date(year, 12, 31)


def _marked(fraction: float | Decimal | None, since: dt.date, launch: dt.date | None) -> str:
    return as_percent(fraction) + (MARK if fraction is not None and launch and since < launch else "")


def _return(levels: Levels, start: dt.date, end: dt.date, launch: dt.date | None, years: int = 1) -> str:
    """Between the last levels on or before two dates, as a rate for each of `years`."""
    first, last = (max((day for day in levels if day <= limit), default=None) for limit in (start, end))
    if not first or not last or first == last or not levels[first]:
        return as_percent(None)
    return _marked((levels[last] / levels[first]) ** (Decimal(1) / years) - 1, first, launch)


def performance(series: Mapping[str, Levels], day: dt.date, launch: dt.date | None) -> list[Table]:
    starts = [add_months(day, -1), add_months(day, -3), _year_end(day.year - 1)]
    starts += [add_months(day, -12), add_months(day, -36)]
    first_year = min(min(levels) for levels in series.values()).year
    years = range(max(first_year + 1, day.year - CALENDAR_YEARS), day.year)
    periods = ["1 month", "3 months", "This year", "1 year", "3 years", "In all"]
    cumulative = Table("Returns", ["Series", "Level", *periods], [])
    spans = ["3 years", "5 years", "10 years", "In all", "Volatility", "Drawdown"]
    annualised = Table("Annualised returns, and risk", ["Series", *spans], [])
    yearly = Table("Calendar-year returns", ["Series", *map(str, years)], [])
    for name, levels in series.items():
        whole, first = statistics_of(levels), min(levels)
        level = f"{Decimal(shown(levels[max(levels)])):,}"
        recent = [_return(levels, start, day, launch) for start in starts]
        cumulative.rows.append([name, level, *recent, _marked(whole.total_return, first, launch)])
        rates = [_return(levels, add_months(day, -12 * span), day, launch, span) for span in (3, 5, 10)]
        overall = [_marked(one, first, launch) for one in (whole.yearly_return, whole.volatility, whole.drawdown)]
        annualised.rows.append([name, *rates, *overall])
        yearly.rows.append([name, *(_return(levels, _year_end(year - 1), _year_end(year), launch) for year in years)])
    return [cumulative, annualised, yearly] if years else [cumulative, annualised]
