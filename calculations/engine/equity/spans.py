import datetime as dt
from bisect import bisect_left
from dataclasses import dataclass, field
from decimal import Decimal

from calculations.engine.equity.basket import Shares, Values
from calculations.engine.equity.divisors import Adjusted
from calculations.engine.equity.opening import Opening
from calculations.engine.market.market import Market
from calculations.engine.state import Owed, PendingReview
from indices.methodology.equity import Equity


@dataclass
class Span:
    """Consecutive days with the same holdings and divisors. `opening` is that of the first."""

    days: list[dt.date]
    rules: Equity
    index_shares: Shares
    members: list[str]  # sorted, and the same list for as long as they stay
    currencies: set[str]  # theirs
    opening: Opening
    adjusted: Adjusted
    values: Values
    dividends: dict[dt.date, list[Owed]] = field(default_factory=dict)
    hidden: set[dt.date] = field(default_factory=set)  # a parent's days that are not on a sub-index's calendar

    entrants: set[str] = field(default_factory=set)  # who joined at the opening, by a review or a decision
    reviews: tuple[PendingReview, ...] = ()  # those under way at the last close

    def day_before(self, day: dt.date) -> dt.date:
        at = bisect_left(self.days, day)
        return self.days[at - 1] if at else self.opening.previous


def opening_price(market: Market, span: Span, security: str, day: dt.date) -> Decimal:
    """The previous price, adjusted for the actions of `day`."""
    if day == span.days[0] and security in span.opening.prices:
        return span.opening.prices[security]
    return market.prices.price(security, span.day_before(day))
