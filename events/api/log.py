import json
from dataclasses import fields
from typing import Any, ClassVar

from django.http import FileResponse, HttpResponseBase
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from events.errors import NotFound
from events.models import Event
from events.schemas.access import AUDITOR, COMMITTEE
from events.schemas.payloads import decode, encode
from events.storage import originals
from events.tables.search import EventFilter
from events.toolkit.routes import Item, ListQuery, Route, Shape, described, position_field, text


class EventHeader(Shape):
    position = serializers.IntegerField()
    type = text()
    version = serializers.IntegerField()
    date = serializers.DateField(allow_null=True, help_text="The date that the event is about.")
    recorded_at = serializers.DateTimeField()
    actor = text()
    channel = text()
    reason = text()
    source_name = text()
    source_digest = text()
    cause = serializers.IntegerField(allow_null=True, help_text="The decision that authorised it.")
    hash = text()


class WholeEvent(EventHeader):
    payload = serializers.JSONField()
    unpacked = serializers.JSONField(required=False, help_text="With `unpack`, the payload in its readable version.")


class OneEventQuery(Shape):
    unpack = serializers.BooleanField(default=False, help_text="Large batches of closes are stored packed.")


class EventQuery(ListQuery):
    type = serializers.CharField(required=False)
    actor = serializers.CharField(required=False)
    channel = serializers.CharField(required=False)
    security = serializers.CharField(required=False)
    index = serializers.CharField(required=False)
    recorded_from = serializers.DateField(required=False)
    recorded_to = serializers.DateField(required=False)
    after = position_field(required=False, help_text="Only events after this position.")
    keywords: ClassVar = {
        name: lambda: serializers.DateField(required=False, help_text="By the date it is about.")
        for name in ("from", "to")
    }


def _header(event: Event) -> Item:
    event.payload = ""  # deferred, and no part of a header
    return event.entry().header() | {"hash": event.hash}


class Events(Route):
    roles, streams = (AUDITOR, COMMITTEE), True

    @described("events", [EventHeader], EventQuery)
    def get(self, request: Request) -> HttpResponseBase:
        """The log in order, without payloads."""
        query = self.checked(EventQuery)
        named: dict[str, Any] = query | {"about_from": query.get("from"), "about_to": query.get("to")}
        wanted = EventFilter(**{field.name: named[field.name] for field in fields(EventFilter) if field.name in named})
        found = wanted.apply(Event.objects.filter(position__gt=query.get("after", 0))).defer("payload")
        return self.listing(EventHeader, query, found, ["position"], lambda page: list(map(_header, page)))


class OneEvent(Route):
    roles = Events.roles

    @described("event", WholeEvent, OneEventQuery)
    def get(self, request: Request, position: int) -> Response:
        """One event, exactly as it was hashed."""
        for event in Event.objects.filter(position=position):
            whole = json.loads(event.entry().to_line())
            if self.checked(OneEventQuery).get("unpack"):
                whole["unpacked"] = json.loads(encode(decode(event.entry())))
            return Response(whole)
        raise NotFound(f"There is no event {position}.")


class SourceFile(Route):
    roles, streams = Events.roles, True

    @described("source", {(200, "application/octet-stream"): bytes})
    def get(self, request: Request, sha256: str) -> HttpResponseBase:
        """A recorded file, byte for byte, by an event's `source_digest`."""
        name, file = originals.opened(sha256.lower())
        return FileResponse(file, as_attachment=True, filename=name, content_type="application/octet-stream")
