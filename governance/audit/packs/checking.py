"""Checking a pack, with no database."""

import datetime as dt
from collections.abc import Iterator, Sequence
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from calculations.facts.logged import History
from events.errors import Refusal
from events.numbers import counted
from events.schemas.chain import Anchor
from events.schemas.payloads import decode
from events.signing.schemas import HeadSigned
from governance.audit.packs.layout import FOR_A_CLIENT, Pack, Period, read_pack
from governance.audit.packs.starts import Start, replay_period, starts_in_words
from indices.methodology.common import Series
from indices.published import Levels
from indices.schemas import LevelsPublished

if TYPE_CHECKING:
    from governance.audit.verify_pack import Proof

_WITHHELD = "A restatement is withheld, as it names a person: only the seal vouches for it."


class Checked(NamedTuple):
    code: str
    head: Anchor
    levels: Levels
    is_replayed: bool
    notes: list[str]  # on the signatures, the workings, and what was not checked


def _levels(history: History, period: Period, head: Anchor) -> Levels:
    levels: Levels = {}
    for (index, series), days in history.levels_at(head.position).items():
        if index == period.code:
            levels[series] = {day: found.level for day, found in days.items() if period.has(day)}
    if not any(levels.values()):
        raise Refusal(f"The pack holds no level of {period.code} from {period.since} to {period.until}.")
    return levels


def _proof(path: Path, pack: Pack, anchors: Sequence[Anchor], trusted: str) -> "Proof | None":
    """The signatures, the seal and the workings, by the separate verifier. Packs once had none of them."""
    if "kind" not in pack.header:
        if pack.after or any(entry.type == HeadSigned.TYPE for entry in pack.events):
            raise Refusal("The pack poses as an old one: its header was edited, or its seal was taken off.")
        if trusted:
            raise Refusal("The pack has no key or seal, like those of earlier releases, so it cannot be from that key.")
        return None
    from governance.audit import verify_pack  # here, since it loads cryptography

    try:
        return verify_pack.check(path, *map(str, anchors), trusted=trusted)
    except verify_pack.Failure as failure:
        raise Refusal(str(failure)) from failure


def _signers(pack: Pack, proof: "Proof | None") -> Iterator[str]:
    """Of the heads whose signatures the proof has checked."""
    if proof is None:
        return
    heads: list[HeadSigned] = [decode(entry) for entry in pack.events if entry.type == HeadSigned.TYPE]
    for key, position in {signed.key: signed.position for signed in heads}.items():
        yield f"The log through event {position} is signed with the key {key}"
    if proof.count["unendorsed"]:
        yield "A key replaced another without its endorsement: ask the administrator why."


def _notes(proof: "Proof | None") -> list[str]:
    if proof is None:
        return ["Like those of earlier releases, the pack has no seal or workings, so nothing shows who made it."]
    notes = ["The pack is unsealed, so nothing shows who made it."]
    if proof.sealed_by:
        notes = [f"The pack is sealed with the key {proof.sealed_by}"]
        if not proof.trusted:
            notes.append("Not checked: whose key that is, since no --key or manifest was given.")
    if proof.worked:
        notes.append(f"Its workings give {counted(len(proof.worked), 'price level')}.")
    else:
        notes.append("It has no workings: only the price levels of an equity index have them.")
    return notes


def _beyond_the_anchors(pack: Pack, anchors: Sequence[Anchor]) -> Iterator[str]:
    """Anybody can add events after an anchor, and sign them with a key of their own."""
    anchored = max((anchor.position for anchor in anchors), default=0)
    if not anchors:
        yield "Not checked: that others were given the same history, since no anchor was given."
    elif any(entry.type == LevelsPublished.TYPE and entry.position > anchored for entry in pack.events):
        yield f"Not checked: that others were given the publications after event {anchored}."


def _as_published(pack: Pack, proof: "Proof", notes: list[str]) -> Checked:
    """Of a client's pack. A withheld payload is not tied to the chain, so its levels are left out."""
    if not proof.sealed_by:
        raise Refusal("A client's pack is always sealed, and this one is not.")
    chained = {entry.position for entry in pack.events}
    levels: Levels = {}
    for (day, *series), (position, level, _) in proof.levels.items():
        if position in chained:
            levels.setdefault(Series(*series), {})[dt.date.fromisoformat(day)] = Decimal(level)
    if not levels:
        raise Refusal(f"{_WITHHELD} The pack has no other level: ask for an auditor's pack.")
    notes = [*notes, "Not checked: the events that are left out, which could hide a restatement."]
    if proof.count[LevelsPublished.TYPE]:
        notes = [*notes, f"{_WITHHELD} Its levels are not printed."]
    return Checked(pack.period.code, pack.head, levels, is_replayed=False, notes=notes)


def check_evidence(path: Path, anchors: Sequence[Anchor] = (), trusted: str = "") -> Checked:
    """Follow the chain to the head, and replay each publication. A client's pack has no facts to replay."""
    pack, history = read_pack(path, anchors), History()
    period, proof = pack.period, _proof(path, pack, anchors, trusted)
    notes = [*_signers(pack, proof), *_notes(proof), *_beyond_the_anchors(pack, anchors)]
    if proof and pack.header.get("for") == FOR_A_CLIENT:
        return _as_published(pack, proof, notes)
    for entry in pack.events:
        history.read(entry)
    started = replay_period(history, period, [Start.from_line(values) for values in pack.after["state"]])
    notes += starts_in_words(started)
    return Checked(period.code, pack.head, _levels(history, period, pack.head), is_replayed=True, notes=notes)
