"""Closes. One event holds a day's batch in columns: a row per close would be 80 times slower to record."""

import datetime as dt
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from events.numbers import EXACT
from events.schemas.packing import Ints, deflated, inflated, packed, unpacked
from events.schemas.payloads import Compact, Number, Payload, event
from events.schemas.rows import Row, SecurityId, Whole

CLOSE_PLACES = 6
NO_CLOSE = 0
NO_VOLUME = -1
PACKED_VERSION = 2
PACKED_FROM = 200  # closes. Fewer, as in a correction, stay readable
_MILLIONTH = Decimal(1).scaleb(-CLOSE_PLACES)


def from_millionths(close: int) -> Decimal:
    return EXACT.multiply(close, _MILLIONTH)


@dataclass(frozen=True, kw_only=True)
class Close(Row):
    """One close as files and reports show it. The log holds closes as `PricesRecorded`."""

    KIND = "prices"
    KEY = ("date", "security")

    date: dt.date
    security: SecurityId
    close: Number
    volume: Whole | None = None


def _pack(prices: "PricesRecorded") -> dict[str, Any] | None:
    """Volumes are stored plus one, so that none is 0."""
    roster = "\n".join(prices.securities)
    if len(prices.securities) < PACKED_FROM or roster.count("\n") >= len(prices.securities):
        return None
    values = {"date": prices.date.isoformat(), "securities": deflated(roster), "replaces": prices.replaces}
    columns = {"close_millionths": packed(np.array(prices.close_millionths, np.int64))}
    if prices.volumes is not None:
        columns["volumes"] = packed(np.array(prices.volumes, np.int64) - NO_VOLUME)
    return values | columns


def packed_columns(values: dict[str, Any], with_volumes: bool = True) -> tuple[str, Ints, Ints | None]:
    """The securities, a line each; their closes; and their volumes."""
    roster, closes = inflated(values["securities"]), unpacked(values["close_millionths"])
    volumes = unpacked(values["volumes"]) + NO_VOLUME if with_volumes and "volumes" in values else None
    if len(closes) != roster.count("\n") + 1 or (volumes is not None and len(volumes) != len(closes)):
        raise ValueError("its columns differ in length")
    return roster, closes, volumes


def _unpack(values: dict[str, Any]) -> "PricesRecorded":
    roster, closes, volumes = packed_columns(values)
    securities = roster.split("\n")
    listed = None if volumes is None else volumes.tolist()
    return PricesRecorded(
        dt.date.fromisoformat(values["date"]), securities, closes.tolist(), listed, values["replaces"]
    )


@event("prices.recorded", compact=Compact(PACKED_VERSION, _pack, _unpack))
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
