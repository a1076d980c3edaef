"""Changing the quorum. It is chosen with the founding team, and after that only by the committee's own vote."""

from collections.abc import Sequence

from django.conf import settings

from events import log
from events.errors import Refusal
from events.numbers import counted
from events.schemas.access import COMMITTEE, QuorumSet
from events.storage.locks import log_lock
from governance.accounts.standing import holders_of
from governance.models import Proposal
from governance.proposals import drafts
from governance.proposals.quorum import quorum_in_force
from governance.schemas import Impact, ImpactTable

FIXED = "INDEXLEDGER_QUORUM sets the quorum on this server, so it cannot be changed here."


def check(votes: int) -> None:
    """A quorum that the committee cannot reach could never be voted down again."""
    members = holders_of(COMMITTEE).count()
    if settings.QUORUM:
        raise Refusal(FIXED)
    if votes < 1:
        raise Refusal("A decision takes at least one vote.")
    if votes > max(members, 1):
        raise Refusal(
            f"A committee of {counted(members, 'member')} could never cast {votes} votes. "
            "Choose a lower quorum, or invite more members."
        )


def consequence(votes: int, members: int) -> str:
    """What a committee of this size can decide, given that a proposer has no vote."""
    if members < votes:
        return f"The committee can decide nothing until it has {counted(votes, 'member')}."
    if members == votes:
        return (
            "A proposer has no vote, so the committee cannot decide what a member proposes. "
            "Have operations propose a methodology, by uploading its file."
        )
    return "The committee can decide what any member proposes."


def impact_of(events: Sequence[QuorumSet]) -> Impact:
    votes, now = events[0].votes, quorum_in_force()
    check(votes)
    if votes == now:
        raise Refusal(f"The quorum is {now} already.")
    summary = [
        f"A decision of the committee takes {counted(votes, 'vote')}, in place of {now}.",
        "Proposals, holds and cases that are open keep the quorum that they opened with.",
        consequence(votes, holders_of(COMMITTEE).count()),
    ]
    warnings = ["One member alone could then release a hold, or decide a restatement."] if votes == 1 else []
    table = ImpactTable("The quorum", ["", "now", "proposed"], [["Votes for a decision", str(now), str(votes)]])
    return Impact(summary, warnings, [table])


def carry_out(events: Sequence[QuorumSet], origin: log.Origin) -> None:
    log.append(origin, *events)


def propose(votes: int, origin: log.Origin) -> Proposal:
    """It is decided under the quorum that it would replace."""
    events = [QuorumSet(votes)]
    with log_lock():
        title = f"Change the quorum to {votes}"
        return drafts.propose(drafts.QUORUM, None, title, events, impact_of(events), origin, COMMITTEE)
