"""Finding events."""

import datetime as dt
from dataclasses import dataclass

from django.db.models import QuerySet

from events.log import position_at
from events.models import Event, Mention
from events.tables.instruments import id_meant
from events.tables.rosters import listing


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
            is_named = Mention.objects.filter(role="security", name=self.security).exists()
            security = self.security if is_named else id_meant(self.security)
            named = Mention.objects.filter(role="security", name=security).values("position")
            events = events.filter(position__in=named.union(listing(security).values("position"), all=True))
        return events
