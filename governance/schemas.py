"""Events of governance. Who acted, when and why is in each event's header. No database here."""

import datetime as dt
import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from events.schemas.chain import canonical
from events.schemas.payloads import Mention, Number, Payload, event

_MOST_MENTIONS = 100


@dataclass(frozen=True)
class ImpactTable:
    title: str
    columns: list[str]
    rows: list[list[str]]


@dataclass(frozen=True)
class Impact:
    """What voters were shown. `lines` is a chart with a value, or none, for each of `dates`."""

    summary: list[str]
    warnings: list[str] = field(default_factory=list)
    tables: list[ImpactTable] = field(default_factory=list)
    diff: list[str] = field(default_factory=list)
    dates: list[str] = field(default_factory=list)
    lines: dict[str, list[str | None]] = field(default_factory=dict)


@dataclass(frozen=True)
class DraftEvent:
    """An event that a proposal would append."""

    type: str
    version: int
    payload: dict[str, Any]
    source_name: str = ""
    source_digest: str = ""


@dataclass(frozen=True)
class Difference:
    """A published level against what the corrected facts give. None is no level on that day."""

    date: dt.date
    currency: str
    return_type: str
    published: Number | None = None
    corrected: Number | None = None


@dataclass(frozen=True)
class Terms:
    """What is to be decided: changes to facts, a held `day`, or differences and the last `day` before a correction."""

    changes: list[DraftEvent] = field(default_factory=list)
    corrects: bool = False
    as_of: dt.date | None = None  # the impact is worked out on the closes up to here
    day: dt.date | None = None
    findings: list[str] = field(default_factory=list)
    differences: list[Difference] = field(default_factory=list)
    causes: list[int] = field(default_factory=list)
    mends: list[int] = field(default_factory=list)  # the mended rules among the causes
    review: str | None = None  # the recorded one that `changes` would replace. `as_of` is its weigh date

    def securities(self) -> list[str]:
        """Those that its changes name; none if they are many, as in a vendor's file."""
        named = {row.get("security") for change in self.changes for row in change.payload.get("rows", ())}
        named.update(security for change in self.changes for security in change.payload.get("securities", ()))
        return sorted(filter(None, named)) if len(named) <= _MOST_MENTIONS else []

    def group(self) -> str:
        """The same for the cases that one correction opens on several indices, or the holds of one bad input."""
        shared = [self.causes, self.mends] if self.differences else self.findings
        return hashlib.sha256(canonical(shared).encode()).hexdigest()[:16] if any(shared) and not self.review else ""


@event("proposal.opened")
@dataclass(frozen=True)
class ProposalOpened(Payload):
    """The event's position is the proposal's id."""

    kind: str
    title: str
    terms: Terms
    impact: Impact
    choices: list[str]
    voters: str
    quorum: int
    index: str | None = None
    suggested: str | None = None

    def mentions(self) -> Iterable[Mention]:
        return [*super().mentions(), *(Mention("security", security) for security in self.terms.securities())]


@event("proposal.revised")
@dataclass(frozen=True)
class ProposalRevised(Payload):
    """Votes cast so far no longer count."""

    proposal: int
    title: str
    terms: Terms
    impact: Impact
    index: str | None = None
    suggested: str | None = None


@event("proposal.voted")
@dataclass(frozen=True)
class VoteCast(Payload):
    proposal: int
    choice: str
    index: str | None = None
    for_related: bool = False  # it is a vote on the cases of the same correction too


@event("proposal.closed")
@dataclass(frozen=True)
class ProposalClosed(Payload):
    """`outcome` is one of the choices, or `withdrawn` or `lapsed`. What it brings about names this event as cause."""

    proposal: int
    outcome: str
    index: str | None = None


@event("progress.noted")
@dataclass(frozen=True)
class ProgressNoted(Payload):
    """How a close left an index, where no publication says so: it stopped, or took in late facts."""

    index: str
    replayed_to: int
    mend: int
    status: str
    message: str = ""
    recheck_from: dt.date | None = None


@event("hold.released")
@dataclass(frozen=True)
class HoldReleased(Payload):
    index: str
    day: dt.date
    findings: list[str]

    def about(self) -> dt.date:
        return self.day


@event("restatement.settled")
@dataclass(frozen=True)
class RestatementSettled(Payload):
    """`standing` differences stay in the published record. After `splice_after`, levels are scaled by `factors`.

    `unspliced` ends each series' splices onto that day and later ones.
    """

    index: str
    outcome: str
    standing: list[Difference]
    splice_after: dt.date | None = None
    factors: dict[str, Number] = field(default_factory=dict)
    unspliced: dict[str, dt.date] = field(default_factory=dict)


@event("matter.opened")
@dataclass(frozen=True)
class MatterOpened(Payload):
    """A meeting, consultation, complaint, methodology review or outdated review. Its id is the position."""

    kind: str
    title: str
    text: str
    date: dt.date
    index: str | None = None

    def about(self) -> dt.date:
        return self.date


@event("matter.noted")
@dataclass(frozen=True)
class MatterNoted(Payload):
    matter: int
    author: str
    text: str


@event("matter.attended")
@dataclass(frozen=True)
class MatterAttended(Payload):
    """Who was at a meeting: the committee's members by username, and others by any name. The latest counts."""

    matter: int
    members: list[str]
    guests: list[str] = field(default_factory=list)


@event("matter.closed")
@dataclass(frozen=True)
class MatterClosed(Payload):
    matter: int
    outcome: str


@event("conflict.declared")
@dataclass(frozen=True)
class ConflictDeclared(Payload):
    """The actor's conflict of interest, on one of four things. Its id is the position, and the reason describes it.

    `votes` are theirs, on proposals that were open, which no longer count.
    """

    proposal: int | None = None
    matter: int | None = None
    index: str | None = None
    security: str | None = None
    votes: list[int] = field(default_factory=list)

    def mentions(self) -> Iterable[Mention]:
        return [Mention(role, name) for role, name in (("index", self.index), ("security", self.security)) if name]


@event("conflict.ended")
@dataclass(frozen=True)
class ConflictEnded(Payload):
    conflict: int


@event("announcement.drafted")
@dataclass(frozen=True)
class AnnouncementDrafted(Payload):
    """`key` says what is being announced, so that it is drafted once. `events` become public with it."""

    index: str
    key: str
    kind: str
    title: str
    text: str
    release_at: dt.datetime
    effective: dt.date | None = None
    events: list[int] = field(default_factory=list)

    def about(self) -> dt.date | None:
        return self.effective


@event("announcement.amended")
@dataclass(frozen=True)
class AnnouncementAmended(Payload):
    announcement: int
    index: str
    title: str
    text: str
    release_at: dt.datetime


@event("announcement.cancelled")
@dataclass(frozen=True)
class AnnouncementCancelled(Payload):
    announcement: int
    index: str


@event("announcement.released")
@dataclass(frozen=True)
class AnnouncementReleased(Payload):
    announcement: int
    index: str
    recipients: list[str]


@event("delivery.attempted")
@dataclass(frozen=True)
class DeliveryAttempted(Payload):
    announcement: int
    recipient: str
    error: str | None = None
