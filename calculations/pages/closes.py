"""A security's closes, day by day."""

import datetime as dt
from collections.abc import Iterator, Sequence
from typing import Any

from django.db.models import Max
from django.http import HttpRequest, HttpResponseBase

from calculations.engine.market.calendars import Calendars, days_between
from calculations.facts.stored import StoredFacts
from calculations.pages.day import aligned
from calculations.reports.holders import holdings_of
from events.numbers import plain
from events.schemas.access import OPERATIONS, STAFF
from events.schemas.decisions import Incident
from events.schemas.market import Security
from events.tables import facts
from events.tables.instruments import instrument
from events.tables.listing import tidy_table
from events.tables.price_history import PriceHistory, Quote
from events.toolkit.forms import DateField, LedgerForm
from events.toolkit.pages import csv_download, event_links, page, roles_of
from events.toolkit.panels import Badge, Button, Figure, Form, Link, Page, Table
from events.words import spoken
from indices.methodology.phrases import DAY
from indices.models import Index

PAGE = 100


class ClosesPeriod(LedgerForm):
    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.fields = {name: DateField(label=name.capitalize(), required=False) for name in ("from", "to")}


def days_back(history: PriceHistory, since: dt.date = dt.date.min, until: dt.date = dt.date.max) -> Iterator[dt.date]:
    """Newest first: its days with a close, and its exchange's sessions with none, for as long as an index holds it."""
    if not history.days:
        return
    holders = Index.objects.filter(code__in=holdings_of(history.security).values("index"))
    last = max(history.days[-1], holders.aggregate(last=Max("published_through"))["last"] or dt.date.min)
    calendars, listings = Calendars(StoredFacts()), facts.recorded(Security, subject=history.security)
    for day in reversed(days_between(max(since, history.days[0]) - DAY, min(until, last))):
        exchange = next((row for row in reversed(listings) if row.day <= day), listings[0]).exchange
        if day in history.events or calendars.expects_closes(exchange, day):
            yield day


def _story(versions: list[Quote], carried: tuple[dt.date, Quote] | None) -> list[Any]:
    """Why a day's close is not simply the one that first came."""
    now = versions[-1].close if versions else None
    earlier = [plain(one.close) for one in versions[:-1] if one.close and one.close != now]
    words: list[Any] = []
    if earlier:
        words += [Badge("corrected" if now else "withdrawn", "warn"), f"was {', then '.join(earlier)}"]
    if carried:
        words += [Badge("carried", "warn"), "from", carried[0]]
    return words


def closes_table(
    request: HttpRequest, history: PriceHistory, days: Sequence[dt.date], title: str, **more: Any
) -> Table:
    security, found = history.security, dict(history.versions(days, volumes=True))
    incidents = facts.recorded(Incident, subject=security)
    overrides = {row.date: row for row in incidents if row.incident == "price_override"}
    figure = aligned(own[-1].close for own in found.values())
    may_correct = OPERATIONS in roles_of(request)
    last, rows = history.latest(min(days) - DAY) if days else None, []
    for day in sorted(days):
        versions = found.get(day, [])
        quote = versions[-1] if versions and versions[-1].close else None
        carried, last = (None, (day, quote)) if quote else (last, last)
        story, events = _story(versions, carried), [one.position for one in versions]
        if carried:
            events.append(carried[1].position)
        if override := overrides.get(day):
            story += [Badge("override", "warn"), f"by {spoken(override.price_source)}"]
            events.append(override.position)
        volume = Figure(f"{quote.volume:,}" if quote and quote.volume is not None else "")
        mend = Link.to("Correct" if quote else "Enter", "entry", "price", security=security, date=day)
        row = [day, figure(quote.close if quote else None), volume, story, event_links(request, events)]
        rows.append([*row, mend] if may_correct else row)
    columns = ["Date", "Close", "Volume", "Note", "Events", *([""] if may_correct else [])]
    return Table(
        title, columns, rows[::-1], "There is no close here. Closes come from a prices file or a feed.", **more
    )


@page(*STAFF)
def closes_page(request: HttpRequest, id: str) -> Page | HttpResponseBase:
    listed, form = instrument(id), ClosesPeriod(request.GET)
    panels: list[Any] = [Form("", form, [Button("Show", "")], "get")]
    if form.is_valid():
        since, until = form.cleaned_data["from"], form.cleaned_data["to"]
        if request.GET.get("format") == "csv":
            return csv_download(f"{id}-closes.csv".replace("/", "-"), *tidy_table("prices", id, since, until, None))
        history = PriceHistory(id)
        coming = days_back(history, since or dt.date.min, until or dt.date.max)
        days = [day for _, day in zip(range(PAGE), coming, strict=False)]
        period = {"from": since, "to": until}
        links = [Link.to("CSV", "security_closes", id, **period, format="csv")]
        if earlier := next(coming, None):
            links.insert(0, Link.to("Earlier", "security_closes", id, **period | {"to": earlier}))
        note = "As traded. On a day with none, an index carries the last close, adjusted for any action since."
        panels.append(closes_table(request, history, days, f"Closes, {listed.currency}", note=note, links=links))
    return Page(f"{id}: closes", panels, listed.name, links=[Link.security(id)])
