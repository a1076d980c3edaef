"""Routes that look ahead. Each goes through `Disclosure`."""

import datetime as dt
from typing import Any, ClassVar

from django.http import HttpResponseBase
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from calculations.api.days import ConstituentShape, DayListQuery, constituent_items
from calculations.reports import live
from calculations.reports.day import current_day
from calculations.reports.schedule import coming_dates
from events.errors import NotFound, Refusal
from events.tables.grants import role_of
from events.toolkit.pages import LOG_READERS
from events.toolkit.routes import PeriodQuery, Shape, decimal_text, described, text
from governance.clients import ahead
from governance.clients.coming import EVENT_COLUMNS
from governance.clients.disclosure import Disclosure
from governance.clients.live import live_levels
from governance.clients.look_through import LookThrough
from indices.api.catalogue import IndexRoute
from indices.methodology.phrases import add_months
from indices.models import shown

LONGEST_SCHEDULE = 120  # months
EVENT_FIELDS = (*EVENT_COLUMNS, "component")


class DisclosingRoute(IndexRoute):
    def disclosure(self, code: str) -> Disclosure:
        return Disclosure(self.index(code), insider=role_of(self.request.user) in LOG_READERS)

    def period(self) -> tuple[dict[str, Any], dt.date | None, dt.date | None]:
        query = self.checked(PeriodQuery)
        since, until = (
            day and min(max(day, dt.date(1900, 1, 1)), dt.date(2150, 1, 1))
            for day in (query.get("from"), query.get("to"))
        )
        return query, since, until


class ProFormaShape(ConstituentShape):
    review = text(help_text="Its month.")


class LookThroughShape(ProFormaShape):
    component = text(allow_null=True, help_text="The index that holds it.")


class ProFormaLookThrough(DisclosingRoute):
    @described("pro_forma_look_through", [LookThroughShape], DayListQuery)
    def get(self, request: Request, code: str) -> HttpResponseBase:
        """A blend's pro-forma, as the stocks and contracts of its components. Empty for any other kind of index."""
        disclosure, query = self.disclosure(code), self.checked(DayListQuery)
        day = ahead.looking_ahead(disclosure.index, query.get("date"))
        review, sources = ahead.announced_review(disclosure, day, query.get("currency"))
        items = [
            item | {"review": review, "component": component or None}
            for component, member in LookThrough(day, disclosure.insider).pro_forma(review, sources)
            for item in constituent_items(day, [member])
        ]
        return self.short_listing(LookThroughShape, query, items)


class ProForma(DisclosingRoute):
    @described("pro_forma", [ProFormaShape], DayListQuery)
    def get(self, request: Request, code: str) -> HttpResponseBase:
        """The coming review's frozen shares at a close. Empty unless a review is announced and not yet in effect."""
        disclosure, query = self.disclosure(code), self.checked(DayListQuery)
        day = ahead.looking_ahead(disclosure.index, query.get("date"))
        review, members = ahead.announced_review(disclosure, day, query.get("currency"))
        return self.short_listing(
            ProFormaShape, query, [item | {"review": review} for item in constituent_items(day, members)]
        )


class CorporateEvent(Shape):
    keywords: ClassVar = {name: lambda: text(allow_null=True) for name in EVENT_FIELDS}
    figures = ("date", "new", "old", "amount", "price", "pay_date", "withholding")


class CorporateEvents(DisclosingRoute):
    @described("corporate_events", [CorporateEvent], PeriodQuery)
    def get(self, request: Request, code: str) -> HttpResponseBase:
        """The actions of members and announced entrants, and announced changes. By default, those still to come."""
        disclosure = self.disclosure(code)
        query, since, until = self.period()
        events = ahead.events_between(disclosure, since, until)
        items = [{name: event.get(name) or None for name in EVENT_FIELDS} for event in events]
        return self.short_listing(CorporateEvent, query, items)


class ScheduleShape(Shape):
    review = text(help_text="Its month.")
    event = serializers.ChoiceField(["review", "share_update", "iwf_update"])
    select = serializers.DateField(allow_null=True)
    weigh = serializers.DateField(allow_null=True)
    announce = serializers.DateField(allow_null=True)
    effective = serializers.DateField(help_text="It takes effect after this close.")


class Schedule(DisclosingRoute):
    @described("schedule", [ScheduleShape], PeriodQuery)
    def get(self, request: Request, code: str) -> HttpResponseBase:
        """The dates of coming reviews and scheduled updates: ten years at most, and as far as calendars are known."""
        disclosure = self.disclosure(code)
        query, since, until = self.period()
        until = until and min(until, add_months(since or max(disclosure.last, dt.date(1900, 1, 1)), LONGEST_SCHEDULE))
        found = coming_dates(disclosure.index, since, until, disclosure.facts)
        return self.short_listing(ScheduleShape, query, [entry._asdict() for entry in found.entries])


class LiveLevel(Shape):
    currency = text()
    level = decimal_text()
    keywords: ClassVar = {"return": text}


class LiveShape(Shape):
    date = serializers.DateField()
    status = serializers.ChoiceField(["before_open", "open", "closed"])
    opens = serializers.DateTimeField()
    closes = serializers.DateTimeField()
    as_of = serializers.DateTimeField(allow_null=True, help_text="The newest tick that counts.")
    level = decimal_text(help_text="That of the index's first series.")
    levels = LiveLevel(many=True)


class LiveQuery(Shape):
    precision = serializers.ChoiceField(["published", "full"], required=False)


def _is_withheld(found: live.Live, disclosure: Disclosure) -> bool:
    """Before the open, live levels rest on an opening that this client may not be shown yet."""
    if found.status != "before_open":
        return False
    return not disclosure.shows_open(current_day(disclosure.index, or_earlier=True), found.session.day)


class Live(DisclosingRoute):
    @described("live", LiveShape, LiveQuery)
    def get(self, request: Request, code: str) -> Response:
        """Indicative levels of an equity index. They are never restated, and never enter the closing record."""
        disclosure, full = self.disclosure(code), self.checked(LiveQuery).get("precision") == "full"
        try:
            found = live_levels(disclosure.index)
        except Refusal:
            if disclosure.insider:
                raise
            found = None  # the cause may name a security that is yet to be announced
        if not found or not found.levels or _is_withheld(found, disclosure):
            raise NotFound("This index has no live level at the moment.")
        levels = [
            {"currency": s.currency, "return": s.return_type, "level": shown(level, full)}
            for s, level in found.levels.items()
        ]
        times = {
            "date": found.session.day,
            "status": found.status,
            **found.session.hours._asdict(),
            "as_of": found.as_of,
        }
        return Response({**times, "level": levels[0]["level"], "levels": levels})
