"""An event as a sentence. The app that knows a type of event registers how it is told."""

from dataclasses import replace
from functools import singledispatch
from typing import NamedTuple

import orjson

from events.errors import Refusal
from events.models import Event
from events.numbers import counted, plain
from events.schemas.payloads import Payload, decode
from events.schemas.prices import PricesRecorded, PricesWithdrawn, from_millionths
from events.schemas.rows import KINDS
from events.schemas.ticks import TicksRecorded
from events.signing.schemas import HeadSigned, KeyIntroduced
from events.toolkit.panels import Link
from events.words import heading, spoken

SAMPLE = 3


class Told(NamedTuple):
    sentence: str
    page: Link | None = None  # of the proposal, announcement or day that it belongs to


class Story(NamedTuple):
    told: Told
    indices: list[str]
    securities: list[str]
    has_more: bool = False  # securities than these


def who(event: Event) -> str:
    """The channel `admin` is the admin site, and says nothing of the person's rights."""
    if event.channel == "system":
        return event.actor
    return f"{event.actor} ({'site' if event.channel == 'admin' else event.channel})"


def type_in_words(name: str) -> str:
    """`check_prices.recorded` is "Check prices: recorded"."""
    topic, _, verb = name.partition(".")
    return f"{heading(topic)}: {spoken(verb)}"


@singledispatch
def tell(payload: Payload, event: Event) -> Told:
    return Told(type_in_words(event.type))


@tell.register
def _closes(payload: PricesRecorded, event: Event) -> Told:
    if len(payload.securities) == 1:
        close, verb = plain(from_millionths(payload.close_millionths[0])), "now " if payload.replaces else ""
        return Told(f"The close of {payload.securities[0]} on {payload.date} is {verb}{close}")
    verb = "corrected" if payload.replaces else "recorded"
    return Told(f"{counted(len(payload.securities), 'close')} of {payload.date} are {verb}")


@tell.register
def _withdrawn_closes(payload: PricesWithdrawn, event: Event) -> Told:
    whose = payload.securities[0] if len(payload.securities) == 1 else f"{len(payload.securities):,} securities"
    return Told(f"The close of {whose} on {payload.date} is withdrawn")


@tell.register
def _ticks(payload: TicksRecorded, event: Event) -> Told:
    return Told(f"{counted(len(payload.prices), 'intraday price')} and {counted(len(payload.fx), 'FX rate')} come in")


@tell.register
def _key(payload: KeyIntroduced, event: Event) -> Told:
    endorsed = ", endorsed by the one before" if payload.endorsement else ", with no endorsement"
    return Told(f"The signing key is now {payload.key[:16]}…{endorsed}")


@tell.register
def _signed_head(payload: HeadSigned, event: Event) -> Told:
    return Told(f"The log is signed up to event {payload.position}")


def _abridged(event: Event) -> tuple[Payload, int]:
    """With only its first facts, since checking thousands would slow a list; and how many it has."""
    entry = event.entry()
    if event.type.partition(".")[0] not in KINDS:
        return decode(entry), 1
    values = orjson.loads(entry.payload)
    rows = [row | {"verdicts": []} if "verdicts" in row else row for row in values["rows"][:SAMPLE]]
    return decode(replace(entry, payload=orjson.dumps(values | {"rows": rows}).decode())), len(values["rows"])


def story_of(event: Event) -> Story:
    try:
        payload, count = _abridged(event)
    except (Refusal, ValueError, LookupError) as error:  # an auditor must be able to open a damaged event
        return Story(Told(f"This event cannot be read. {error}"), [], [])
    told, mentions = tell(payload, event), sorted(set(payload.mentions()))
    if count > SAMPLE:
        told = told._replace(sentence=f"{told.sentence} (and {count - SAMPLE:,} more)")
    securities = [name for role, name in mentions if role == "security"]
    if isinstance(payload, PricesRecorded | PricesWithdrawn):
        securities = payload.securities
    indices = [name for role, name in mentions if role == "index"]
    return Story(told, indices, securities[:SAMPLE], max(count, len(securities)) > SAMPLE)
