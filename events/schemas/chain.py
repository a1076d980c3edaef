"""What an event is, and the hashes that tie each one to all before it. No database here."""

import datetime as dt
import hashlib
import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, replace
from typing import Any

import orjson

from events.errors import Refusal

GENESIS = "0" * 64


_escaped = json.JSONEncoder(sort_keys=True, separators=(",", ":"), allow_nan=False, check_circular=False).encode


def canonical(value: Any) -> str:
    """JSON with sorted keys, no spaces and ASCII escapes. orjson writes the same where no such escape is needed."""
    try:
        text = orjson.dumps(value, option=orjson.OPT_SORT_KEYS)
    except TypeError:  # such as an integer of more than 64 bits
        return _escaped(value)
    return text.decode() if text.isascii() and b"\x7f" not in text else _escaped(value)


def link(previous_hash: str, digest: str) -> str:
    return hashlib.sha256((previous_hash + digest).encode()).hexdigest()


@dataclass(frozen=True, slots=True)
class Anchor:
    """A position and its hash. Whoever keeps one can later prove that the log up to there is unchanged."""

    position: int = 0
    hash: str = GENESIS

    def __str__(self) -> str:
        return f"{self.position}:{self.hash}"

    @classmethod
    def parse(cls, text: str) -> "Anchor":
        position, _, digest = text.strip().partition(":")
        if not position.isdecimal() or len(position) > 18 or len(digest) != len(GENESIS):
            raise Refusal(f"'{text}' is not an anchor: give POSITION:HASH, as verify prints it.")
        return cls(int(position), digest.lower())


@dataclass(frozen=True, slots=True)
class Entry:
    """One event as the log stores it. `payload` is canonical JSON; `cause` is the event that authorised it."""

    position: int
    type: str
    version: int
    date: dt.date | None
    recorded_at: dt.datetime
    actor: str
    channel: str
    reason: str
    source_name: str
    source_digest: str
    cause: int | None
    payload: str
    hash: str = ""

    def header(self) -> dict[str, Any]:
        header = {name: getattr(self, name) for name in _HEADER}
        header["date"] = self.date.isoformat() if self.date else None
        header["recorded_at"] = self.recorded_at.astimezone(dt.UTC).isoformat(timespec="microseconds")
        return header

    def digest(self) -> str:
        """Hashed apart from the chain, so that an evidence pack can stand a digest in for an event it leaves out."""
        return hashlib.sha256(f"{canonical(self.header())}\n{self.payload}".encode()).hexdigest()

    def after(self, previous_hash: str) -> "Entry":
        return replace(self, hash=link(previous_hash, self.digest()))

    def to_line(self) -> str:
        return f'{canonical(self.header() | {"hash": self.hash})[:-1]},"payload":{self.payload}}}'

    @classmethod
    def from_json(cls, values: dict[str, Any]) -> "Entry":
        parsed: dict[str, Any] = {
            "date": values["date"] and dt.date.fromisoformat(values["date"]),
            "recorded_at": dt.datetime.fromisoformat(values["recorded_at"]),
            "payload": canonical(values["payload"]),
        }
        return cls(**(values | parsed))


ENTRY_FIELDS = tuple(field.name for field in fields(Entry))
_HEADER = tuple(name for name in ENTRY_FIELDS if name not in {"payload", "hash"})


def checked(entries: Iterable[Entry], anchors: Iterable[Anchor] = ()) -> Iterator[Entry]:
    """Pass a whole log through, refusing at the first gap, broken hash or missed anchor."""
    awaited = sorted(anchors, key=lambda anchor: -anchor.position)
    head = Anchor()

    def meet_anchors() -> None:
        while awaited and awaited[-1].position == head.position:
            if (anchor := awaited.pop()) != head:
                raise Refusal(f"The log was rewritten: it has {head} where the anchor is {anchor}.")

    meet_anchors()
    for entry in entries:
        if entry.position != head.position + 1:
            raise Refusal(f"The log has a gap: event {head.position} is followed by event {entry.position}.")
        if link(head.hash, entry.digest()) != entry.hash:
            raise Refusal(f"Event {entry.position} ({entry.type}) does not match its hash: it was edited or moved.")
        head = Anchor(entry.position, entry.hash)
        meet_anchors()
        yield entry
    if awaited:
        raise Refusal(f"The log was cut: it ends at event {head.position} but once reached {awaited[0].position}.")
