"""From a table to closes."""

import datetime as dt
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from events.numbers import counted
from events.reading.batch import PriceTable, Source, Stated
from events.reading.price_warnings import warnings_about
from events.reading.table import Table
from events.schemas.packing import Ints


def _numbers(table: Table, column: str, units: str) -> Ints:
    bulk = table.bulk[column]
    return bulk.finish(table.style(bulk.evidence), units, partial(table.complain, column))


def _stated_currencies(table: Table, names: list[object], days: list[object], kept: np.ndarray) -> list[Stated]:
    """What the file says of each security's currency: by a sign, in the header or in a column."""
    signs = table.bulk["close"].signs()
    if sign := table.headings["close"].sign:
        signs[sign] = np.flatnonzero(kept).tolist()
    if column := table.distinct.get("currency"):
        signs |= {
            cell.strip(): np.flatnonzero(kept & (column.codes == code)).tolist()
            for cell, code in column.items()
            if cell.strip()
        }
    codes, found = table.distinct["security"].codes, []
    for sign, rows in signs.items():
        for row in np.array(rows, np.int64)[np.unique(codes[rows], return_index=True)[1]].tolist():
            name, day = names[codes[row]], days[table.distinct["date"].codes[row]]
            if isinstance(name, str) and isinstance(day, dt.date):
                found.append(Stated(table.place(row), name, day, sign))
    return found


def read_prices(table: Table, source: Source) -> int:
    batch, securities, dated = table.sheet.batch, table.distinct["security"], table.distinct["date"]
    days, names = table.parsed("date", True)[0], table.parsed("security", True)[0]
    closes = _numbers(table, "close", "")
    volumes = _numbers(table, "volume", "kmb") if "volume" in table.bulk else None
    table.complain(
        "close",
        np.flatnonzero(closes == 0).tolist(),
        "0",
        "must be above zero, at six decimals; leave it empty if there was no trade",
    )
    distinct_days = [day.toordinal() if isinstance(day, dt.date) else 0 for day in days]
    ordinals = np.array(distinct_days, np.int32).take(dated.codes)
    kept = (closes > 0) & (ordinals > 0)
    if None in names:
        kept &= np.array([name is not None for name in names])[securities.codes]
    batch.stated += _stated_currencies(table, names, days, kept)
    for warning in warnings_about(table, closes if kept.all() else closes[kept], set(distinct_days) - {0}):
        table.warn(warning)
    if coarse := [row for row in table.bulk["close"].coarsely_rounded if kept[row]]:
        batch.warnings.append(
            f"{table.place(min(coarse))}: closes are kept to six decimals, which loses part of "
            f"{counted(len(coarse), 'close')} in this file. Quote such a security in a smaller unit, or for a lot."
        )
    if (given := table.options.security) and given not in names:
        table.warn(f"it names its own securities, so --security {given} is not used")
    series = table.distinct.get("series")
    columns: list[Any] = [table.lines, ordinals, securities.codes, closes, volumes, series.codes if series else None]
    if not kept.all():
        table.sheet.notes.append(f"{len(kept) - int(kept.sum()):,} rows with no close left out")
        columns = [None if column is None else column[kept] for column in columns]
    read = PriceTable(table.sheet.label, source, [str(name) for name in names], *columns)
    batch.prices.append(replace(read, series_names=list(series or ()), by_ticker=table.names_tickers))
    return int(np.count_nonzero(kept))
