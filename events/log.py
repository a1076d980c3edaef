"""Appending to the log and reading it back."""

import datetime as dt
import getpass
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import starmap
from typing import Any

from django.db import connection
from django.db.models import QuerySet
from django.utils import timezone

from events.errors import Refusal
from events.models import Event, Watermark
from events.progress import tracked
from events.schemas.chain import ENTRY_FIELDS, Anchor, Entry
from events.schemas.payloads import Payload, decode, stored_form
from events.schemas.text import storable, unstorable_in_json
from events.signing import signer
from events.signing.record import current_key
from events.storage import projections
from events.storage.bulk import chunks, insert
from events.storage.locks import log_lock
from events.storage.statements import compiled

BATCH = 200  # events held in memory at once


@dataclass(frozen=True)
class Origin:
    """Who is recording, by which channel, why, from which file, and on the authority of which event."""

    actor: str
    channel: str
    reason: str = ""
    source_name: str = ""
    source_digest: str = ""
    cause: int | None = None

    @classmethod
    def shell(cls, reason: str = "") -> "Origin":
        try:
            return cls(getpass.getuser(), "shell", reason)
        except (KeyError, OSError):  # a container's user may have no name
            return cls(f"uid {os.getuid()}", "shell", reason)


SYSTEM = Origin("indexledger", "system")


_last_event = compiled(lambda: Event.objects.order_by("-position").values_list("position", "hash")[:1])
_last_mark = compiled(lambda: Watermark.objects.order_by("-position").values_list("position", "hash")[:1])


def head() -> Anchor:
    return next(starmap(Anchor, _last_event()), Anchor())


def remembered_head() -> Anchor:
    """The head according to the derived tables. It is past the real one if the log was cut."""
    return next(starmap(Anchor, _last_mark()), Anchor())


def passes_through(anchor: Anchor) -> bool:
    """By the stored hash. Only `verify` shows that the events still lead to it."""
    found = Event.objects.filter(position=anchor.position).values_list("hash", flat=True).first()
    return anchor == Anchor() or found == anchor.hash


def append(origin: Origin, *payloads: Payload) -> int:
    """Returns the last one's position, or 0 if there are none."""
    return append_all((origin, payload) for payload in payloads) if payloads else 0


def append_all(items: Iterable[tuple[Origin, Payload]]) -> int:
    """Append the events and update the derived tables, all or nothing. Returns the last one's position.

    If a publication is among them, a signed head follows.
    """
    with log_lock():
        last = Event.objects.order_by("-position").values_list("position", "hash", "recorded_at").first()
        position, last_hash, last_time = last or (0, Anchor().hash, timezone.now())
        if remembered_head().position > position:
            raise Refusal(
                f"The log ends at event {position}, but was longer. Run verify, and restore it from a backup."
            )
        now = max(timezone.now(), last_time)  # so that a time names one stretch of the log, whatever the clocks do
        end, must_sign = Anchor(position, last_hash), False
        for chunk in chunks(items, BATCH):
            end = _extend(end, now, chunk)
            must_sign = must_sign or any(payload.IS_SIGNED for _, payload in chunk)
        if must_sign:
            _sign(end, now)
        return end.position


def _extend(end: Anchor, now: dt.datetime, items: Iterable[tuple[Origin, Payload]]) -> Anchor:
    batch = []
    for origin, payload in items:
        entry = _entry(end.position + 1, now, origin, payload).after(end.hash)
        end = Anchor(entry.position, entry.hash)
        batch.append((entry, payload))
    store(batch)
    return end


def _sign(end: Anchor, now: dt.datetime) -> None:
    """The lack of a key never stops a publication: a new one is introduced, under the same lock."""
    signed = signer.sign_head(end)
    if signed is None:
        reason = "The previous private key is missing or damaged" if current_key() else "The first publication"
        end = _extend(end, now, [(replace(SYSTEM, reason=reason), signer.next_key())])
        signed = signer.sign_head(end)
    if signed is None:
        raise Refusal("A new signing key was written to the home folder, and could not be read back.")
    _extend(end, now, [(SYSTEM, signed)])


def _refuse_unstorable(event_type: str, text: str) -> None:
    """A log from before this rule may have a NUL, which a notice, a correction or a withdrawal must then repeat."""
    if found := unstorable_in_json(text):
        earlier = Event.objects.filter(payload__contains="\\u0000").values_list("payload", flat=True)
        if found not in map(unstorable_in_json, earlier.iterator()):
            raise Refusal(f"Nothing was recorded: some text of this {event_type} event holds {found}.")


def _entry(position: int, now: dt.datetime, origin: Origin, payload: Payload) -> Entry:
    version, text = stored_form(payload)
    _refuse_unstorable(payload.event_type(), text)
    return Entry(
        position=position,
        type=payload.event_type(),
        version=version,
        date=payload.about(),
        recorded_at=now,
        actor=storable(origin.actor),
        channel=origin.channel,
        reason=storable(origin.reason),
        source_name=storable(origin.source_name),
        source_digest=origin.source_digest,
        cause=origin.cause,
        payload=text,
    )


def store(batch: list[tuple[Entry, Any]]) -> None:
    """Write already hashed events. The caller holds the log's lock."""
    as_stored = connection.ops.adapt_datetimefield_value
    rows = (
        [as_stored(entry.recorded_at) if name == "recorded_at" else getattr(entry, name) for name in ENTRY_FIELDS]
        for entry, _ in batch
    )
    insert(Event, ENTRY_FIELDS, rows)
    projections.project(batch)


def read(events: QuerySet[Event] | None = None) -> Iterator[Entry]:
    """Events in order, a few at a time."""
    ordered = (Event.objects.all() if events is None else events).order_by("position").values_list(*ENTRY_FIELDS)
    batch = list(ordered[:BATCH])
    while batch:
        yield from (Entry(*values) for values in batch)
        batch = list(ordered.filter(position__gt=batch[-1][0])[:BATCH]) if len(batch) == BATCH else []


def read_through(head: Anchor, stage: str) -> Iterable[Entry]:
    """The whole log up to `head`, as a stage of long work."""
    return tracked(read(Event.objects.filter(position__lte=head.position)), stage, "events", head.position)


def payload_at(position: int) -> Any:
    return decode(Event.objects.get(position=position).entry())


def position_at(moment: str) -> int:
    """The log's position for an `as_known` value: a position, a timestamp (UTC if bare), or the end of a date."""
    text = moment.strip()
    if text.isascii() and text.isdecimal() and len(text) < 19:
        return int(text)
    try:
        time = dt.datetime.fromisoformat(f"{text}T23:59:59.999999" if len(text) == len("2024-03-05") else text)
        time = (time if time.tzinfo else time.replace(tzinfo=dt.UTC)).astimezone(dt.UTC)
    except (ValueError, OverflowError):
        raise Refusal(f"'{moment}' is neither a log position nor a timestamp such as 2024-03-05T22:00:00Z.") from None
    known = Event.objects.filter(recorded_at__lte=time).order_by("-recorded_at", "-position")
    return known.values_list("position", flat=True).first() or 0
