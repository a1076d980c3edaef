"""One event: in words first, and as it was hashed one click further."""

import json
from collections.abc import Sequence
from typing import Any

from django.http import FileResponse, HttpRequest, HttpResponse, HttpResponseBase

from events.errors import NotFound, Refusal
from events.models import Event
from events.numbers import plain
from events.pages.log import EventList, index_links, security_links
from events.pages.telling import story_of, type_in_words, who
from events.schemas.payloads import decode
from events.schemas.prices import NO_VOLUME, PricesRecorded, from_millionths
from events.schemas.rows import Rows
from events.storage import originals
from events.toolkit.pages import LOG_READERS, page
from events.toolkit.panels import Figure, Link, Page, Pairs, Panel, Table, Text
from events.words import heading, spoken

MOST_ROWS = 500
MOST_EFFECTS = 30
_WORDS = {"action", "treatment", "incident", "price_source"}  # columns whose values are names of ours


def _first_of(count: int) -> str:
    return f"The first {MOST_ROWS:,} of {count:,}. The JSON has them all." if count > MOST_ROWS else ""


def _cell(column: str, text: str) -> Any:
    if column == "security" and text:
        return Link.security(text)
    return spoken(text) if column in _WORDS else text


def _rows_table(rows: Sequence[Any]) -> Table:
    columns, cells = rows[0].columns(), [row.cells() for row in rows[:MOST_ROWS]]
    used = [at for at, column in enumerate(zip(*cells, strict=True)) if any(column)]
    shown = [[_cell(columns[at], row[at]) for at in used] for row in cells]
    return Table("Facts", [heading(columns[at]) for at in used], shown, note=_first_of(len(rows)))


def _closes_table(prices: PricesRecorded) -> Table:
    volumes = prices.volumes or [NO_VOLUME] * len(prices.securities)
    rows = [
        (Link.security(id_), Figure(plain(from_millionths(close))), Figure("" if volume < 0 else f"{volume:,}"))
        for id_, close, volume in zip(prices.securities[:MOST_ROWS], prices.close_millionths, volumes, strict=False)
    ]
    title = "Corrected closes" if prices.replaces else "Closes"
    return Table(title, ("Security", "Close", "Volume"), rows, note=_first_of(len(prices.securities)))


def _contents(event: Event) -> Panel | None:
    try:
        payload = decode(event.entry())
    except Refusal:  # its sentence says so
        return None
    if isinstance(payload, PricesRecorded):
        return _closes_table(payload)
    if isinstance(payload, Rows):
        text = getattr(payload.rows[0], "text", None)
        return Text("As it was written", text, code=True) if text else _rows_table(payload.rows)
    return None


def _source(event: Event) -> Link | str:
    if originals.is_kept(event.source_digest):
        return Link.to(event.source_name, "source", event.source_digest)
    return f"{event.source_name} (not kept)" if event.source_digest else event.source_name


def _authority(event: Event) -> list[Any]:
    for cause in Event.objects.filter(position=event.cause or 0):
        sentence, its_page = story_of(cause).told
        return [Link.to(f"#{cause.position}", "event", cause.position), f"{sentence}.", its_page]
    return []


@page(*LOG_READERS)
def source_file(request: HttpRequest, sha256: str) -> FileResponse:
    name, file = originals.opened(sha256)
    return FileResponse(file, as_attachment=True, filename=name, content_type="application/octet-stream")


@page(*LOG_READERS)
def one_event(request: HttpRequest, position: int) -> Page | HttpResponseBase:
    event = Event.objects.filter(position=position).first()
    if event is None:
        raise NotFound(f"There is no event {position}.")
    if request.GET.get("format") == "json":
        whole = json.dumps(json.loads(event.entry().to_line()), indent=1, ensure_ascii=False)
        return HttpResponse(whole, content_type="application/json")
    story = story_of(event)
    header = [
        ("Type", f"{type_in_words(event.type)}, version {event.version}"),
        ("Index", index_links(story)),
        ("Security", security_links(story)),
        ("About", event.date),
        ("Recorded", event.recorded_at),
        ("Actor", who(event)),
        ("Reason", event.reason),
        ("Authorised by", _authority(event)),
        ("Source file", _source(event)),
        ("File SHA-256", event.source_digest),
        ("Hash", event.hash),
    ]
    effects = Event.objects.filter(cause=position).only("position").order_by("position")[:MOST_EFFECTS]
    led_to = EventList(request).table("Led to", effects)
    return Page(
        f"Event {position}",
        [Pairs("", [pair for pair in header if pair[1]]), led_to if led_to.rows else None, _contents(event)],
        f"{story.told.sentence}.",
        links=[*filter(None, [story.told.page]), Link.to("JSON", "event", position, format="json")],
    )
