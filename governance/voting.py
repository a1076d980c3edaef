"""Votes, and what the deciding one brings about."""

from contextlib import nullcontext
from dataclasses import replace

from calculations.facts.late import late_facts
from calculations.facts.stored import StoredFacts
from calculations.replays.resuming import progress_of
from events import log
from events.errors import Conflict, NotAllowed, Refusal
from events.schemas.access import COMMITTEE
from events.storage.database import log_lock, named_lock
from events.tables.facts import last_fact
from governance.announcements.drafting import draft_announcements
from governance.close.daily import close
from governance.models import Proposal, Vote
from governance.proposals import changes, register
from governance.restatements.settling import settle
from governance.schemas import HoldReleased, VoteCast
from indices.catalogue import index_named
from indices.models import Index

LOOK_AGAIN = "The facts behind this proposal have changed. Its impact was worked out again: look at it, then vote."


def current_votes(proposal: Proposal) -> list[Vote]:
    return list(Vote.objects.filter(proposal=proposal.id, revision=proposal.revision).order_by("id"))


def obstacle(proposal: Proposal, username: str, role: str | None) -> Refusal | None:
    """Why this person cannot vote on it now."""
    if role not in {COMMITTEE, proposal.voters}:
        return NotAllowed("Your role has no vote on this.")
    if proposal.status != "open":
        return Conflict(f"This proposal is closed: {proposal.outcome.replace('_', ' ')}.")
    if username == proposal.proposer:
        return NotAllowed("You proposed this, so somebody else must decide it.")
    if any(cast.voter == username for cast in current_votes(proposal)):
        return Conflict("You have voted on this already.")
    return None


def _refresh_change(proposal: Proposal) -> None:
    if last_fact("levels") > proposal.revision:
        motion = register.motion_of(proposal)
        if (fresh := changes.looked_at_again(motion)).impact != motion.impact:
            register.revise(proposal, fresh, replace(log.SYSTEM, reason="The facts changed"))


def _case_is_current(proposal: Proposal) -> bool:
    """A fact may have slipped in between the close that refreshed it and the log's lock."""
    progress, terms = progress_of(proposal.index), register.motion_of(proposal).terms
    last_day = max(day for day in (index_named(proposal.index).published_through, terms.day) if day)
    now = StoredFacts()
    return not late_facts(progress, progress.position, now.position, last_day, now.topics_since(progress.position))


def _has_moved_on(proposal: Proposal, seen: int) -> bool:
    """Whether it was revised after the voter saw it, or is a case that later facts may change."""
    return proposal.revision != seen or (proposal.kind in register.CHOICES and not _case_is_current(proposal))


def vote(proposal: Proposal, choice: str, role: str | None, origin: log.Origin, seen: int | None = None) -> Proposal:
    """`seen` is the revision that the voter was shown; by default, the one in force when they asked."""
    if refusal := obstacle(proposal, origin.actor, role):
        raise refusal
    if choice not in proposal.choices:
        raise Refusal(f"'{choice}' is not a choice here. Choose from: {', '.join(proposal.choices)}.")
    seen, is_case = seen or proposal.revision, proposal.kind in register.CHOICES
    with named_lock(f"index {proposal.index}") if is_case else nullcontext():
        if is_case:
            close(proposal.index, register.motion_of(proposal).terms.day)
        with log_lock():
            proposal.refresh_from_db()
            refusal = obstacle(proposal, origin.actor, role)
            if not refusal and not is_case:
                _refresh_change(proposal)
            if not refusal and _has_moved_on(proposal, seen):
                refusal = Conflict(LOOK_AGAIN)
            if not refusal:
                _count(proposal, choice, origin)
        if refusal:  # raised here, so that the revision is kept
            raise refusal
        if is_case and proposal.status == "decided":
            was_held = progress_of(proposal.index).status == "held"
            close(proposal.index, None if was_held else index_named(proposal.index).published_through, on_time=True)
    if proposal.outcome == "approve":
        for index in Index.objects.filter(code=proposal.index):
            draft_announcements(index)
    return proposal


def _count(proposal: Proposal, choice: str, origin: log.Origin) -> None:
    log.append(origin, VoteCast(proposal.id, choice, proposal.index or None))
    if sum(cast.choice == choice for cast in current_votes(proposal)) < proposal.quorum:
        return
    terms, decision = register.motion_of(proposal).terms, register.close(proposal, choice, origin)
    by_decision = replace(origin, cause=decision)
    if proposal.kind == register.RESTATEMENT:
        settle(proposal.index, terms, choice, by_decision)
    elif proposal.kind == register.HOLD and terms.day:
        log.append(by_decision, HoldReleased(proposal.index, terms.day, terms.findings))
    elif choice == "approve":
        changes.carry_out(terms, log.Origin(proposal.proposer, "approval", proposal.reason, cause=decision))


def withdraw_proposal(proposal: Proposal, origin: log.Origin) -> None:
    with log_lock():
        proposal.refresh_from_db()
        if proposal.proposer != origin.actor or proposal.status != "open":
            raise NotAllowed("Only its proposer can withdraw a proposal, and only while it is open.")
        register.close(proposal, "withdrawn", origin)


def is_split(proposal: Proposal) -> bool:
    return proposal.status == "open" and len({cast.choice for cast in current_votes(proposal)}) > 1


def start_new_round(proposal: Proposal, role: str | None, origin: log.Origin) -> None:
    """The way out of a split vote, since nobody votes twice in one round."""
    with log_lock():
        proposal.refresh_from_db()
        if role != COMMITTEE or not is_split(proposal):
            raise NotAllowed("Only the committee can start a new round, and only after a split vote.")
        register.revise(proposal, register.motion_of(proposal), replace(origin, reason=origin.reason or "A split vote"))
