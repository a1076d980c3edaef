"""Comparing a batch's closes with each other and with the log, a day of arrays at a time."""

import datetime as dt
from bisect import bisect_left
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from events.numbers import plain
from events.progress import tracked
from events.reading.batch import SHOWN, Codes, Place, PriceTable, Source
from events.reading.price_warnings import ADJUSTED
from events.recording.directory import Directory
from events.recording.plan import Plan
from events.schemas.actions import Action
from events.schemas.closes import Closes, Columns, DayCloses
from events.schemas.packing import Ints
from events.schemas.payloads import Payload
from events.schemas.prices import NO_CLOSE, NO_VOLUME, PricesRecorded, from_millionths

_UNKNOWN, _AMBIGUOUS = -1, -2
_DAYS_AT_ONCE = 100
_EARLIEST_ZONE = dt.timedelta(hours=14)


class _Day(NamedTuple):
    """The closes of one date from all the files, by security."""

    date: dt.date
    tables: Codes
    lines: Codes
    codes: Codes
    closes: Ints
    volumes: Ints

    def only(self, which: np.ndarray) -> "_Day":
        return _Day(self.date, *(column[which] for column in self[1:]))


@lru_cache(1000)
def _all(value: int, count: int) -> np.ndarray:
    """Read-only, and taking no room."""
    return np.broadcast_to(np.int64(value), count)


def _with_permanent_ids(table: PriceTable, directory: Directory, ids: Columns, skip: bool, plan: Plan) -> PriceTable:
    def code_of(name: str, row: int) -> int:
        try:
            security = directory.resolve(name, dt.date.fromordinal(table.days[row]), table.by_ticker)
        except ValueError as error:
            plan.problems.cell(Place(table.label, int(table.lines[row])), "security", name, str(error))
            return _AMBIGUOUS
        return _UNKNOWN if security is None else ids.number(security)

    if all(directory.is_id(name) and not directory.depends_on_date(name, table.by_ticker) for name in table.securities):
        return replace(table, codes=np.array(list(map(ids.number, table.securities)), np.int32).take(table.codes))
    some_row = np.zeros(len(table.securities), np.int32)
    some_row[table.codes] = np.arange(len(table.codes), dtype=np.int32)
    codes = np.array(list(map(code_of, table.securities, some_row.tolist())), np.int32)[table.codes]
    tickers = np.array([directory.depends_on_date(name, table.by_ticker) for name in table.securities])
    for row in np.flatnonzero(tickers[table.codes]).tolist():
        codes[row] = code_of(table.securities[table.codes[row]], row)
    unknown = np.flatnonzero(codes == _UNKNOWN)
    if skip:
        plan.counts["prices"]["skipped"] += len(unknown)
    else:
        for row in unknown[np.sort(np.unique(table.codes[unknown], return_index=True)[1])].tolist():
            place, name = Place(table.label, int(table.lines[row])), table.securities[table.codes[row]]
            plan.problems.cell(place, "security", name, directory.why_unknown(name))
    return replace(table, codes=codes)


class PricePlanner:
    def __init__(
        self,
        tables: list[PriceTable],
        directory: Directory,
        skipping: Collection[Source],
        plan: Plan,
    ) -> None:
        ids = Columns()
        self.plan, self._codes = plan, ids.of
        self.tables = [
            _with_permanent_ids(table, directory, ids, table.source in skipping, plan)
            for table in tables
            if len(table.days)
        ]
        self.ids = np.array(list(ids.of), object)
        self.rank = np.argsort(np.argsort(self.ids))
        self.rows_on: dict[int, list[tuple[int, Codes | slice]]] = {}
        for number, table in enumerate(self.tables):
            order = self._in_order(table)
            if not len(days := table.days if order is None else table.days[order]):
                continue
            starts = [0, *(np.flatnonzero(days[1:] != days[:-1]) + 1).tolist(), len(days)]
            for start, end in pairwise(starts):
                rows = slice(start, end) if order is None else order[start:end]
                self.rows_on.setdefault(int(days[start]), []).append((number, rows))

    def _in_order(self, table: PriceTable) -> Codes | None:
        """Its rows of known securities, by date and then by security. None if that is all of them, as they are."""
        if not len(self.ids):
            return np.zeros(0, np.int32)
        keys = table.days * np.int64(len(self.ids))
        keys += self.rank.astype(np.int32).take(table.codes, mode="clip")
        if table.codes.min() >= 0 and (keys[1:] >= keys[:-1]).all():
            return None
        order = np.argsort(keys, kind="stable").astype(np.int32)
        return order[table.codes[order] >= 0]

    def compare(self) -> None:
        """Count the outcomes. What is to be recorded stays in arrays until its events are asked for."""
        self._to_record = list(self._changes(self.plan))
        self.plan.makers.append(self._events)
        rosters: dict[bytes, str] = {}
        for day, _ in self._to_record:
            if (key := day.codes.tobytes()) not in rosters:
                rosters[key] = "\n".join(self.ids[day.codes].tolist())
            self.plan.closes.append(DayCloses(0, day.date, rosters[key], day.closes, day.volumes))

    def warn_if_in_the_future(self) -> None:
        """No day is published for its sake, but a mistyped year leaves the day that was meant without a close."""
        last = max(self.rows_on, default=0)
        if last > (self.plan.known.now() + _EARLIEST_ZONE).toordinal():
            number, rows = self.rows_on[last][0]
            place = Place(self.tables[number].label, int(self.tables[number].lines[rows][0]))
            self.plan.warnings.append(f"{place}: {dt.date.fromordinal(last)} is in the future. Is the date mistyped?")

    def warn_if_adjusted(self) -> None:
        """Closes that do not jump at a split have had it taken out already."""
        days = sorted(self.rows_on)
        if len(days) < 2:
            return
        period = dt.date.fromordinal(days[1]), dt.date.fromordinal(days[-1])
        for split in {
            *self.plan.known.splits(*period),
            *(row for row, _ in self.plan.changed(Action) if row.action == "split"),
        }:
            at, code, ratio = (
                bisect_left(days, split.ex_date.toordinal()),
                self._codes.get(split.security),
                (split.old or 1) / (split.new or 1),
            )
            around = (
                [self._close_of(code, ordinal) for ordinal in days[at - 1 : at + 1]] if at and code is not None else []
            )
            should_move = not 0.7 < ratio < 1.4
            stays_level = len(around) == 2 and all(around) and 0.87 < around[1] / around[0] < 1.15
            if should_move and stays_level:
                self.plan.warnings.append(
                    f"The closes of {split.security} do not move at its split of {split.ex_date}, "
                    f"so they look adjusted. {ADJUSTED}."
                )

    def _close_of(self, code: int, ordinal: int) -> int:
        found = (
            self.tables[number].closes[rows][self.tables[number].codes[rows] == code]
            for number, rows in self.rows_on[ordinal]
        )
        return next((int(closes[0]) for closes in found if len(closes)), NO_CLOSE)

    def _events(self) -> Iterator[tuple[Source, Payload]]:
        for day, replaces in tracked(self._to_record, "Recording closes", "days"):
            numbers = np.unique(day.tables).tolist() if len(self.tables) > 1 else [0]
            for number in numbers:
                own = day.only(day.tables == number) if len(numbers) > 1 else day
                volumes = own.volumes.tolist() if (own.volumes != NO_VOLUME).any() else None
                securities = self.ids[own.codes].tolist()
                payload = PricesRecorded(day.date, securities, own.closes.tolist(), volumes, replaces)
                yield self.tables[number].source, payload

    def _changes(self, plan: Plan) -> Iterator[tuple[_Day, bool]]:
        in_order = sorted(self.rows_on)
        for start in range(0, len(in_order), _DAYS_AT_ONCE):
            ordinals = in_order[start : start + _DAYS_AT_ONCE]
            days = [self._gather(ordinal) for ordinal in ordinals]
            recorded = plan.known.closes_on([day.date for day in days])
            columns = recorded.columns(self.ids)
            for day in days:
                yield from self._against_log(day, recorded, columns[day.codes], plan)

    def _gather(self, ordinal: int) -> _Day:
        parts = []
        for number, rows in self.rows_on[ordinal]:
            table = self.tables[number]
            closes = table.closes[rows]
            volumes = _all(NO_VOLUME, len(closes)) if table.volumes is None else table.volumes[rows]
            parts.append((_all(number, len(closes)), table.lines[rows], table.codes[rows], closes, volumes))
        date = dt.date.fromordinal(ordinal)
        day = _Day(date, *(map(np.concatenate, zip(*parts, strict=True)) if parts[1:] else parts[0]))
        if not parts[1:] and not np.count_nonzero(day.codes[1:] == day.codes[:-1]):
            return day
        return self._without_repeats(day.only(np.lexsort((-day.volumes, self.rank[day.codes]))), self.plan)

    def _without_repeats(self, day: _Day, plan: Plan) -> _Day:
        again = np.flatnonzero(day.codes[1:] == day.codes[:-1]) + 1
        if not len(again):
            return day
        other_volume = (day.volumes[again] != day.volumes[again - 1]) & (day.volumes[again] != NO_VOLUME)
        clashes = again[(day.closes[again] != day.closes[again - 1]) | other_volume]
        plan.counts["prices"].update(repeated=len(again) - len(clashes), contradictory=len(clashes))
        for at in clashes.tolist():
            plan.problems.add(
                f"{self._place(day, at)}: {self._describe(day, at)} contradicts "
                f"{self._place(day, at - 1)}: {self._describe(day, at - 1)}."
            )
        return day.only(np.delete(np.arange(len(day.codes)), again))

    def _against_log(self, day: _Day, recorded: Closes, columns: Ints, plan: Plan) -> Iterator[tuple[_Day, bool]]:
        row = recorded.row_of.get(day.date, 0)
        if not row:
            plan.counts["prices"]["new"] += len(day.codes)
            yield day, False
            return
        old = day._replace(closes=recorded.traded[row, columns], volumes=recorded.volumes[row, columns])
        day = day._replace(volumes=np.where(day.volumes == NO_VOLUME, old.volumes, day.volumes))
        new = old.closes == NO_CLOSE
        changed = ~new & ((day.closes != old.closes) | (day.volumes != old.volumes))
        differs = changed & ((day.closes != old.closes) | (old.volumes != NO_VOLUME))
        counts = plan.counts["prices"]
        counts.update(new=int((new | (changed & ~differs)).sum()), repeated=int((~new & ~changed).sum()))
        at_fault = np.flatnonzero(differs).tolist()
        worth_showing = at_fault[:SHOWN] if plan.total("corrected", "contradictory") < 100 else []
        for at in worth_showing:
            position = recorded.position_of(self.ids[day.codes[at]], day.date)
            plan.differs("prices", self._place(day, at), self._describe(day, at), self._describe(old, at), position)
        counts["corrected" if plan.correct else "contradictory"] += len(at_fault) - len(worth_showing)
        if not plan.correct:
            plan.problems.count += len(at_fault) - len(worth_showing)
        yield from ((day.only(which), replaces) for which, replaces in ((new, False), (changed, True)) if which.any())

    def _place(self, day: _Day, at: int) -> Place:
        table, line = self.tables[day.tables[at]], int(day.lines[at])
        if table.series is None:
            return Place(table.label, line)
        return Place(
            f"{table.label}, series {table.series_names[table.series[np.searchsorted(table.lines, line)]]}", line
        )

    def _describe(self, day: _Day, at: int) -> str:
        volume = f" on volume {day.volumes[at]}" if day.volumes[at] != NO_VOLUME else ""
        return (
            f"{self.ids[day.codes[at]]} closed at {plain(from_millionths(int(day.closes[at])))}{volume} on {day.date}"
        )
