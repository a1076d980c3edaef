"""How much securities traded over a window. Values are summed exactly, in integers."""

import datetime as dt
from bisect import bisect_left
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from calculations.engine.facts import ALWAYS
from calculations.engine.figures.sizes import Numbers
from calculations.engine.market.market import Market
from calculations.engine.sums import limbs_of, places_of, sums_of_products
from events.numbers import ZERO
from events.schemas.closes import Closes
from events.schemas.packing import Ints
from events.schemas.prices import CLOSE_PLACES
from indices.methodology.phrases import add_months


class Window(NamedTuple):
    after: dt.date
    through: dt.date


class Total(NamedTuple):
    amount: Decimal
    sessions: int


AddUp = Callable[[Closes, Sequence[str], Sequence[dt.date]], list[Decimal]]  # for listings in one currency


def _cells(closes: Closes, matrix: Ints, listings: Sequence[str], sessions: Sequence[dt.date]) -> Ints:
    """A row for each session, and a column for each listing."""
    return matrix[[closes.row_of.get(day, 0) for day in sessions]].take(closes.columns(listings), axis=1)


class Liquidity:
    def __init__(self, market: Market, day: dt.date) -> None:
        self._market, self._day = market, day

    def _count_days(self, closes: Closes, listings: Sequence[str], sessions: Sequence[dt.date]) -> list[Decimal]:
        return list(map(Decimal, (_cells(closes, closes.volumes, listings, sessions) > 0).sum(axis=0).tolist()))

    def _add_values(self, closes: Closes, listings: Sequence[str], sessions: Sequence[dt.date]) -> list[Decimal]:
        volumes = np.maximum(_cells(closes, closes.volumes, listings, sessions), 0)
        has_trades = volumes.max(axis=1).tolist()
        rates = [
            self._market.fx_to_first(listings[0], day) if is_needed else ZERO
            for day, is_needed in zip(sessions, has_trades, strict=True)
        ]
        places, prices = places_of(rates), _cells(closes, closes.traded, listings, sessions)
        sums = sums_of_products(prices.T, volumes.T, limbs_of(rates, places))
        return [Decimal(total).scaleb(-places - CLOSE_PLACES) for total in sums.tolist()]

    def _of_lineage(self, add_up: AddUp, closes: Closes, security: str, sessions: Sequence[dt.date]) -> Decimal:
        """Before a succession, the trades are its predecessor's."""
        total, listing = ZERO, security
        for succession in self._market.actions.predecessors(security, self._day):
            first = bisect_left(sessions, succession.ex_date)
            if sessions[first:]:
                total += add_up(closes, [listing], sessions[first:])[0]
            listing, sessions = succession.security, sessions[:first]
        return total + add_up(closes, [listing], sessions)[0] if sessions else total

    def _totals(self, add_up: AddUp, securities: Sequence[str], window: Window) -> list[Total]:
        market, closes = self._market, self._market.facts.closes(window.after)
        alike: dict[tuple[str, str], list[str]] = {}
        for security, exchange in zip(securities, market.exchanges_of(securities, self._day), strict=True):
            alike.setdefault((exchange, market.currencies[security]), []).append(security)
        totals: dict[str, Total] = {}
        for (exchange, _), listings in alike.items():
            sessions = market.calendars.sessions(exchange, *window)
            amounts = add_up(closes, listings, sessions) if sessions else [ZERO] * len(listings)
            totals |= {id_: Total(amount, len(sessions)) for id_, amount in zip(listings, amounts, strict=True)}
            for successor in market.actions.successors().intersection(listings):
                totals[successor] = Total(self._of_lineage(add_up, closes, successor, sessions), len(sessions))
        return [totals[security] for security in securities]

    def values_traded(self, securities: Sequence[str], window: Window) -> list[Total]:
        return self._totals(self._add_values, securities, window)

    def daily_values(self, securities: Sequence[str], window: Window) -> Numbers:
        return [value / sessions if sessions else None for value, sessions in self.values_traded(securities, window)]

    def weekly_values(self, securities: Sequence[str], window: Window) -> Numbers:
        days = (window.through - window.after).days
        return [value * 7 / days for value, _ in self.values_traded(securities, window)]

    def days_traded(self, securities: Sequence[str], window: Window) -> Numbers:
        totals = self._totals(self._count_days, securities, window)
        return [days / sessions if sessions else None for days, sessions in totals]

    def lowest_weeks(self, securities: Sequence[str], window: Window) -> Numbers:
        """Of the whole 7-day stretches, counted back from the day, in which the exchange had a session."""
        week = dt.timedelta(7)
        ends = [window.through - back * week for back in range((window.through - window.after) // week)]
        weeks = [self.values_traded(securities, Window(end - week, end)) for end in reversed(ends)]
        return [min((value for value, sessions in own if sessions), default=None) for own in zip(*weeks, strict=True)]

    def months_traded(self, securities: Sequence[str]) -> Numbers:
        """Whole months since the first recorded close."""
        closes, actions = self._market.facts.closes(ALWAYS), self._market.actions
        rows = closes.first_rows[closes.columns(securities)].tolist()
        for at, security in enumerate(securities):
            if security in actions.successors():
                earlier = closes.columns(one.security for one in actions.predecessors(security, self._day))
                rows[at] = min(filter(None, [rows[at], *closes.first_rows[earlier].tolist()]), default=0)
        months = {row: _whole_months(closes.dates[row], self._day) for row in set(rows) if row}
        return [months.get(row) for row in rows]


def _whole_months(first: dt.date, day: dt.date) -> Decimal:
    months = (day.year - first.year) * 12 + day.month - first.month
    return Decimal(months - 1 if add_months(day, -months) < first else months)
