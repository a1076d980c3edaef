"""Fictional ticks for the demo."""

import datetime as dt
import random
from collections.abc import Iterator
from decimal import Decimal, localcontext

from django.utils import timezone

from calculations.reports.live import session_of
from events.errors import Refusal
from events.log import Origin
from events.models import Event
from events.numbers import EXACT, rounded
from events.schemas.currencies import major_unit
from events.schemas.ticks import FxTick, PriceTick, TicksRecorded
from events.tables.ticks import last_time, record_ticks
from indices.models import Index


def feed(index: Index) -> Iterator[int]:
    """Record a batch at each turn. Outside trading hours the ticks are stamped within the index's next session."""
    if not Event.objects.filter(position=1, actor="demo").exists():
        raise Refusal("Made-up ticks are only for an installation that was started with `demo`.")
    session, chance = session_of(index), random.Random()
    market, rules, closed = session.market, session.market.versions.on(session.day), session.state.day
    foreign = {major_unit(market.currency_of(security))[0] for security in session.members} - {rules.currency}
    with localcontext(EXACT):
        prices = dict(zip(session.members, market.prices.on(session.members, session.day), strict=True))
        rates = {currency: market.fx.rate(currency, rules.currency, closed, rules.fx_source()) for currency in foreign}
    time = max(session.hours.opens, last_time() or session.hours.opens)
    while True:
        now = timezone.now()
        if now < session.hours.opens:
            raise Refusal(f"{index.code} does not open until {session.hours.opens:%Y-%m-%d %H:%M} UTC.")
        time = now if now <= session.hours.closes else min(time + dt.timedelta(seconds=1), session.hours.closes)
        prices = {id_: rounded(price * Decimal(chance.gauss(1, 0.001)), 4) for id_, price in prices.items()}
        rates = {currency: rounded(rate * Decimal(chance.gauss(1, 0.0002)), 8) for currency, rate in rates.items()}
        fx = [FxTick(currency, rules.currency, time, rate) for currency, rate in rates.items()]
        ticks = TicksRecorded([PriceTick(security, time, price) for security, price in prices.items()], fx)
        yield record_ticks(ticks, Origin("demo", "shell", "Fictional ticks"))
