"""What approving does, for each kind of proposal that carries its own events."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from events import log
from events.errors import Conflict, Refusal
from events.storage.locks import log_lock
from governance.accounts import acts, quorum_changes, visibility
from governance.announcements import amending, free_notices
from governance.models import Proposal
from governance.proposals import drafts, register
from governance.schemas import Impact


class Kind(NamedTuple):
    impact_of: Callable[[Sequence[Any]], Impact]  # its tables set old beside new; it refuses what cannot be done
    carry_out: Callable[[Sequence[Any], log.Origin], None]


KINDS = {
    drafts.ACCOUNT: Kind(acts.impact_of, acts.carry_out),
    drafts.ANNOUNCEMENT: Kind(amending.impact_of, amending.carry_out),
    free_notices.KIND: Kind(free_notices.impact_of, free_notices.carry_out),
    drafts.QUORUM: Kind(quorum_changes.impact_of, quorum_changes.carry_out),
    drafts.VISIBILITY: Kind(visibility.impact_of, visibility.carry_out),
}


def carry_out(proposal: Proposal, origin: log.Origin) -> None:
    KINDS[proposal.kind].carry_out(drafts.events_of(proposal), origin)


def _why_outdated(proposal: Proposal) -> str | None:
    try:
        fresh = KINDS[proposal.kind].impact_of(drafts.events_of(proposal))
    except Refusal as refusal:
        return str(refusal)
    if fresh.tables != register.motion_of(proposal).impact.tables:
        return f"The {proposal.kind} was changed after this was proposed."
    return None


def lapse_if_outdated(proposal: Proposal) -> Conflict | None:
    """Approving it would undo a later change that nobody was shown. The caller holds the log's lock."""
    why = _why_outdated(proposal)
    if why is None:
        return None
    register.close(proposal, "lapsed", replace(log.SYSTEM, reason=why))
    return Conflict(f"{why} The proposal has lapsed.")


def lapse_outdated() -> None:
    """So that nobody is asked to decide what can no longer be approved."""
    waiting = Proposal.objects.filter(status="open", kind__in=list(KINDS)).order_by("id")
    if any(map(_why_outdated, waiting)):
        with log_lock():
            for proposal in waiting.all():
                lapse_if_outdated(proposal)
