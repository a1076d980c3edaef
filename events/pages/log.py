"""The event browser. It has no form that writes."""

import json
from collections.abc import Sequence
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.http import FileResponse, HttpRequest

from events.errors import Refusal
from events.models import Event
from events.numbers import plain
from events.schemas.payloads import SCHEMAS, decode
from events.schemas.prices import NO_VOLUME, PricesRecorded, from_millionths
from events.schemas.rows import Rows
from events.storage import originals
from events.tables.search import EventFilter
from events.toolkit.forms import DateField, LedgerForm
from events.toolkit.pages import LOG_READERS, event_links, page
from events.toolkit.panels import Button, Figure, Form, Link, Page, Pairs, Panel, Table, Text

PAGE_SIZE = 50
MOST_ROWS = 2000


class SearchForm(LedgerForm):
    type = forms.ChoiceField(required=False, choices=lambda: [("", "any"), *((name, name) for name in sorted(SCHEMAS))])
    actor = forms.CharField(required=False)
    security = forms.CharField(required=False)
    index = forms.CharField(required=False)
    about_from = DateField(required=False)
    about_to = DateField(required=False)
    recorded_from = DateField(required=False)
    recorded_to = DateField(required=False)


def event_table(request: HttpRequest, title: str, events: QuerySet[Event], note: str = "") -> Table:
    """Newest first, paged by position, since counting a long log is slow."""
    before = request.GET.get("before", "")
    if before.isdecimal() and len(before) < 19:
        events = events.filter(position__lt=int(before))
    positions = list(events.order_by("-position").values_list("position", flat=True)[: PAGE_SIZE + 1])
    found = Event.objects.filter(position__in=positions[:PAGE_SIZE]).defer("payload").order_by("-position")
    rows = [
        (
            Link.to(f"#{e.position}", "event", e.position),
            e.type,
            e.date,
            e.recorded_at,
            e.actor,
            e.channel,
            e.source_name,
            e.reason[:120],
        )
        for e in found
    ]
    links = []
    if len(positions) > PAGE_SIZE:
        query = request.GET.copy()
        query["before"] = str(positions[PAGE_SIZE - 1])
        links.append(Link("Older", f"?{query.urlencode()}"))
    columns = ("Event", "Type", "About", "Recorded", "Actor", "Channel", "File", "Reason")
    return Table(title, columns, rows, "No event matches.", links=links, note=note)


@page(*LOG_READERS)
def browse(request: HttpRequest) -> Page:
    form = SearchForm(request.GET)
    found = EventFilter(**form.cleaned_data).apply(Event.objects.all()) if form.is_valid() else Event.objects.none()
    return Page("Event log", [Form("", form, [Button("Search", "")], "get"), event_table(request, "", found)])


def rows_table(title: str, rows: Sequence[Any]) -> Table:
    cells = [row.cells() for row in rows[:MOST_ROWS]]
    used = [at for at, column in enumerate(zip(*cells, strict=True)) if any(column)]
    note = f"The first {MOST_ROWS:,} of {len(rows):,}." if len(rows) > MOST_ROWS else ""
    return Table(title, [rows[0].columns()[at] for at in used], [[row[at] for at in used] for row in cells], note=note)


def _contents(event: Event) -> Panel:
    payload = decode(event.entry())
    if isinstance(payload, PricesRecorded):
        volumes = payload.volumes or [NO_VOLUME] * len(payload.securities)
        rows = [
            (security, Figure(plain(from_millionths(close))), Figure("" if volume == NO_VOLUME else f"{volume:,}"))
            for security, close, volume in zip(payload.securities, payload.close_millionths, volumes, strict=True)
        ]
        note = f"The first {MOST_ROWS:,} of {len(rows):,}." if len(rows) > MOST_ROWS else ""
        return Table(
            "Corrected closes" if payload.replaces else "Closes",
            ("Security", "Close", "Volume"),
            rows[:MOST_ROWS],
            note=note,
        )
    if isinstance(payload, Rows):
        text = getattr(payload.rows[0], "text", None)
        return Text("Methodology", text, code=True) if text else rows_table("Facts", payload.rows)
    return Text("Contents", json.dumps(json.loads(event.payload), indent=1, ensure_ascii=False)[:50_000], code=True)


def _source(event: Event) -> Link | str:
    if originals.is_kept(event.source_digest):
        return Link.to(event.source_name, "source", event.source_digest)
    return f"{event.source_name} (not kept)" if event.source_digest else event.source_name


@page(*LOG_READERS)
def source_file(request: HttpRequest, sha256: str) -> FileResponse:
    name, file = originals.opened(sha256)
    return FileResponse(file, as_attachment=True, filename=name, content_type="application/octet-stream")


@page(*LOG_READERS)
def one_event(request: HttpRequest, position: int) -> Page:
    event = Event.objects.filter(position=position).first()
    if event is None:
        raise Refusal(f"There is no event {position}.")
    effects = Event.objects.filter(cause=position).values_list("position", flat=True)[:200]
    header = [
        ("Type", f"{event.type}, version {event.version}"),
        ("About", event.date),
        ("Recorded", event.recorded_at),
        ("Actor", f"{event.actor}, by {event.channel}"),
        ("Reason", event.reason),
        ("Authorised by", event_links(request, [event.cause] if event.cause else [])),
        ("Led to", event_links(request, effects, 30)),
        ("Source file", _source(event)),
        ("File SHA-256", event.source_digest),
        ("Hash", event.hash),
    ]
    return Page(f"Event {position}", [Pairs("", [pair for pair in header if pair[1]]), _contents(event)])
