"""Lengthens the demo's log to a million events: nine in ten are ticks, and the rest are facts."""

import datetime as dt
from decimal import Decimal

import django

django.setup()

from events import log  # noqa: E402
from events.schemas.market import InterestRate  # noqa: E402
from events.schemas.rows import Recorded  # noqa: E402
from events.schemas.ticks import FxTick, TicksRecorded  # noqa: E402

START, ORIGIN = dt.datetime(2020, 1, 1, tzinfo=dt.UTC), log.Origin("feed", "api")

rates = (
    InterestRate(date=START.date() - dt.timedelta(n // 100), name=f"rate-{n % 100}", rate=Decimal("0.01"))
    for n in range(100_000)
)
log.append_all((ORIGIN, Recorded([rate])) for rate in rates)
ticks = (FxTick("EUR", "USD", START + dt.timedelta(seconds=n), Decimal("1.1")) for n in range(900_000))
log.append_all((ORIGIN, TicksRecorded([], [tick])) for tick in ticks)
