"""What is coming, as the API and the client site both give it."""

import datetime as dt
from contextlib import suppress
from operator import itemgetter

from calculations.engine.errors import CalculationError
from calculations.engine.results import Constituent
from calculations.models import HoldingSpan
from calculations.reports.day import PublishedDay, current_day, published_day
from events.errors import NotFound, Refusal
from governance.clients.coming import Event, corporate_events
from governance.clients.disclosure import Disclosure
from governance.clients.look_through import LookThrough
from indices.methodology.phrases import DAY
from indices.models import Index


def looking_ahead(index: Index, date: dt.date | None) -> PublishedDay:
    """By today's facts; or, while those give no level, by the ones that the day was published on."""
    try:
        return current_day(index, date, or_earlier=date is None)
    except CalculationError:
        return published_day(index, date)


def announced_review(disclosure: Disclosure, day: PublishedDay, currency: str | None) -> tuple[str, list[Constituent]]:
    """Its month and its pro-forma; both are empty if there is none."""
    try:
        return disclosure.pro_forma(day, currency)
    except NotFound:
        return "", []


def members_now(code: str) -> set[str]:
    return set(HoldingSpan.objects.filter(index=code, until=None).values_list("security", flat=True))


def events_between(disclosure: Disclosure, since: dt.date | None, until: dt.date | None) -> list[Event]:
    """The actions of members and announced entrants, and announced changes. By default, those still to come."""
    index, members = disclosure.index, members_now(disclosure.index.code)
    if members:
        with suppress(Refusal):
            members |= {one.security for one in disclosure.pro_forma(current_day(index))[1]}
    period = since - DAY if since else disclosure.last, until or dt.date.max
    events = corporate_events(disclosure.facts, index.code, members, *period) if members else []
    if index.kind == "blend" and index.published_through:
        with suppress(Refusal):
            inside = LookThrough(current_day(index), disclosure.insider)
            events = sorted(inside.events(*period), key=itemgetter("date"))
    return events
