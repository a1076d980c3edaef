"""The keys and the signed heads that the log holds."""

import datetime as dt
from typing import Any, NamedTuple

import orjson
from django.db.models import QuerySet

from events.models import Event
from events.signing.schemas import HeadSigned, KeyIntroduced
from events.storage.statements import compiled


class PublicKey(NamedTuple):
    key: str
    endorsement: str
    position: int
    introduced_at: dt.datetime
    previous: str  # empty for the first

    @property
    def is_unendorsed(self) -> bool:
        """Whether it replaced a key that did not vouch for it."""
        return bool(self.previous) and not self.endorsement

    @property
    def standing(self) -> str:
        if not self.previous:
            return "The first key"
        return "Endorsed by the previous key" if self.endorsement else "Not endorsed by the previous key"


@compiled
def _introductions() -> QuerySet[Event, Any]:
    found = Event.objects.filter(type=KeyIntroduced.TYPE)
    return found.order_by("position").values_list("payload", "position", "recorded_at")


@compiled
def _newest_head() -> QuerySet[Event, Any]:
    return Event.objects.filter(type=HeadSigned.TYPE).order_by("-position").values_list("payload")[:1]


@compiled
def _head_after(position: int) -> QuerySet[Event, Any]:
    later = Event.objects.filter(type=HeadSigned.TYPE, position__gt=position)
    return later.order_by("position").values_list("payload")[:1]


def keys() -> list[PublicKey]:
    """Oldest first."""
    found: list[PublicKey] = []
    for payload, position, recorded_at in _introductions():
        new = KeyIntroduced(**orjson.loads(payload))
        found.append(PublicKey(new.key, new.endorsement, position, recorded_at, found[-1].key if found else ""))
    return found


def current_key() -> PublicKey | None:
    return next(reversed(keys()), None)


def newest_head() -> HeadSigned | None:
    return next((HeadSigned(**orjson.loads(payload)) for (payload,) in _newest_head()), None)


def head_covering(position: int) -> HeadSigned | None:
    """The first signed head at or after an event. Once there is one, the answer never changes."""
    return next((HeadSigned(**orjson.loads(payload)) for (payload,) in _head_after(position)), None)
