"""What is in the daily files. docs/client-files.md describes each column."""

import datetime as dt
from collections.abc import Iterable, Sequence
from contextlib import suppress
from operator import itemgetter
from typing import Any

from calculations.engine.errors import CalculationError
from calculations.engine.results import Constituent
from calculations.reports.day import CONSTITUENT_COLUMNS, PublishedDay, current_day
from calculations.reports.explanation import divisor_text
from events.errors import Refusal
from events.toolkit.exports import csv_lines
from governance.clients import coming
from governance.clients.disclosure import Disclosure
from governance.clients.look_through import Holding, LookThrough
from governance.clients.next_day import next_day, published_divisor
from indices.methodology.common import Series
from indices.methodology.phrases import DAY
from indices.models import shown

LEVEL_COLUMNS = ("index", "date", "currency", "return", "level", "full_level", "version", "divisor")
HOLDING_COLUMNS = ("index", "date", "index_currency", *CONSTITUENT_COLUMNS, "divisor")
EVENTS_AHEAD = 90 * DAY


def tabbed(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    return "".join(csv_lines(header, rows, "\t")).encode()


def _event_file(columns: Sequence[str], events: Iterable[coming.Event]) -> bytes:
    return tabbed(columns, ([event.get(column, "") for column in columns] for event in events))


class DayFiles:
    """One index's files for one published day, by the end of their names."""

    def __init__(self, day: PublishedDay) -> None:
        self.index, self.disclosure, self.day = day.index, Disclosure(day.index), day
        self.reports = {currency: day.at_the_close(currency) for currency in day.rules.currencies}
        self._written: dict[str, tuple[Constituent, list[str]]] = {}
        self.next = next_day(day, self.disclosure)
        self.pro_forma: list[Constituent] = []
        self.inside, self.held_inside = LookThrough(day), list[Holding]()
        with suppress(Refusal):  # there is none, or later facts stop the index
            today = day if day.is_current() else current_day(self.index, day.day)
            self.inside = LookThrough(today)
            review, self.pro_forma = self.disclosure.pro_forma(today)
            self.held_inside = self.inside.pro_forma(review, self.pro_forma)
        self.members = {member.security for member in self.reports[day.rules.currency].constituents}
        entering = [*self.pro_forma, *(self.next.holdings[0].members if self.next and self.next.holdings else ())]
        self.with_entrants = self.members | {member.security for member in entering}

    def _cells(self, member: Constituent) -> list[str]:
        """Most members open as they closed, and are written out once."""
        if member.security not in self._written or self._written[member.security][0] != member:
            self._written[member.security] = member, self.day.cells(member)
        return self._written[member.security][1]

    def _holdings(self, date: dt.date, currency: str, members: Iterable[Constituent], *more: str) -> list[list[Any]]:
        first = self.index.code, str(date), currency
        return [[*first, *self._cells(member), *more] for member in members]

    def _divisor(self, currency: str) -> str:
        divisor, factor = (
            self.reports[currency].divisor,
            self.day.behind(currency).splice_factor(Series(currency, "price")),
        )
        return divisor_text(published_divisor(divisor, factor)) if divisor else ""

    def _levels(self) -> bytes:
        rows = []
        for one in self.day.levels:
            divisor = self._divisor(one.currency) if one.return_type == "price" and one.currency in self.reports else ""
            series = one.currency, one.return_type
            rows.append((self.index.code, self.day.day, *series, shown(one.level), one.level, one.version, divisor))
        return tabbed(LEVEL_COLUMNS, rows)

    def _close(self) -> bytes:
        rows = []
        for currency, report in self.reports.items():
            rows += self._holdings(self.day.day, currency, report.constituents, self._divisor(currency))
        return tabbed(HOLDING_COLUMNS, rows)

    def daily(self) -> dict[str, bytes]:
        day = self.day.day
        events = coming.events_after(self.disclosure, self.with_entrants, day, day + EVENTS_AHEAD, self.next)
        events = sorted([*events, *self.inside.events(day, day + EVENTS_AHEAD)], key=itemgetter("date"))
        files = {".SDL": self._levels(), "_close.SDC": self._close(), ".SDE": _event_file(coming.FILE_COLUMNS, events)}
        if self.next and self.next.holdings:
            rows = []
            for currency, return_type, divisor, members in self.next.holdings:
                rows += self._holdings(self.next.day, currency, members, divisor_text(divisor), return_type)
            files["_open.SDC"] = tabbed((*HOLDING_COLUMNS, "return"), rows)
        if self.pro_forma:
            files["_proforma.SDC"] = tabbed(
                HOLDING_COLUMNS, self._holdings(day, self.day.rules.currency, self.pro_forma, "")
            )
        if self.held_inside:
            rows = []
            for component, member in self.held_inside:
                rows += self._holdings(day, self.day.rules.currency, [member], "", component)
            files["_lookthrough.SDC"] = tabbed((*HOLDING_COLUMNS, "component"), rows)
        return files

    def periodic(self) -> dict[str, bytes]:
        """The digest of the week of the next open, and this year's holidays; from October, next year's too."""
        opens = self.day.replay.next_day() or self.day.day
        year, week, weekday = opens.isocalendar()
        week_days = opens - weekday * DAY, opens + (7 - weekday) * DAY
        events = coming.corporate_events(self.disclosure.facts, self.index.code, self.with_entrants, *week_days)
        events = sorted([*events, *self.inside.events(*week_days)], key=itemgetter("date"))
        files = {f"_actions_{year}-W{week:02}.tsv": _event_file((*coming.EVENT_COLUMNS, "component"), events)}
        for year in [opens.year, opens.year + 1] if opens.month >= 10 else [opens.year]:
            with suppress(CalculationError):  # its calendar is not known yet
                holidays = list(coming.holidays(self.disclosure, self.members, year))
                files[f"_holidays_{year}.tsv"] = tabbed(("date", "status"), holidays)
        return files
