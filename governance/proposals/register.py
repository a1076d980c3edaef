"""Opening, revising and closing proposals, and who may see them."""

from typing import Any, NamedTuple

from django.db.models import Q, QuerySet

from events import log
from events.schemas.access import AUDITOR, COMMITTEE, OPERATIONS
from events.storage.statements import compiled
from events.tables.grants import role_of
from governance.models import Proposal
from governance.proposals.quorum import quorum_in_force
from governance.schemas import Impact, ProposalClosed, ProposalOpened, ProposalRevised, Terms

HOLD, RESTATEMENT, REVIEW = "hold", "restatement", "review"
CHOICES = {HOLD: ["release"], RESTATEMENT: ["restate", "let_stand", "splice"], REVIEW: ["rerun", "let_stand"]}
_open_ones = compiled(lambda index: Proposal.objects.filter(index=index, status="open", kind__in=list(CHOICES)))


class Motion(NamedTuple):
    title: str
    terms: Terms
    impact: Impact
    suggested: str | None = None


def motion_of(proposal: Proposal) -> Motion:
    stated: ProposalOpened | ProposalRevised = log.payload_at(proposal.revision)
    return Motion(stated.title, stated.terms, stated.impact, stated.suggested)


def open_proposal(
    kind: str, index: str | None, motion: Motion, origin: log.Origin, voters: str = COMMITTEE
) -> Proposal:
    quorum = quorum_in_force() if voters == COMMITTEE else 1
    choices = CHOICES.get(kind, ["approve", "reject"])
    opened = ProposalOpened(kind, *motion[:3], choices, voters, quorum, index, motion.suggested)
    return Proposal.objects.get(id=log.append(origin, opened))


def revise(proposal: Proposal, motion: Motion, origin: log.Origin) -> None:
    log.append(origin, ProposalRevised(proposal.id, *motion[:3], proposal.index or None, motion.suggested))
    proposal.refresh_from_db()


def close(proposal: Proposal, outcome: str, origin: log.Origin) -> int:
    position = log.append(origin, ProposalClosed(proposal.id, outcome, proposal.index or None))
    proposal.refresh_from_db()
    return position


class OpenOnes(NamedTuple):
    """What closes of one index have put to the committee."""

    hold: Proposal | None
    case: Proposal | None
    reruns: list[Proposal]


def open_of(index: str) -> OpenOnes:
    found = _open_ones(index)
    by_kind = {one.kind: one for one in found}
    return OpenOnes(by_kind.get(HOLD), by_kind.get(RESTATEMENT), [one for one in found if one.kind == REVIEW])


def related_to(proposal: Proposal) -> QuerySet[Proposal]:
    """The open cases of the same correction on other indices, or their holds by the same findings."""
    same = Proposal.objects.filter(status="open", kind=proposal.kind, group=proposal.group)
    return same.exclude(group="").exclude(id=proposal.id).order_by("id")


def visible_to(user: Any) -> QuerySet[Proposal]:
    """Operations see data entry, their own proposals, and the committee's decisions that take effect."""
    role = role_of(user)
    if role == OPERATIONS:
        in_effect = Q(status="decided") & ~Q(outcome__in=["reject", "let_stand"])
        return Proposal.objects.filter(Q(voters=OPERATIONS) | Q(proposer=user.get_username()) | in_effect)
    return Proposal.objects.all() if role in {COMMITTEE, AUDITOR} else Proposal.objects.none()


def sees_discussion(user: Any, proposal: Proposal) -> bool:
    """Votes and reasons."""
    return role_of(user) in {COMMITTEE, AUDITOR} or proposal.voters == OPERATIONS
