"""Finding events."""

import datetime as dt
import json
from dataclasses import dataclass

import orjson
from django.db.models import Q, QuerySet

from events.log import position_at
from events.models import Event, Mention
from events.schemas.packing import inflated
from events.schemas.prices import PACKED_VERSION, PRICE_EVENTS


@dataclass(frozen=True)
class EventFilter:
    type: str = ""
    actor: str = ""
    channel: str = ""
    security: str = ""
    index: str = ""
    about_from: dt.date | None = None
    about_to: dt.date | None = None
    recorded_from: dt.date | None = None
    recorded_to: dt.date | None = None

    def apply(self, events: QuerySet[Event]) -> QuerySet[Event]:
        wanted = {
            "type": self.type,
            "actor": self.actor,
            "channel": self.channel,
            "date__gte": self.about_from,
            "date__lte": self.about_to,
        }
        events = events.filter(**{name: value for name, value in wanted.items() if value})
        # Times never fall along the log, so a period is a stretch of positions.
        if self.recorded_from and self.recorded_from > dt.date.min:
            events = events.filter(position__gt=position_at(str(self.recorded_from - dt.timedelta(1))))
        if self.recorded_to:
            events = events.filter(position__lte=position_at(str(self.recorded_to)))
        if self.index:
            events = events.filter(
                position__in=Mention.objects.filter(role="index", name=self.index).values("position")
            )
        if self.security:
            named = Mention.objects.filter(role="security", name=self.security)
            if not named.exists():
                return events.none()
            # Closes are too many to index one by one.
            priced = Event.objects.filter(type__in=PRICE_EVENTS).values("position")
            events = events.filter(position__in=named.values("position").union(priced, all=True))
            packed = events.filter(type__in=PRICE_EVENTS, version=PACKED_VERSION)
            is_listed = Q(version__lt=PACKED_VERSION, payload__contains=json.dumps(self.security))
            events = events.filter(~Q(type__in=PRICE_EVENTS) | is_listed | Q(position__in=self._listing_it(packed)))
        return events

    def _listing_it(self, packed: QuerySet[Event]) -> list[int]:
        return [
            position
            for position, payload in packed.values_list("position", "payload").iterator(200)
            if f"\n{self.security}\n" in f"\n{inflated(orjson.loads(payload)['securities'])}\n"
        ]
