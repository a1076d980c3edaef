"""A portfolio that was weighted elsewhere."""

import datetime as dt
from collections.abc import Sequence
from decimal import Decimal

from calculations.engine.market.market import Market
from events.numbers import ZERO
from events.schemas.decisions import PortfolioRow
from indices.schemas import Verdict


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
                size = row.weight or (row.shares or ZERO) * market.unit_values([row.security], day)[row.security]
                sizes[security] = sizes.get(security, ZERO) + size
        return sizes
