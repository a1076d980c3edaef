"""A back-test as DataFrames. Each is put together when it is first asked for."""

import datetime as dt
from collections.abc import Iterable, Sequence
from decimal import Decimal, localcontext
from functools import cached_property
from html import escape

import pandas as pd

from calculations.engine.equity.calculator import EquityCalculator
from calculations.engine.replay import Replay
from calculations.frames.chart import chart
from calculations.frames.weights import weights_over
from calculations.reports.review_table import COLUMNS, ReviewReport
from calculations.reports.statistics import (
    Statistics,
    as_percent,
    statistics_of,
    total_turnover,
    trades_of,
    yearly_turnover,
)
from events.numbers import EXACT, ZERO, counted

_REVIEW_DATES = ("select", "weigh", "effective")


def _dates(days: Iterable[dt.date | None]) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(list(days), name="date").as_unit("us")  # the unit that pandas reads text to


class BacktestResult:
    """What `backtest` gives. In a notebook it shows itself as a chart and statistics."""

    def __init__(self, replay: Replay, replays: Sequence[Replay], doubts: Sequence[str], exact: bool) -> None:
        self._replay, self._replays, self._doubts, self._exact = replay, replays, doubts, exact
        self._rules, self._days = replay.calculator.market.versions.first, replay.days

    def _number(self, value: Decimal) -> Decimal | float:
        return value if self._exact else float(value)

    @cached_property
    def levels(self) -> pd.DataFrame:
        """A row a date, and a column a series, such as "USD/price". Published levels have 14 decimals."""
        columns = {
            str(series): [self._number(levels[day]) if day in levels else None for day in self._days]
            for series, levels in self._replay.output.levels.items()
        }
        return pd.DataFrame(columns, _dates(self._days))

    @cached_property
    def weights(self) -> pd.DataFrame:
        """A row a date, and a column a constituent: its fraction of the index at that close, or 0."""
        calculator, currency = self._replay.calculator, self._rules.currency
        with localcontext(EXACT):
            if isinstance(calculator, EquityCalculator) and not self._exact:
                weights = pd.concat([weights_over(calculator.market, span, currency) for span in calculator.spans])
            else:
                reports = (calculator.at_the_close(day, currency) for day in self._days)
                rows = [{one.security: self._number(one.weight) for one in report.constituents} for report in reports]
                weights = pd.DataFrame(rows, self._days)
        weights = weights.loc[self._days].set_axis(_dates(self._days)).sort_index(axis="columns")
        return weights.where(weights.notna(), self._number(ZERO)).rename_axis(columns="security")

    @cached_property
    def reviews(self) -> pd.DataFrame:
        """A row for each candidate of each review: the outcome, the reason, the weights and the figures behind them."""
        rows = []
        with localcontext(EXACT):
            for name, review in self._replay.output.reviews.items():
                header, table = ReviewReport(outcome := review.outcome()).table()
                dates = {step: getattr(outcome, step) for step in _REVIEW_DATES}
                rows += [dict(zip(header, row, strict=True)) | dates | {"review": name} for row in table]
        names = dict.fromkeys(["review", *_REVIEW_DATES, *COLUMNS, *(name for row in rows for name in row)])
        frame = pd.DataFrame(rows, columns=list(names))
        for name in _REVIEW_DATES:
            frame[name] = _dates(frame[name])
        for name in (name for name in COLUMNS if name.endswith("weight")):
            frame[name] = [self._number(Decimal(cell or 0)) for cell in frame[name]]
        return frame

    @cached_property
    def findings(self) -> pd.DataFrame:
        """What the checks found, here and in the components. Where `holds` is true, a daily close would be held."""
        rows: list[tuple[dt.date | None, str, str, str, str, bool]] = [
            (None, "", "input", "", doubt, False) for doubt in self._doubts
        ]
        rows += sorted(
            (found.day, replay.calculator.market.code, found.check, found.subject, found.message, found.holds)
            for replay in self._replays
            for found in replay.findings()
        )
        frame = pd.DataFrame(rows, columns=["date", "code", "check", "subject", "message", "holds"])
        return frame.assign(date=_dates(frame["date"])).astype({"holds": bool})

    @cached_property
    def statistics(self) -> pd.DataFrame:
        """A row a series, in fractions. Yearly figures need a year of levels, and turnover an equity index."""
        turnover = total_turnover(trades_of(self._replay))
        rows = {
            str(series): [*statistics_of(levels), turnover, yearly_turnover(turnover, levels)]
            for series, levels in self._replay.output.levels.items()
        }
        columns = [*Statistics._fields, "turnover", "yearly_turnover"]
        return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="series"), columns).astype(float)

    def _period(self) -> str:
        return f"{counted(len(self._days), 'day')}, from {self._days[0]} to {self._days[-1]}"

    def __repr__(self) -> str:
        return f"<Back-test of {self._rules.code}: {self._period()}>"

    def _repr_html_(self) -> str:
        lines = {str(series): levels for series, levels in self._replay.output.levels.items()}
        table = self.statistics.rename(columns=lambda name: name.replace("_", " ")).rename_axis(None)
        found = f"{counted(len(self.findings), 'finding')}, of which {self.findings['holds'].sum()} would hold a day"
        return (
            f"<div><p><strong>{escape(self._rules.name)}</strong> ({escape(self._rules.code)}): "
            f"back-tested over {self._period()}</p>{chart(lines)}"
            f"{table.to_html(float_format=as_percent, na_rep='n/a', border=0)}"
            f"<p>{found if len(self.findings) else 'No findings'}.</p></div>"
        )
