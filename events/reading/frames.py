"""A DataFrame as a table, for the same reader as files. A distinct cell becomes text once, and a close never does."""

import datetime as dt
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, cast

import numpy as np
import pandas as pd
from pandas.api.types import is_datetime64_any_dtype, is_float_dtype, is_integer_dtype

from events.errors import Refusal
from events.reading.batch import Batch, Codes, Source
from events.reading.files import add_table
from events.reading.formats.workbook import TYPED, cell_text
from events.reading.headers.advice import why_no_header
from events.reading.headers.choosing import layout_at
from events.reading.headers.layout import Layout, Unclear, heading
from events.reading.headers.matching import matched
from events.reading.headers.wide import wide_layout
from events.reading.kinds import columns_of
from events.reading.options import ReadOptions
from events.reading.sheet import Sheet
from events.reading.table import Table

_NARROW = "holds floats of under 64 bits, which have lost digits. Load it as float64, or convert it and round it"
_AT_THE_EXCHANGE = "which has a time of day. Give the dates at the exchange, as by .dt.tz_convert(its_zone).dt.date"
_TIME_IN_UTC = re.compile(r"\d{4}-\d\d-\d\d[ T](?!00:00)[\d:.]+ ?(Z|UTC|\+00:?00)")
_SAMPLE_ROWS = 5


def _text(value: Any) -> str:
    if isinstance(value, str):
        if _TIME_IN_UTC.fullmatch(value):
            raise ValueError(f"holds {value}, {_AT_THE_EXCHANGE}")
        return value
    if isinstance(value, np.floating) and value.itemsize < 8:
        raise ValueError(_NARROW)
    if isinstance(value, dt.datetime):
        # Midnight in Tokyo is the day before in UTC, so only a midnight is sure to be on the day that was meant.
        if value.time() != dt.time.min:
            raise ValueError(f"holds {value}, {_AT_THE_EXCHANGE}")
        return value.date().isoformat()
    if isinstance(value, float | Decimal) and not math.isfinite(value):
        return str(value)
    if isinstance(value, Decimal):
        return f"{'' if value == int(value) else TYPED}{value:f}"
    return cell_text(value)


def _coded(column: Any) -> tuple[list[str], Codes]:
    """Its distinct cells, and which each row has. Every kind of missing value is an empty cell, at -1."""
    codes, distinct = pd.factorize(column)
    if isinstance(distinct, pd.DatetimeIndex) and distinct.is_normalized:
        distinct = pd.Index(distinct.tz_localize(None).to_numpy("M8[D]").astype(str))
    texts = list(map(str if is_integer_dtype(distinct.dtype) else _text, distinct.tolist()))
    return [*texts, ""] if codes.min(initial=0) < 0 else texts, codes


def _is_numeric(dtype: Any) -> bool:
    return bool(is_float_dtype(dtype) or is_integer_dtype(dtype))


@dataclass
class _Header:
    """What a table asks of its sheet, besides the rows."""

    label: str
    batch: Batch
    layout: Layout
    notes: list[str] = field(default_factory=list)
    separator: str = ","
    passed_over: int = 0


class _FrameTable(Table):
    def __init__(self, frame: pd.DataFrame, header: _Header, options: ReadOptions) -> None:
        self._frame = frame
        super().__init__(cast(Sheet, header), options)

    def _fill(self, chunks: Iterator[Any], cells: dict[str, int]) -> Codes:
        layout, count = self.sheet.layout, len(self._frame)
        for column in (*self.distinct, *self.bulk) if count else ():
            try:
                self._add(column, cells[column])
            except ValueError as error:
                raise Refusal(f"{self.sheet.label}, column {self.headings[column].text}: it {error}.") from None
        return np.arange(1, count + 1, dtype=np.int32).repeat(len(layout.spread) or 1)

    def _add(self, column: str, at: int) -> None:
        """A wide table is read along its rows."""
        layout, frame = self.sheet.layout, self._frame
        if layout.spread and column in layout.spread[0][0]:
            names = [fixed[column] for fixed, _ in layout.spread]
            self.distinct[column].add_coded(names, np.tile(np.arange(len(names), dtype=np.int32), len(frame)))
            return
        is_spread = bool(layout.spread) and column != "date"
        own = frame.iloc[:, [cells[column] for _, cells in layout.spread] if is_spread else [at]]
        types = {dtype.categories.dtype if dtype == "category" else dtype for dtype in set(own.dtypes)}
        if any(is_float_dtype(dtype) and getattr(dtype, "subtype", dtype).itemsize < 8 for dtype in types):
            raise ValueError(_NARROW)
        if column in self.bulk and all(map(_is_numeric, types)):
            self.bulk[column].add_numbers(own.to_numpy(np.float64, na_value=np.nan).ravel(), _text)
            return
        texts, codes = _coded(own.to_numpy(object).ravel() if is_spread else own.iloc[:, 0])
        if column in self.bulk:
            self.bulk[column].add(np.array(texts, object)[codes].tolist())
        else:
            self.distinct[column].add_coded(texts, codes, 1 if is_spread else len(layout.spread) or 1)


def _with_its_index(frame: pd.DataFrame, kind: str) -> pd.DataFrame:
    """Named levels of the index are columns. An index with no name gives the dates, if nothing else does."""
    if named := [name for name in frame.index.names if name is not None and name not in frame.columns]:
        return frame.reset_index(named)
    at = matched(kind, [heading(str(name)).key for name in frame.columns]).get("date")
    has_dates = at is not None and not is_float_dtype(frame.dtypes.iloc[at])  # DAY is a ticker too
    needs_dates = "date" in columns_of(kind) and columns_of(kind)["date"].required
    if needs_dates and not has_dates and frame.index.nlevels == 1 and not is_integer_dtype(frame.index.dtype):
        return frame.reset_index(names="date", allow_duplicates=True)
    return frame


def _with_dates_first(frame: pd.DataFrame) -> pd.DataFrame:
    """Among numbers, one column of timestamps makes a wide table, whatever its name and place."""
    others = [at for at, dtype in enumerate(frame.dtypes) if not _is_numeric(dtype)]
    if len(others) != 1 or not is_datetime64_any_dtype(frame.dtypes.iloc[others[0]]):
        return frame
    order = [*others, *(at for at in range(frame.shape[1]) if at not in others)]
    return frame.iloc[:, order].set_axis(["date", *frame.columns[order[1:]]], axis="columns")


def _layout_of(frame: pd.DataFrame, kind: str, options: ReadOptions) -> Layout:
    header = [_text(name) if isinstance(name, float) else str(name) for name in frame.columns]
    headings = list(map(heading, header))
    if not all(one.text for one in headings):
        raise Unclear("one of its columns has no name")
    if kind == "prices":
        cells = matched(kind, [one.key for one in headings])
        is_tidy = "security" in cells and ("close" in cells or headings[cells["security"]].key == "security")
        if not is_tidy and cells.get("date") == 0 and len(header) > 1:
            return wide_layout(headings, kind, (), options)
    rows = [header, *([str(cell) for cell in row] for row in frame.head(_SAMPLE_ROWS).to_numpy(object))]
    layout = layout_at(rows, (), options)
    if not layout or layout.header_rows > 1:
        raise Unclear(why_no_header([header], (), options)[1])
    return layout


def add_frame(batch: Batch, frame: pd.DataFrame, label: str, options: ReadOptions) -> None:
    """`options` name its kind. Its first row is line 1."""
    assert options.kind
    if frame.columns.nlevels > 1:
        raise Refusal(f"{label}: its columns have several levels. Choose one, as with frame['Close'].")
    if frame.empty and not len(frame.columns):
        return
    frame = _with_its_index(frame, options.kind)
    if options.kind == "prices":
        frame = _with_dates_first(frame)
    try:
        layout = _layout_of(frame, options.kind, options)
    except Unclear as unclear:
        raise Refusal(f"{label}: {unclear}.") from None
    add_table(_FrameTable(frame, _Header(label, batch, layout), options), Source(label))
