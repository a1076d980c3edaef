"""The figures that screens and ranks look at. A new field is one method and one line in `_FIELDS`."""

import datetime as dt
from bisect import bisect_left
from collections.abc import Callable
from decimal import Decimal
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from calculations.engine.facts import ALWAYS
from calculations.engine.market.calendars import days_between
from calculations.engine.market.market import Market
from events.numbers import ZERO
from events.schemas.prices import CLOSE_PLACES
from indices.methodology.equity import Measure
from indices.methodology.phrases import DAY, add_months

Figure = Decimal | str | None


class Window(NamedTuple):
    after: dt.date
    through: dt.date


class Measures:
    """Figures as of one close, in the index's first currency. None means that the security has no such figure."""

    def __init__(self, market: Market, day: dt.date) -> None:
        self.market, self.day = market, day
        self._sessions: dict[tuple[str, Window], list[dt.date]] = {}

    def of(self, security: str, measure: Measure) -> Figure:
        calculate = _FIELDS.get(measure.field)
        if calculate is None:
            return self.market.field(security, measure.field, self.day)
        months = measure.months or 0
        backs = range(months, -1, -1) if measure.each_month else (months, 0)
        bounds = pairwise(add_months(self.day, -n) for n in backs)
        windows = self._weeks(security, months) if measure.each_week else [Window(*pair) for pair in bounds]
        figures = [calculate(self, security, window) for window in windows]
        return None if None in figures else min((figure for figure in figures if figure is not None), default=None)

    def _weeks(self, security: str, months: int) -> list[Window]:
        """The whole 7-day stretches, counted back from the day, in which its exchange had a session."""
        count = (self.day - add_months(self.day, -months)).days // 7
        weeks = (Window(self.day - 7 * (n + 1) * DAY, self.day - 7 * n * DAY) for n in reversed(range(count)))
        return [week for week in weeks if self._trades(security, week)[1]]

    def is_live(self, security: str) -> bool:
        market = self.market
        has_a_price = market.prices.last_close(security, self.day) or market.actions.succession_to(security, self.day)
        return bool(has_a_price) and not market.actions.removal(security, self.day)

    def company(self, security: str) -> str:
        return self.market.field(security, "company", self.day) or security

    @cached_property
    def _listings(self) -> dict[str, list[str]]:
        listings: dict[str, list[str]] = {}
        for security in self.market.currencies:
            listings.setdefault(self.company(security), []).append(security)
        return listings

    def listing_cap(self, security: str) -> Decimal | None:
        market = self.market
        count = market.shares.outstanding(security, self.day) if self.is_live(security) else None
        return count and count * market.prices.price(security, self.day) * market.fx_to_first(security, self.day)

    def market_cap(self, security: str, window: Window) -> Decimal | None:
        caps = [cap for listing in self._listings[self.company(security)] if (cap := self.listing_cap(listing))]
        return sum(caps, ZERO) if caps else None

    def float_cap(self, security: str, window: Window | None = None) -> Decimal | None:
        cap = self.listing_cap(security)
        return cap and cap * self.market.shares.iwf(security, self.day)

    def _trades(self, security: str, window: Window) -> tuple[list[tuple[dt.date, str, int]], int]:
        """Close × volume, in millionths, for each session with a trade; and the number of sessions."""
        [exchange] = self.market.exchanges_of([security], self.day)
        if (exchange, window) not in self._sessions:
            days = days_between(*window)
            self._sessions[exchange, window] = [day for day in days if self.market.calendars.is_open(exchange, day)]
        sessions, closes = self._sessions[exchange, window], self.market.facts.closes(window.after)
        listings = [security] * len(sessions)
        for succession in self.market.actions.predecessors(security, self.day):
            earlier = bisect_left(sessions, succession.ex_date)
            listings[:earlier] = [succession.security] * earlier
        cells = [closes.row_of.get(day, 0) for day in sessions], closes.columns(listings)
        traded = zip(sessions, listings, closes.traded[cells].tolist(), closes.volumes[cells].tolist(), strict=True)
        return [(day, listing, close * volume) for day, listing, close, volume in traded if volume > 0], len(sessions)

    def _value_traded(self, security: str, window: Window) -> tuple[Decimal, int]:
        trades, sessions = self._trades(security, window)
        total = sum((value * self.market.fx_to_first(listing, day) for day, listing, value in trades), ZERO)
        return total.scaleb(-CLOSE_PLACES), sessions

    def daily_value(self, security: str, window: Window) -> Decimal | None:
        total, sessions = self._value_traded(security, window)
        return total / sessions if sessions else None

    def weekly_value(self, security: str, window: Window) -> Decimal | None:
        return self._value_traded(security, window)[0] * 7 / (window.through - window.after).days

    def days_traded(self, security: str, window: Window) -> Decimal | None:
        trades, sessions = self._trades(security, window)
        return Decimal(len(trades)) / sessions if sessions else None

    def float_turnover(self, security: str, window: Window) -> Decimal | None:
        cap = self.float_cap(security)
        return cap and self._value_traded(security, window)[0] / cap

    def months_traded(self, security: str, window: Window) -> Decimal | None:
        """Whole months since the first recorded close."""
        closes = self.market.facts.closes(ALWAYS)
        listings = [security, *(one.security for one in self.market.actions.predecessors(security, self.day))]
        rows = closes.traded[:, closes.columns(listings)].nonzero()[0]
        if not rows.size:
            return None
        first = closes.dates[rows[0]]
        months = (self.day.year - first.year) * 12 + self.day.month - first.month
        if add_months(self.day, -months) < first:
            months -= 1
        return Decimal(months)


_FIELDS: dict[str, Callable[[Measures, str, Window], Decimal | None]] = {
    "market_cap": Measures.market_cap,
    "float_cap": Measures.float_cap,
    "daily_value": Measures.daily_value,
    "weekly_value": Measures.weekly_value,
    "days_traded": Measures.days_traded,
    "float_turnover": Measures.float_turnover,
    "months_traded": Measures.months_traded,
}
