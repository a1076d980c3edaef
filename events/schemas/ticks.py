"""Intraday prices and FX rates. They feed indicative levels only, and never a close."""

import datetime as dt
from dataclasses import dataclass

from events.schemas.payloads import Number, Payload, event


@dataclass(frozen=True)
class PriceTick:
    security: str
    time: dt.datetime
    price: Number


@dataclass(frozen=True)
class FxTick:
    base: str
    quote: str
    time: dt.datetime
    rate: Number


@event("ticks.recorded")
@dataclass(frozen=True)
class TicksRecorded(Payload):
    prices: list[PriceTick]
    fx: list[FxTick]

    def about(self) -> dt.date:
        return max([*(tick.time for tick in self.prices), *(tick.time for tick in self.fx)]).astimezone(dt.UTC).date()
