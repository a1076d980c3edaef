"""What a check looks at: some securities over some days. They may be members, entrants, or the rows of a file."""

import datetime as dt
from bisect import bisect_left
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from math import inf

import numpy as np
from numpy.typing import NDArray

from calculations.engine.errors import CalculationError
from calculations.engine.market.market import Market
from events.numbers import ZERO
from events.schemas.actions import Action
from events.schemas.prices import CLOSE_PLACES
from indices.methodology.common import Checks, Uses

MARGIN = 0.999  # on a limit. Floats only narrow the search, and their rounding must hide no finding


@dataclass
class Scope:
    market: Market
    limits: Checks
    uses: Uses
    securities: Sequence[str]  # sorted
    previous: dt.date
    days: Sequence[dt.date]
    opening_prices: Mapping[tuple[dt.date, str], Decimal] = field(default_factory=dict)  # where an index set them
    records_after: dt.date | None = None  # for share counts and tax rates; by default, `previous`

    @cached_property
    def _columns(self) -> dict[str, int]:
        return {security: at for at, security in enumerate(self.securities)}

    def column(self, security: str) -> int | None:
        return self._columns.get(security)

    def day_of(self, date: dt.date) -> dt.date:
        """The first of the days on which a fact of this date counts."""
        return self.days[bisect_left(self.days, date)]

    def day_before(self, day: dt.date) -> dt.date:
        at = bisect_left(self.days, day)
        return self.days[at - 1] if at else self.previous

    @cached_property
    def rough_closes(self) -> NDArray[np.float64]:
        """The latest closes, unadjusted: a row for `previous`, then one for each day. 0 where none is loaded."""
        prices = self.market.prices
        rows = [prices.closes.row_at(day) for day in (self.previous, *self.days)]
        return prices.closes.latest[rows].take(prices.columns(self.securities), axis=1) / 10.0**CLOSE_PLACES

    def _by_day(self, actions: Iterable[Action]) -> dict[tuple[dt.date, str], list[Action]]:
        found: dict[tuple[dt.date, str], list[Action]] = {}
        for action in actions:
            if action.security in self._columns:
                day = self.day_of(self.market.actions.applied_on(action))
                found.setdefault((day, action.security), []).append(action)
        return found

    @cached_property
    def capital_changes(self) -> dict[tuple[dt.date, str], list[Action]]:
        return self._by_day(self.market.actions.due(self.previous, self.days[-1]))

    @cached_property
    def dividends(self) -> dict[tuple[dt.date, str], list[Action]]:
        return self._by_day(self.market.actions.dividends_due(self.previous, self.days[-1]))

    @cached_property
    def rough_yields(self) -> dict[tuple[dt.date, str], float]:
        """The dividends in use, over the close before. Infinite where that takes more than a division."""
        found = {}
        for (day, security), own in self.dividends.items() if self.uses.dividends else ():
            close = self.rough_closes.item(bisect_left(self.days, day), self._columns[security])
            is_plain = close > 0 and (day, security) not in self.capital_changes
            paid = 0.0
            for dividend in own:
                paid += inf if dividend.currency else float(dividend.amount or 0)
            found[day, security] = paid / close if is_plain else inf
        return found

    def close(self, security: str, day: dt.date) -> Decimal | None:
        """Its close, if that is newer than the day before."""
        last = self.market.prices.last_close(security, day)
        return last.close if last and last.date > self.day_before(day) else None

    def price_after(self, actions: Collection[Action], security: str, day: dt.date) -> Decimal | None:
        """The price of the day before, adjusted for these actions. None if the facts give no such price."""
        try:
            price = self.market.prices.price(security, self.day_before(day))
            for action in actions:
                price = self.market.prices.after(action, price)
        except CalculationError:
            return None
        return price

    def opening_price(self, security: str, day: dt.date) -> Decimal | None:
        own = self.capital_changes.get((day, security), ())
        is_as_set = not any(action.is_unpriced_spin_off for action in own)  # else the index may have left it as it was
        if is_as_set and (day, security) in self.opening_prices:
            return self.opening_prices[day, security]
        return self.price_after(own, security, day)

    def cash(self, actions: Iterable[Action]) -> Decimal:
        """What they pay on a share, in its own currency. One with no FX rate yet cannot be judged."""
        market = self.market
        try:
            return sum((market.prices.cash_in(one, market.currency_of(one.security)) for one in actions), ZERO)
        except CalculationError:
            return ZERO
