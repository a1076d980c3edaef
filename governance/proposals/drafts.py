"""Proposals that carry the very events that approving them appends. One other person decides most."""

from collections.abc import Sequence
from typing import Any

from events import log
from events.errors import Conflict
from events.reading.batch import Source
from events.schemas.access import OPERATIONS
from events.schemas.payloads import Payload
from governance.models import Proposal
from governance.proposals import register
from governance.proposals.changes import drafted, payload_of
from governance.schemas import Impact, Terms

ACCOUNT, ANNOUNCEMENT, QUORUM = "account", "announcement", "quorum"
VISIBILITY = "visibility"


def events_of(proposal: Proposal) -> list[Any]:
    return [payload_of(draft) for draft in register.motion_of(proposal).terms.changes]


def open_ones(kind: str) -> list[Proposal]:
    return list(Proposal.objects.filter(status="open", kind=kind).order_by("id"))


def propose(
    kind: str,
    index: str | None,
    title: str,
    events: Sequence[Payload],
    impact: Impact,
    origin: log.Origin,
    voters: str = OPERATIONS,
) -> Proposal:
    """The caller holds the log's lock."""
    motion = register.Motion(title, Terms([drafted(Source(), event) for event in events]), impact)
    for other in open_ones(kind):
        if register.motion_of(other) == motion:
            raise Conflict(f"This is proposed already, as proposal {other.id}.")
    return register.open_proposal(kind, index, motion, origin, voters)
