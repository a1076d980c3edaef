"""Indicative levels. The engine closes the day as if the newest ticks were its closes, and nothing is kept."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal, localcontext
from typing import NamedTuple
from zoneinfo import ZoneInfo

from django.utils import timezone

from calculations.engine.equity.calculator import EquityCalculator, EquityState
from calculations.engine.market.calendars import days_between
from calculations.engine.market.market import Market
from calculations.engine.replay import replay
from calculations.facts.drafted import DraftFacts
from calculations.replays.resuming import progress_of, resume
from events.errors import NotFound
from events.numbers import EXACT
from events.reading.values.cells import millionths
from events.schemas.market import FxQuote
from events.schemas.payloads import Payload
from events.schemas.prices import PricesRecorded
from events.schemas.rows import Recorded
from events.tables import ticks
from indices.methodology.common import Series
from indices.methodology.phrases import DAY
from indices.models import Index

AFTER_THE_CLOSE = dt.timedelta(minutes=10)


class Hours(NamedTuple):
    opens: dt.datetime
    closes: dt.datetime


@dataclass
class Session:
    """The day that an index is trading, and the members that it opened with."""

    day: dt.date
    hours: Hours
    members: list[str]
    state: EquityState
    market: Market


@dataclass
class Live:
    session: Session
    status: str  # before_open, open or closed
    levels: dict[Series, Decimal]
    traded: int
    as_of: dt.datetime | None


def trading_hours(market: Market, members: Iterable[str], day: dt.date) -> Hours:
    """From the first member exchange's open to ten minutes after the last one's close."""
    times, hours = market.versions.on(day).times, []
    for exchange in set(market.exchanges_of(members, day)):
        if market.calendars.expects_closes(exchange, day):
            year = market.facts.calendar(exchange, day.year)
            usual = (year.zone, year.opens, year.closes) if year else (None, None, None)
            zone = ZoneInfo(usual[0] or times.zone)
            opens = dt.datetime.combine(day, usual[1] or dt.time.min, zone)
            closes = dt.datetime.combine(day, usual[2] or times.close_time, zone)
            hours.append(Hours(opens - DAY if opens >= closes else opens, closes))
    if not hours:
        midnight = dt.datetime.combine(day, dt.time.min, ZoneInfo(times.zone))
        hours = [Hours(midnight, market.calendars.closes_at(market.versions.on(day), day))]
    return Hours(
        min(one.opens for one in hours).astimezone(dt.UTC),
        max(one.closes for one in hours).astimezone(dt.UTC) + AFTER_THE_CLOSE,
    )


def session_of(index: Index) -> Session:
    """The next calculation day; or a later one, if ticks show that it has opened while closes are still to come."""
    if index.kind != "equity" or not index.published_through:
        raise NotFound("Live levels are for equity indices that have a published close.")
    result = resume(progress_of(index.code)).replay(index.published_through)
    calculator, state, day = result.calculator, result.state, result.next_day()
    if day is None or not isinstance(calculator, EquityCalculator) or not isinstance(state, EquityState):
        raise NotFound(f"{index.code} has no next calculation day.")
    market, held = calculator.market, state.composition.holdings.index_shares
    if (newest := ticks.last_time()) and newest.date() >= day:
        recent = days_between(max(day, newest.date() - 5 * DAY), newest.date() + DAY)
        later = [
            d
            for d in recent
            if calculator.portfolio.publishes(state.composition, d) and trading_hours(market, held, d).opens <= newest
        ]
        day = max([day, *later])
    with localcontext(EXACT):
        eve = calculator.portfolio.advanced(state.composition, day - DAY)
        members = list(calculator.portfolio.open(eve, day)[0].holdings.index_shares)
    return Session(day, trading_hours(market, members, day), members, state, market)


def live(index: Index) -> Live:
    """The levels are as calculated: after a splice, the caller scales them as it does closes."""
    session, now = session_of(index), timezone.now()
    day, rules = session.day, session.market.versions.on(session.day)
    newest = ticks.newest_between(set(session.members), *session.hours)
    traded = {security: tick.value for security, tick in newest.items() if not tick.pair}
    changes: list[Payload] = (
        [PricesRecorded(day, list(traded), list(map(millionths, traded.values())))] if traded else []
    )
    sources = {rules.fx_source(currency) for currency in rules.currencies}
    quotes = [
        FxQuote(date=day, base=t.pair[0], quote=t.pair[1], rate=t.value, source=s)
        for t in newest.values()
        if t.pair
        for s in sources
    ]
    result = replay(DraftFacts([*changes, Recorded(quotes)]), index.code, day, session.state, without_closes=True)
    status = "before_open" if now < session.hours.opens else "open" if now <= session.hours.closes else "closed"
    levels = {series: days[day] for series, days in result.output.levels.items() if day in days}
    return Live(session, status, levels, len(traded), max((tick.time for tick in newest.values()), default=None))
