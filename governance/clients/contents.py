"""What is in the daily files. docs/client-files.md describes each column."""

import datetime as dt
from collections.abc import Iterable, Sequence
from typing import Any

from calculations.engine.errors import CalculationError
from calculations.engine.results import Constituent
from calculations.reports.day import CONSTITUENT_COLUMNS, PublishedDay, current_day
from calculations.reports.explanation import divisor_text
from events.errors import NotFound, Refusal
from events.toolkit.exports import csv_lines
from governance.clients import coming
from governance.clients.disclosure import Disclosure
from indices.methodology.common import Series
from indices.methodology.phrases import DAY
from indices.models import shown

LEVEL_COLUMNS = ("index", "date", "currency", "return", "level", "full_level", "version", "divisor")
HOLDING_COLUMNS = ("index", "date", "index_currency", *CONSTITUENT_COLUMNS, "divisor")
EVENTS_AHEAD = 90 * DAY


def _tabbed(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    return "".join(csv_lines(header, rows, "\t")).encode()


class DayFiles:
    """One index's files for one published day, by the end of their names."""

    def __init__(self, day: PublishedDay) -> None:
        self.index, self.disclosure, self.day = day.index, Disclosure(day.index), day
        self._behind = {currency: day.behind(currency) for currency in day.rules.currencies}
        self.reports = {currency: own.report(currency) for currency, own in self._behind.items()}
        self.members = [member.security for member in self.reports[self.day.rules.currency].constituents]

    def _holdings(
        self, day: PublishedDay, date: dt.date, currency: str, members: Iterable[Constituent], divisor: str
    ) -> list[list[Any]]:
        return [[self.index.code, date, currency, *day.cells(member), divisor] for member in members]

    def _divisor(self, currency: str) -> str:
        divisor, factor = (
            self.reports[currency].divisor,
            self._behind[currency].splice_factor(Series(currency, "price")),
        )
        return divisor_text(coming.published_divisor(divisor, factor)) if divisor else ""

    def _next_day(self) -> dict[str, bytes]:
        try:
            day = self.day if self.day.is_current() else current_day(self.index, self.day.day)
        except Refusal:  # later facts took the day away, or stop the index
            return {}
        files, opens = {}, coming.next_open(day, self.disclosure)
        if opens:
            rows = (
                row
                for one in opens
                for row in self._holdings(day, one.day, one.currency, one.members, divisor_text(one.divisor))
            )
            files["_open.SDC"] = _tabbed(HOLDING_COLUMNS, rows)
        try:
            frozen = self.disclosure.pro_forma(day)[1]
        except NotFound:
            return files
        return files | {
            "_proforma.SDC": _tabbed(HOLDING_COLUMNS, self._holdings(day, day.day, day.rules.currency, frozen, ""))
        }

    def daily(self) -> dict[str, bytes]:
        day, code, divisors = (
            self.day,
            self.index.code,
            {currency: self._divisor(currency) for currency in self.reports},
        )
        levels = (
            (
                code,
                day.day,
                one.currency,
                one.return_type,
                shown(one.level),
                one.level,
                one.version,
                divisors.get(one.currency) if one.return_type == "price" else "",
            )
            for one in day.levels
        )
        held = (
            row
            for c, report in self.reports.items()
            for row in self._holdings(day, day.day, c, report.constituents, divisors[c])
        )
        events = coming.corporate_events(self.disclosure, self.members, day.day, day.day + EVENTS_AHEAD)
        return {
            ".SDL": _tabbed(LEVEL_COLUMNS, levels),
            "_close.SDC": _tabbed(HOLDING_COLUMNS, held),
            ".SDE": _tabbed(coming.EVENT_COLUMNS, events),
            **self._next_day(),
        }

    def periodic(self) -> dict[str, bytes]:
        """The digest of the week of the next open, and this year's holidays; from October, next year's too."""
        opens = self.day.replay.next_day() or self.day.day
        (year, week, weekday), files = opens.isocalendar(), {}
        events = coming.corporate_events(
            self.disclosure, self.members, opens - weekday * DAY, opens + (7 - weekday) * DAY
        )
        files[f"_actions_{year}-W{week:02}.tsv"] = _tabbed(coming.EVENT_COLUMNS, events)
        last_year = opens.year + 1 if opens.month >= 10 else opens.year
        for year in range(opens.year, last_year + 1):
            try:
                files[f"_holidays_{year}.tsv"] = _tabbed(
                    ("date", "status"), list(coming.holidays(self.disclosure, self.members, year))
                )
            except CalculationError:
                continue  # its calendar is not known yet
        return files
