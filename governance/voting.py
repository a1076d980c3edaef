"""Votes, and what the deciding one brings about."""

from contextlib import nullcontext, suppress
from dataclasses import replace
from graphlib import TopologicalSorter

from django.db import transaction

from calculations.facts.late import late_facts
from calculations.facts.stored import StoredFacts
from calculations.replays.resuming import progress_of
from events import log
from events.errors import Conflict, NotAllowed, Refusal
from events.models import Event
from events.schemas.access import COMMITTEE
from events.storage.locks import log_lock, named_lock
from events.tables.facts import last_fact
from events.words import spoken
from governance import approvals, conflicts
from governance.accounts.standing import holders_of
from governance.announcements.drafting import draft_announcements
from governance.close.daily import close
from governance.models import Proposal, Vote
from governance.proposals import changes, previews, register
from governance.restatements.settling import settle
from governance.schemas import HoldReleased, VoteCast
from indices.catalogue import in_waves, index_named, recorded_dependencies
from indices.models import Index

LOOK_AGAIN = "The facts behind this proposal have changed. Its impact was worked out again: look at it, then vote."


def current_votes(proposal: Proposal) -> list[Vote]:
    return list(Vote.objects.filter(proposal=proposal.id, revision=proposal.revision, set_aside_by=None).order_by("id"))


def possible_voters(proposal: Proposal) -> set[str]:
    """The members of the committee whose vote on it counts, or would."""
    members = set(holders_of(COMMITTEE).values_list("username", flat=True))
    members -= {proposal.proposer, *(conflict.member for conflict in conflicts.on_proposal(proposal))}
    return members | {cast.voter for cast in current_votes(proposal)}


def obstacle(proposal: Proposal, username: str, role: str | None) -> Refusal | None:
    """Why this person cannot vote on it now."""
    if role not in {COMMITTEE, proposal.voters}:
        return NotAllowed("Your role has no vote on this.")
    if proposal.status != "open":
        return Conflict(f"This proposal is closed: {spoken(proposal.outcome)}.")
    if username == proposal.proposer:
        return NotAllowed("You proposed this, so somebody else must decide it.")
    if conflicts.on_proposal(proposal, [username]):
        return NotAllowed("You have declared a conflict of interest that covers this, so you have no vote on it.")
    if any(cast.voter == username for cast in current_votes(proposal)):
        return Conflict("You have voted on this already.")
    return None


def _may_be_stale(proposal: Proposal) -> bool:
    is_change = proposal.kind not in register.CHOICES and proposal.kind not in approvals.KINDS
    return is_change and last_fact("levels") > proposal.revision


def takes_a_replay(proposal: Proposal) -> bool:
    """Whether a vote on it may be long work."""
    return proposal.status == "open" and (proposal.kind in register.CHOICES or _may_be_stale(proposal))


def _refresh_change(proposal: Proposal, ahead: previews.Previewed | None) -> None:
    """`ahead` was worked out before the log's lock was taken."""
    if _may_be_stale(proposal):
        motion = register.motion_of(proposal)
        fresh = ahead.motion if ahead and ahead.is_current() else changes.looked_at_again(motion)
        if fresh.impact != motion.impact:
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


def vote(
    proposal: Proposal,
    choice: str,
    role: str | None,
    origin: log.Origin,
    seen: int | None = None,
    for_related: bool = False,
) -> Proposal:
    """`seen` is the revision that the voter was shown; by default, the one in force when they asked."""
    if refusal := obstacle(proposal, origin.actor, role):
        raise refusal
    if choice not in proposal.choices:
        raise Refusal(f"'{choice}' is not a choice here. Choose from: {', '.join(proposal.choices)}.")
    seen, is_case = seen or proposal.revision, proposal.kind in register.CHOICES
    ahead = previews.preview(register.motion_of(proposal)) if _may_be_stale(proposal) else None
    with named_lock(f"index {proposal.index}") if is_case else nullcontext():
        if is_case:
            _bring_up_to_date(proposal)
        with log_lock():
            proposal.refresh_from_db()
            refusal = obstacle(proposal, origin.actor, role)
            if not refusal and proposal.kind in approvals.KINDS:
                refusal = approvals.lapse_if_outdated(proposal)
            elif not refusal and not is_case:
                _refresh_change(proposal, ahead)
            if not refusal and _has_moved_on(proposal, seen):
                refusal = Conflict(LOOK_AGAIN)
            if not refusal:
                _count(proposal, choice, origin, for_related and is_case)
        if refusal:  # raised here, so that the revision is kept
            raise refusal
        if is_case and proposal.status == "decided":
            _close_after_decision(proposal.index)
    deciding = [cast for cast in current_votes(proposal) if cast.choice == proposal.outcome]
    if deciding and all(cast.for_related for cast in deciding):
        _decide_related(proposal, [cast.voter for cast in deciding], replace(origin, cause=proposal.closed_by))
    if proposal.outcome == "approve":
        for index in Index.objects.filter(code=proposal.index):
            draft_announcements(index)
    return proposal


def _bring_up_to_date(case: Proposal) -> None:
    close(case.index, register.motion_of(case).terms.day or index_named(case.index).published_through)


def _close_after_decision(code: str) -> None:
    was_held = progress_of(code).status == "held"
    close(code, None if was_held else index_named(code).published_through, on_time=True)


def dependents(proposal: Proposal) -> list[str]:
    """The indices built on those that a case, and the others of its correction, are about."""
    if proposal.kind != register.RESTATEMENT:
        return []
    direct = {proposal.index, *register.related_to(proposal).values_list("index", flat=True)}
    graph, reached = recorded_dependencies(), set(direct)
    for code in TopologicalSorter(graph).static_order():
        if graph[code] & reached:
            reached.add(code)
    return sorted(reached - direct)


def reaches_others(proposal: Proposal) -> bool:
    return bool(dependents(proposal)) or register.related_to(proposal).exists()


def _decide_related(decided: Proposal, voters: list[str], origin: log.Origin) -> None:
    """Components first. A case is left open if it has any other cause, or if these voters could not decide it."""
    terms = register.motion_of(decided).terms
    codes = {*register.related_to(decided).values_list("index", flat=True), *dependents(decided)}
    decisions = [decided.closed_by]
    for code in (code for wave in in_waves(codes) for code in wave if code in codes):
        with named_lock(f"index {code}"):
            close(code, terms.day if decided.kind == register.HOLD else index_named(code).published_through)
            with log_lock():
                found = register.open_of(code)
                other = found.hold if decided.kind == register.HOLD else found.case
                if other is None or len(voters) < other.quorum:  # it keeps the quorum that it opened with
                    continue
                if not _case_is_current(other) or conflicts.on_proposal(other, voters):
                    continue
                own = register.motion_of(other).terms
                consequences = Event.objects.filter(cause__in=decisions).values_list("position", flat=True)
                is_the_same = set(own.causes) <= {*terms.causes, *consequences} and set(own.mends) <= set(terms.mends)
                if not is_the_same or own.findings != terms.findings:
                    continue
                with suppress(Refusal), transaction.atomic():  # such as a splice with nothing to chain onto
                    _carry_out(other, decided.outcome, origin)
                    decisions.append(other.closed_by)
            _close_after_decision(code)


def _count(proposal: Proposal, choice: str, origin: log.Origin, for_related: bool) -> None:
    log.append(origin, VoteCast(proposal.id, choice, proposal.index or None, for_related))
    if sum(cast.choice == choice for cast in current_votes(proposal)) >= proposal.quorum:
        _carry_out(proposal, choice, origin)


def _carry_out(proposal: Proposal, choice: str, origin: log.Origin) -> None:
    terms, decision = register.motion_of(proposal).terms, register.close(proposal, choice, origin)
    by_decision = replace(origin, cause=decision)
    if proposal.kind == register.RESTATEMENT:
        settle(proposal.index, terms, choice, by_decision)
    elif choice == "rerun":
        log.append(by_decision, *map(changes.payload_of, terms.changes))
    elif proposal.kind == register.HOLD and terms.day:
        log.append(by_decision, HoldReleased(proposal.index, terms.day, terms.findings))
    elif choice == "approve" and proposal.kind in approvals.KINDS:
        approvals.carry_out(proposal, log.Origin(proposal.proposer, "approval", proposal.reason, cause=decision))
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
        if conflicts.on_proposal(proposal, [origin.actor]):
            raise NotAllowed("You have declared a conflict of interest that covers this, so another member must do it.")
        register.revise(proposal, register.motion_of(proposal), replace(origin, reason=origin.reason or "A split vote"))
