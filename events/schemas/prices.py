"""Closes. One event holds a day's batch in columns: a row per close would be 80 times slower to record."""

import datetime as dt
from dataclasses import dataclass
from decimal import Decimal

from events.numbers import EXACT
from events.schemas.payloads import Number, Payload, event
from events.schemas.rows import Row, SecurityId, Whole

CLOSE_PLACES = 6
NO_CLOSE = 0
NO_VOLUME = -1


def from_millionths(close: int) -> Decimal:
    return Decimal(close).scaleb(-CLOSE_PLACES, EXACT)


@dataclass(frozen=True, kw_only=True)
class Close(Row):
    """One close as files and reports show it. The log holds closes as `PricesRecorded`."""

    KIND = "prices"
    KEY = ("date", "security")

    date: dt.date
    security: SecurityId
    close: Number
    volume: Whole | None = None


@event("prices.recorded")
@dataclass(frozen=True)
class PricesRecorded(Payload):
    """111.62 is 111620000 millionths. A volume of -1 is none. With `replaces`, these supersede earlier closes."""

    date: dt.date
    securities: list[str]
    close_millionths: list[int]
    volumes: list[int] | None = None
    replaces: bool = False

    def about(self) -> dt.date:
        return self.date


@event("prices.withdrawn")
@dataclass(frozen=True)
class PricesWithdrawn(Payload):
    date: dt.date
    securities: list[str]

    def about(self) -> dt.date:
        return self.date


PRICE_EVENTS = (PricesRecorded.TYPE, PricesWithdrawn.TYPE)
