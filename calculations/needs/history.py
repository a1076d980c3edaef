"""The closes and volumes that figures look back on."""

import datetime as dt
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from calculations.engine.market.calendars import next_open
from calculations.engine.market.market import Market
from calculations.needs.market import Period, check_calendars, check_pair
from calculations.needs.report import Lacks, some
from events.schemas.prices import NO_VOLUME
from indices.methodology.equity import Equity
from indices.methodology.formulas import LIQUIDITY_FIELDS, OF_HISTORY, parse_formula
from indices.methodology.phrases import DAY, add_months


class Window(NamedTuple):
    function: str
    lengths: tuple[int, ...]

    def __str__(self) -> str:
        return f"{self.function}({', '.join(map(str, self.lengths))})"

    def start(self, market: Market, exchange: str, day: dt.date) -> dt.date:
        """The last date on which a first close leaves the window whole."""

        def is_session(date: dt.date) -> bool:
            return market.calendars.expects_closes(exchange, date)

        if self.function == "volatility":
            day += DAY
            for _ in range(self.lengths[0] + 1):
                day = next_open(day, is_session, -DAY)
            return day
        after = add_months(day, -sum(self.lengths))
        return after if self.function == "price_return" else next_open(after, is_session)


def _windows(rules: Equity) -> Iterator[Window]:
    rank, limits = rules.selection.rank, rules.weighting.limits if rules.weighting else []
    for measure in (*rules.selection.screens, *([rank.measure] if rank else [])):
        if measure.months:
            yield Window(measure.field, (measure.months,))
    bounds = (bound for limit in limits for bound in (limit.min, limit.max) if bound)
    for formula in (*rules.figures.values(), *bounds):
        for node in parse_formula(formula).walk():
            if node.kind in OF_HISTORY:
                yield Window(node.kind, tuple(int(operand.value or 0) for operand in node.operands))


def _check_volumes(market: Market, window: Window, securities: Sequence[str], period: Period, lacks: Lacks) -> None:
    closes = market.facts.closes()
    volumes = closes.volumes[closes.row_at(period.first - DAY) + 1 : closes.row_at(period.last) + 1]
    given = (volumes[:, closes.columns(securities)] != NO_VOLUME).any(axis=0)
    if without := [security for security, has_one in zip(securities, given, strict=True) if not has_one]:
        lacks.add("prices", f"{window} needs volume from {period.first} to {period.last}: none for {some(without)}.")


def check_history(market: Market, rules: Equity, securities: Sequence[str], day: dt.date, lacks: Lacks) -> None:
    closes = market.facts.closes()
    exchanges = dict(zip(securities, market.exchanges_of(securities, day), strict=True))
    had_close = closes.first_rows[closes.columns(securities)].tolist()
    firsts = {id_: closes.dates[row] if row else dt.date.max for id_, row in zip(securities, had_close, strict=True)}
    for window in dict.fromkeys(_windows(rules)):
        starts = {exchange: window.start(market, exchange, day) for exchange in set(exchanges.values())}
        if not starts:
            what = "volumes" if window.function in LIQUIDITY_FIELDS else "history"
            lacks.add("prices", f"{window} needs {what} from about {window.start(market, 'weekdays', day)}.")
            continue
        period = Period(min(starts.values()), day)
        if window.function == "dividend_yield":
            if not market.actions.all(period.first).where("action", "dividend").between(period.first - DAY, day):
                lacks.add("actions", f"{window} needs dividends from {period.first} to {day}, and there are none.")
            continue
        check_calendars(market, starts, period, lacks)
        if short := [security for security in securities if firsts[security] > starts[exchanges[security]]]:
            lacks.add("prices", f"{window} on {day} needs closes from {period.first}: too few for {some(short)}.")
        if window.function in LIQUIDITY_FIELDS:
            _check_volumes(market, window, securities, period, lacks)
        if window.function in LIQUIDITY_FIELDS and window.function != "days_traded":
            for currency in sorted({market.currencies[security] for security in securities}):
                first = min(firsts[id_] for id_ in securities if market.currencies[id_] == currency)
                check_pair(
                    market, rules, currency, rules.currency, Period(min(max(first, period.first), day), day), lacks
                )
