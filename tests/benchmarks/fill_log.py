"""Gives the demo 10,000 more securities with a year of closes, and an index of 500 of them. Then lengthens its log to
a million events: nine in ten are ticks, and the rest are facts."""

import datetime as dt
import sys
from decimal import Decimal
from pathlib import Path

import django
import exchange_calendars
from django.core.management import call_command

django.setup()

from events import log  # noqa: E402
from events.schemas.market import InterestRate  # noqa: E402
from events.schemas.rows import Recorded  # noqa: E402
from events.schemas.ticks import FxTick, TicksRecorded  # noqa: E402
from indices.models import Index  # noqa: E402
from tests.benchmarks.workload import Workload  # noqa: E402

DAYS = 260
last = Index.objects.get(code="G100").published_through
sessions = exchange_calendars.get_calendar("XNYS", start=last - dt.timedelta(500), end=last).sessions
workload = Workload(10_000, DAYS, sessions[-DAYS])
files = workload.write_the_rest(
    Path(sys.argv[1]) / "large", code="LARGE", selection="{rank: {by: market_cap, count: 500}}"
)
call_command("record", files, workload.write_prices(files.parent / "prices.csv"))

START, ORIGIN = dt.datetime(2020, 1, 1, tzinfo=dt.UTC), log.Origin("feed", "api")

rates = (
    InterestRate(date=START.date() - dt.timedelta(n // 100), name=f"rate-{n % 100}", rate=Decimal("0.01"))
    for n in range(100_000)
)
log.append_all((ORIGIN, Recorded([rate])) for rate in rates)
ticks = (FxTick("EUR", "USD", START + dt.timedelta(seconds=n), Decimal("1.1")) for n in range(900_000))
log.append_all((ORIGIN, TicksRecorded([], [tick])) for tick in ticks)
