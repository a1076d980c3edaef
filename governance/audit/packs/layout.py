"""A pack as JSON Lines: a header, the whole chain in order, and then lines that are not events. No database here."""

import base64
import datetime as dt
import json
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

from events.archive import FORMAT, entry_from, json_lines
from events.errors import Refusal
from events.progress import stage
from events.schemas.chain import Anchor, Entry, link
from events.storage.bulk import chunks

AFTER_THE_CHAIN = ("state", "day", "seal")  # the key that tells each kind of line, in the order in which they come
FOR_AN_AUDITOR, FOR_A_CLIENT = "auditor", "client"
_DIGESTS_A_LINE = 1000
_DIGEST_BYTES = 32


class Period(NamedTuple):
    """What a pack is evidence of."""

    code: str
    since: dt.date
    until: dt.date

    def has(self, day: dt.date) -> bool:
        return self.since <= day <= self.until


class Pack(NamedTuple):
    """A pack whose chain leads to its head. Nothing else about it has been checked."""

    period: Period
    head: Anchor
    events: list[Entry]
    after: dict[str, list[dict[str, Any]]]  # the lines that follow the chain, by their key in AFTER_THE_CHAIN
    header: dict[str, Any]


def line(values: dict[str, Any]) -> str:
    return json.dumps(values) + "\n"


def header_line(period: Period, head: Anchor, kind: str, reader: str) -> str:
    about = {"index": period.code, "from": str(period.since), "to": str(period.until), "head": str(head)}
    return line({"indexledger": "evidence", "format": FORMAT} | about | {"kind": kind, "for": reader})


def chain_lines(entries: Iterable[Entry], kept: Container[int]) -> Iterator[str]:
    """A line for each event that is kept, and one for each run of those that are left out."""
    for is_kept, run in groupby(entries, lambda entry: entry.position in kept):
        if is_kept:
            yield from (entry.to_line() + "\n" for entry in run)
        else:
            for digests in chunks((entry.digest() for entry in run), _DIGESTS_A_LINE):
                yield line({"digests": base64.b64encode(bytes.fromhex("".join(digests))).decode()})


def _digests(values: dict[str, Any], path: Path) -> list[str] | None:
    """Those that a line stands in for events. Packs once had a line for each."""
    if set(values) in ({"digest"}, {"digest", "withheld", "payload"}):
        return [str(values["digest"])]
    if set(values) != {"digests"}:
        return None
    try:
        joined = base64.b64decode(values["digests"], validate=True)
    except (TypeError, ValueError) as error:
        raise Refusal(f"{path}: a line of digests is damaged ({error}).") from error
    if len(joined) % _DIGEST_BYTES:
        raise Refusal(f"{path}: a line of digests is damaged (each must have {_DIGEST_BYTES} bytes).")
    return [joined[at : at + _DIGEST_BYTES].hex() for at in range(0, len(joined), _DIGEST_BYTES)]


def _period(header: dict[str, Any], path: Path) -> Period:
    try:
        return Period(str(header["index"]), *(dt.date.fromisoformat(header[key]) for key in ("from", "to")))
    except (KeyError, TypeError, ValueError) as error:
        raise Refusal(f"{path}, line 1: the header is damaged ({error}).") from error


def read_pack(path: Path, anchors: Iterable[Anchor] = ()) -> Pack:
    """Follow the chain to the head, through each of the anchors."""
    lines = json_lines(path, "evidence")
    header = next(lines)
    pack = Pack(_period(header, path), Anchor.parse(str(header.get("head"))), [], defaultdict(list), header)
    reached, awaited = Anchor(), set(anchors)

    def follow(digest: str) -> Anchor:
        following = Anchor(reached.position + 1, link(reached.hash, digest))
        awaited.discard(following)
        return following

    with stage("Checking hashes", pack.head.position, "events") as checking:
        for values in lines:
            if not isinstance(values, dict):
                raise Refusal(f"{path}: a line is not an event: {str(values)[:80]}")
            if kind := next((key for key in AFTER_THE_CHAIN if key in values), None):
                pack.after[kind].append(values)
            elif (digests := _digests(values, path)) is not None:
                for digest in digests:
                    reached = follow(digest)
            else:
                entry = entry_from(values, path)
                reached = follow(entry.digest())
                if Anchor(entry.position, entry.hash) != reached:
                    raise Refusal(
                        f"Event {entry.position} does not match its hash: the pack was edited at or before it."
                    )
                pack.events.append(entry)
            checking.done = reached.position
    if reached != pack.head or awaited:
        missed = awaited.pop() if awaited else pack.head
        raise Refusal(f"The pack leads to {reached}, and does not pass through {missed}.")
    return pack
