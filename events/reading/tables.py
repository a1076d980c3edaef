"""From a tidy table to facts."""

import datetime as dt
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from events.errors import Refusal
from events.reading.batch import Batch, Given, Place, PriceTable, ReadOptions, Source
from events.reading.cells import READERS, kept_to_precision, millionths
from events.reading.kinds import FILE_KINDS, columns_of
from events.schemas.market import Attribute
from events.schemas.prices import NO_VOLUME, Close
from events.schemas.rows import BadValue


def _kind(header: list[str], label: str, options: ReadOptions) -> str:
    fitting = [
        kind
        for kind in ([options.kind] if options.kind else FILE_KINDS)
        if all(name in header for name, spec in columns_of(kind).items() if spec.required)
        and (kind == "attributes" or set(header) <= set(columns_of(kind)))
    ]
    fitting = [kind for kind in fitting if kind != "attributes" or options.kind or Path(label).name.startswith(kind)]
    if not fitting:
        raise Refusal(f"{label}, line 1: the columns {', '.join(header)} are no known kind of table.")
    return fitting[0]


def read_table(
    lines: Iterator[tuple[int, list[str]]], label: str, source: Source, options: ReadOptions, batch: Batch
) -> None:
    header = next(lines, (1, []))[1]
    kind = _kind(header, label, options)
    specs, closes = columns_of(kind), []
    for line, cells in lines:
        place = Place(label, line)
        values: dict[str, Any] = {}
        if len(cells) != len(header):
            batch.problems.add(f"{place}: {len(cells)} cells under {len(header)} columns")
            continue
        row, before = dict(zip(header, cells, strict=True)), batch.problems.count
        for name, spec in specs.items():
            try:
                if row.get(name):
                    values[name] = kept_to_precision(kind, name, READERS[spec.holds](row[name]))
                elif spec.required:
                    raise ValueError("is empty")
                if name == "close":
                    millionths(values[name])
            except ValueError as error:
                batch.problems.cell(place, name, row[name], str(error))
        if batch.problems.count > before:
            continue
        if kind == "attributes":
            extra = [(name, value) for name, value in row.items() if name not in specs and value]
            batch.rows += [Given(Attribute(**values, name=n, value=v), place, source) for n, v in extra]
        elif isinstance(fact := FILE_KINDS[kind](**values), Close):
            closes.append((line, fact))
        else:
            try:
                fact.check()
                batch.rows.append(Given(fact, place, source))
            except BadValue as error:
                batch.problems.cell(place, error.column, row.get(error.column, ""), str(error))
    if closes:
        batch.prices.append(price_table(label, source, closes))
    batch.notes.append(f"{label}: {kind}")


def price_table(label: str, source: Source, closes: list[tuple[int, Close]]) -> PriceTable:
    securities = {security: code for code, security in enumerate({close.security for _, close in closes})}
    return PriceTable(
        label,
        source,
        list(securities),
        lines=np.array([line for line, _ in closes], np.int32),
        days=np.array([dt.date.toordinal(close.date) for _, close in closes], np.int32),
        codes=np.array([securities[close.security] for _, close in closes], np.int32),
        closes=np.array([millionths(close.close) for _, close in closes], np.int64),
        volumes=np.array([NO_VOLUME if close.volume is None else close.volume for _, close in closes], np.int64),
    )
