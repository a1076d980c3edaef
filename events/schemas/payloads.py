"""Typed, versioned payloads, and their canonical JSON."""

import datetime as dt
import json
import zlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cache
from typing import Annotated, Any, ClassVar, NamedTuple, NoReturn, TypeVar

import orjson
from pydantic import PlainSerializer, TypeAdapter, ValidationError

from events.errors import Refusal
from events.numbers import plain
from events.schemas.chain import Entry, canonical

Number = Annotated[Decimal, PlainSerializer(plain, return_type=str, when_used="json")]
Upgrade = Callable[[dict[str, Any]], dict[str, Any]]


class Mention(NamedTuple):
    role: str  # "security" or "index"
    name: str


class Payload:
    """What an event says. Subclasses are frozen dataclasses, registered with `@event`."""

    __slots__ = ()
    TYPE: ClassVar[str]
    IS_SIGNED: ClassVar[bool] = False  # whether an append that has one ends with a signed head

    def event_type(self) -> str:
        return self.TYPE

    def about(self) -> dt.date | None:
        """The date that the event is about, as against the time it was recorded."""
        return None

    def may_hold_floats(self) -> bool:
        return True

    def mentions(self) -> Iterable[Mention]:
        index = getattr(self, "index", None)
        return [Mention("index", index)] if index else []


class Compact(NamedTuple):
    """A further version that says the same in less room. `pack` gives None where that is not worth it."""

    version: int
    pack: Callable[[Any], dict[str, Any] | None]
    unpack: Callable[[dict[str, Any]], Any]


@dataclass(frozen=True)
class Schema:
    shape: Any
    version: int = 1
    upgrades: Mapping[int, Upgrade] = field(default_factory=dict)  # each turns that version's JSON into the next's
    compact: Compact | None = None


SCHEMAS: dict[str, Schema] = {}
P = TypeVar("P", bound=type[Payload])


def event(
    name: str, version: int = 1, upgrades: Mapping[int, Upgrade] | None = None, compact: Compact | None = None
) -> Callable[[P], P]:
    def register(shape: P) -> P:
        shape.TYPE = name
        SCHEMAS[name] = Schema(shape, version, upgrades or {}, compact)
        return shape

    return register


adapter: Callable[[Any], TypeAdapter[Any]] = cache(TypeAdapter)


def to_json(value: Any, shape: Any = None) -> Any:
    return adapter(shape or type(value)).dump_python(value, mode="json", exclude_none=True)


def _no_float(text: str) -> NoReturn:
    raise TypeError(f"{text} is a float, and payloads hold decimals as text")


def encode(payload: Payload) -> str:
    text = canonical(to_json(payload, SCHEMAS[payload.event_type()].shape))
    if payload.may_hold_floats() and "." in text:
        json.loads(text, parse_float=_no_float)
    return text


def stored_form(payload: Payload) -> tuple[int, str]:
    """The version and the text that the log keeps."""
    schema = SCHEMAS[payload.event_type()]
    if schema.compact and (packed := schema.compact.pack(payload)):
        return schema.compact.version, canonical(packed)
    return schema.version, encode(payload)


def decode(entry: Entry) -> Any:
    """The payload in today's schema. Older versions are upgraded here, never in the log."""
    schema = SCHEMAS.get(entry.type)
    if schema and schema.compact and entry.version == schema.compact.version:
        try:
            return schema.compact.unpack(orjson.loads(entry.payload))
        except (ValueError, TypeError, LookupError, ArithmeticError, zlib.error) as error:
            raise Refusal(f"Event {entry.position} is not a valid {entry.type}: {error}.") from error
    if schema is None or entry.version > schema.version:
        raise Refusal(f"Event {entry.position} is {entry.type} version {entry.version}, from a later release.")
    text = entry.payload
    for version in range(entry.version, schema.version):
        text = canonical(schema.upgrades[version](json.loads(text)))
    try:
        return adapter(schema.shape).validate_json(text)
    except ValidationError as error:
        raise Refusal(f"Event {entry.position} is not a valid {entry.type}: {error.errors()[0]['msg']}.") from error
