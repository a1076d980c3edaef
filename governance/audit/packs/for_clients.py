"""A client's pack: one index's publications, their signatures and their workings. All else is a digest."""

import datetime as dt
import json
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any

from events import log
from events.errors import Conflict, NotAllowed, Refusal
from events.schemas.chain import Entry
from events.signing import signer
from events.tables.grants import may_have_packs
from governance.audit.packs.layout import FOR_A_CLIENT, Period, chain_lines, header_line, line
from governance.audit.packs.sealing import publications_of, require_a_level, sealed, signatures_over
from governance.audit.packs.workings import workings_lines
from indices import published
from indices.catalogue import index_named
from indices.methodology.phrases import DAY

USUAL_DAYS, MOST_DAYS = 31, 366


def check_allowed(user: Any) -> None:
    if not may_have_packs(user):
        raise NotAllowed("Evidence packs are not turned on for your account. Ask the index's administrator.")


def period_of(code: str, since: dt.date | None, until: dt.date | None) -> Period:
    """By default it ends with the last published day, and is a month long."""
    until = until or published.published_day(index_named(code), None)
    since = since or until - min((USUAL_DAYS - 1) * DAY, until - dt.date.min)
    if (until - since).days >= MOST_DAYS:
        raise Refusal(f"A pack covers at most {MOST_DAYS} days, and {since} to {until} is longer. Ask for it in parts.")
    period = Period(code, since, until)
    require_a_level(period)
    return period


def _names_a_person(entry: Entry) -> bool:
    """Restatements once had the last voter's name and reason, and a key has those of whoever rotated it."""
    return (entry.actor, entry.channel) != (log.SYSTEM.actor, log.SYSTEM.channel)


def _chain_lines(entries: Iterable[Entry], kept: set[int]) -> Iterator[str]:
    """A digest covers the header too, so a payload that comes without its header rests on the seal alone."""
    for is_withheld, run in groupby(entries, lambda entry: entry.position in kept and _names_a_person(entry)):
        if is_withheld:
            for entry in run:
                yield line({"withheld": entry.type, "digest": entry.digest(), "payload": json.loads(entry.payload)})
        else:
            yield from chain_lines(run, kept)


def client_pack_lines(code: str, since: dt.date | None, until: dt.date | None) -> Iterator[str]:
    """Refuses at once if there is nothing to pack or to seal it with; the lines come as the log is read."""
    period, kind = period_of(code, since, until), index_named(code).kind
    if not signer.can_sign():
        raise Conflict("There is no key to seal a pack with yet. There will be after the next publication.")
    head = log.head()
    publications = publications_of(period)
    kept = publications | signatures_over(publications, head)

    def lines() -> Iterator[str]:
        yield header_line(period, head, kind, FOR_A_CLIENT)
        yield from _chain_lines(log.read_through(head, "Packing evidence"), kept)
        if kind == "equity":
            yield from workings_lines(period, head.position)

    return sealed(lines(), head)
