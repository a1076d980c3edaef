"""Making an index public, and private again. Either takes a second person."""

from collections.abc import Sequence

from events import log
from events.errors import Refusal
from events.numbers import counted
from events.storage.locks import log_lock
from governance.models import Announcement, Proposal
from governance.proposals import drafts
from governance.schemas import Impact, ImpactTable
from indices.catalogue import index_named
from indices.schemas import VisibilitySet

WHAT_IS_SHOWN = "its levels, factsheet, methodology, holidays and released announcements"


def word(public: bool) -> str:
    return "public" if public else "private"


def impact_of(events: Sequence[VisibilitySet]) -> Impact:
    index, public = index_named(events[0].index), events[0].public
    if index.is_public == public:
        raise Refusal(f"{index.code} is {word(public)} already.")
    table = ImpactTable(index.code, ["", "now", "proposed"], [["Visibility", word(index.is_public), word(public)]])
    if not public:
        return Impact([f"Only staff and entitled clients see {index.code}."], [], [table])
    released = Announcement.objects.filter(index=index.code, status="released").count()
    warnings = [
        "The factsheet names the largest members, and announcements name those that join and leave. "
        f"That includes the past: {counted(released, 'announcement')} so far. What is copied cannot be taken back."
    ]
    return Impact([f"Anybody can see {index.code} without signing in: {WHAT_IS_SHOWN}."], warnings, [table])


def carry_out(events: Sequence[VisibilitySet], origin: log.Origin) -> None:
    log.append(origin, *events)


def propose(code: str, public: bool, origin: log.Origin) -> Proposal:
    events = [VisibilitySet(code, public)]
    with log_lock():
        return drafts.propose(drafts.VISIBILITY, code, f"Make {code} {word(public)}", events, impact_of(events), origin)
