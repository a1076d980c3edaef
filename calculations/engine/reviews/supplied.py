"""A portfolio that was weighted elsewhere."""

import datetime as dt
from collections.abc import Sequence
from decimal import Decimal

from calculations.engine.market.adjustments import Ratio, shares_after
from calculations.engine.market.market import Market
from events.numbers import ZERO
from events.schemas.actions import MULTIPLYING
from events.schemas.decisions import PortfolioRow
from indices.schemas import Verdict


def _value(market: Market, row: PortfolioRow, listing: str, day: dt.date) -> Decimal:
    """Shares of a security that has been succeeded are exchanged for those of `listing`, which has the day's price."""
    shares, held = row.shares or ZERO, row.security
    while held != listing and (succession := market.actions.removal(held, day)):
        new, old = Ratio.of(succession)
        shares, held = shares * new / old, succession.other or listing
        for action in market.actions.since_close(held, succession.ex_date, day):
            if action.action in MULTIPLYING:
                shares = shares_after(shares, action)
    return shares * market.unit_values([listing], day)[listing]


class Supplied:
    def __init__(self, rows: Sequence[PortfolioRow]) -> None:
        self._rows = [row for row in rows if row.weight or row.shares]
        self.chosen = [row.security for row in self._rows]

    def verdicts(self) -> list[Verdict]:
        return [Verdict(security, True, "is in the supplied portfolio", {}) for security in self.chosen]

    def sizes(self, market: Market, day: dt.date) -> dict[str, Decimal]:
        """Those of the securities that have not ended, or of their successors. Only their proportions matter."""
        sizes: dict[str, Decimal] = {}
        for row in self._rows:
            if not market.actions.removal(security := market.actions.successor(row.security, day), day):
                size = row.weight or _value(market, row, security, day)
                sizes[security] = sizes.get(security, ZERO) + size
        return sizes
