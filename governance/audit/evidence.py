"""An evidence pack: the events behind an index's levels over a period, and digests that tie them to the log's head."""

import datetime as dt
import json
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from django.db.models import Q

from calculations.facts.late import ABOUT_AN_INDEX
from calculations.facts.logged import History
from calculations.replays.resuming import progress_of
from events import log
from events.archive import FORMAT, entry_from, json_lines
from events.errors import Refusal
from events.models import Event, Mention
from events.progress import tracked
from events.schemas.chain import Anchor, link
from events.schemas.market import CheckPrice
from events.schemas.payloads import decode
from events.storage.database import chunks
from governance.audit.verify import check_publications
from governance.models import Proposal, Vote
from indices.catalogue import index_named, versions_of
from indices.methodology.phrases import DAY
from indices.models import Level
from indices.published import Levels
from indices.schemas import LevelsPublished

_DAILY = {"prices", "fx", "settlements", "rates"}  # the only kinds that never bear on an earlier date


class Checked(NamedTuple):
    code: str
    head: Anchor
    levels: Levels


def _positions(code: str, since: dt.date, until: dt.date) -> set[int]:
    progress = progress_of(code)
    publications = set(Level.objects.filter(index=code, date__range=(since, until)).values_list("position", flat=True))
    if not publications:
        raise Refusal(f"{code} has no published level from {since} to {until}.")
    named = Mention.objects.filter(role="index", name__in=[code, *progress.components]).values("position")
    reach = max(until, versions_of(code).first.base.date) + 31 * DAY
    wanted = Q(type="levels.published", position__in=named) & ~Q(position__in=named.filter(name=code))
    wanted |= Q(
        type__in=["hold.released", "restatement.settled", "levels.published"], position__in=named, cause__isnull=False
    )
    for kind in set(progress.kinds) - {CheckPrice.KIND}:
        own = Q(type__in=[f"{kind}.recorded", f"{kind}.withdrawn"])
        wanted |= own & (
            Q(date__lte=reach) if kind in _DAILY else Q(position__in=named) if kind in ABOUT_AN_INDEX else Q()
        )
    found = Event.objects.filter(wanted | Q(type="calendars.recorded"))
    positions = publications | set(found.values_list("position", flat=True))
    approvals = Proposal.objects.filter(closed_by__in=found.values("cause"))
    positions |= {at for row in approvals.values_list("id", "revision", "closed_by") for at in row if at}
    votes = Vote.objects.filter(proposal__in=approvals.values("id")).values_list("id", "set_aside_by")
    return positions | {at for row in votes for at in row if at}


def evidence_lines(code: str, since: dt.date | None, until: dt.date | None) -> Iterator[str]:
    """Refuses at once if there is nothing to pack; the lines themselves come as the log is read."""
    index = index_named(code)
    first, last = since or versions_of(code).first.start, until or index.published_through or dt.date.min
    positions, head = _positions(code, first, last), log.head()

    def lines() -> Iterator[str]:
        header = {"indexledger": "evidence", "format": FORMAT, "index": code, "from": str(first), "to": str(last)}
        yield json.dumps(header | {"head": str(head)}) + "\n"
        for entries in chunks(log.read_through(head, "Packing evidence"), log.BATCH):
            yield "".join(
                (entry.to_line() if entry.position in positions else json.dumps({"digest": entry.digest()})) + "\n"
                for entry in entries
            )

    return lines()


def _within(published: LevelsPublished, since: dt.date, until: dt.date) -> LevelsPublished:
    keep = [at for at, day in enumerate(published.dates) if since <= day <= until]
    series = [replace(one, levels=[one.levels[at] for at in keep]) for one in published.series]
    return replace(published, dates=[published.dates[at] for at in keep], series=series)


def check_evidence(path: Path, anchors: Iterable[Anchor] = ()) -> Checked:
    """Follow the chain to the head and replay each publication, with no database."""
    lines, history, reached = json_lines(path, "evidence"), History(), Anchor()
    header = next(lines)
    try:
        code, since, until = str(header["index"]), *(dt.date.fromisoformat(header[key]) for key in ("from", "to"))
    except (KeyError, TypeError, ValueError) as error:
        raise Refusal(f"{path}, line 1: the header is damaged ({error}).") from error
    head, awaited = Anchor.parse(str(header.get("head"))), set(anchors)
    for values in tracked(lines, "Checking hashes", "events", head.position):
        entry = None if set(values) == {"digest"} else entry_from(values, path)
        reached = Anchor(reached.position + 1, link(reached.hash, entry.digest() if entry else str(values["digest"])))
        awaited.discard(reached)
        if entry and Anchor(entry.position, entry.hash) != reached:
            raise Refusal(f"Event {entry.position} does not match its hash: the pack was edited at or before it.")
        if entry:
            history.add(entry, decode(entry))
    if reached != head or awaited:
        raise Refusal(f"The pack leads to {reached}, and does not pass through {awaited.pop() if awaited else head}.")
    own = [(at, _within(one, since, until)) for at, one in history.publications if one.index == code]
    check_publications(history, own)
    levels: Levels = {}
    for (index, series), days in history.levels_at(head.position).items():
        if index == code:
            levels[series] = {day: found.level for day, found in days.items() if since <= day <= until}
    if not any(levels.values()):
        raise Refusal(f"The pack holds no level of {code} from {since} to {until}.")
    return Checked(code, head, levels)
