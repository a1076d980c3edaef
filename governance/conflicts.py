"""Conflicts of interest: what each one covers, and declaring and ending them. `voting` denies the vote."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import cached_property, lru_cache

from django.db.models import Q

from events import log
from events.errors import Conflict, NotAllowed, NotFound, Refusal
from events.schemas.access import COMMITTEE
from events.schemas.payloads import Mention
from events.schemas.prices import PricesRecorded, PricesWithdrawn
from events.storage.locks import log_lock
from events.tables.instruments import instrument
from governance.accounts.standing import holders_of
from governance.models import ConflictOfInterest, Matter, Proposal, Vote
from governance.proposals import register
from governance.proposals.changes import payload_of
from governance.restatements.causes import causes_of
from governance.schemas import ConflictDeclared, ConflictEnded
from indices.catalogue import index_named, recorded_dependencies


@lru_cache(maxsize=1)
def _dependencies(head: object) -> dict[str, set[str]]:
    """Kept while the log's head stays, since one page asks about many proposals."""
    return recorded_dependencies()


def _with_its_components(code: str) -> set[str]:
    """An index and all that it is built on, at any depth: whatever changes one of them changes it."""
    graph, found, queue = _dependencies(log.head()), set[str](), [code]
    while queue:
        if (code := queue.pop()) not in found:
            found.add(code)
            queue += graph.get(code, ())
    return found


class _Scope:
    """What a proposal is about. Its motion is read only if a standing conflict needs it."""

    def __init__(self, proposal: Proposal, motion: register.Motion | None = None) -> None:
        self.proposal, self._given = proposal, motion

    @cached_property
    def _motion(self) -> register.Motion:
        return self._given or register.motion_of(self.proposal)

    def _named_in_changes(self) -> Iterator[Mention]:
        for payload in map(payload_of, self._motion.terms.changes):
            yield from payload.mentions()
            if isinstance(payload, PricesRecorded | PricesWithdrawn):
                yield from (Mention("security", security) for security in payload.securities)

    @cached_property
    def _indices(self) -> set[str]:
        """Those that it names, and those that its impact shows it to change."""
        found = {name for role, name in self._named_in_changes() if role == "index"}
        for table in (table for table in self._motion.impact.tables if "index" in table.columns):
            found |= {row[table.columns.index("index")] for row in table.rows}
        return found

    @cached_property
    def _securities(self) -> set[str]:
        """Those that it names, that caused a case, or that a rerun would add or remove. Not every member."""
        terms = self._motion.terms
        found = {name for role, name in self._named_in_changes() if role == "security"}
        found |= {security for cause in causes_of(self.proposal.index, terms.causes) for security in cause.securities}
        if self.proposal.kind == register.REVIEW:
            found |= {row[0] for table in self._motion.impact.tables for row in table.rows if "out" in row[1:]}
        return found

    def _is_in_findings(self, security: str) -> bool:
        """A hold records its findings only in words."""
        named = re.compile(rf"(?<![\w.-]){re.escape(security)}(?![\w-]|\.\w)")
        return self.proposal.kind == register.HOLD and any(map(named.search, self._motion.terms.findings))

    def is_covered_by(self, conflict: ConflictOfInterest | ConflictDeclared) -> bool:
        if conflict.index:
            is_about_one, reach = self.proposal.kind in register.CHOICES, _with_its_components(conflict.index)
            return self.proposal.index in reach or not (is_about_one or reach.isdisjoint(self._indices))
        if conflict.security:
            return conflict.security in self._securities or self._is_in_findings(conflict.security)
        return conflict.proposal == self.proposal.id


def on_proposal(proposal: Proposal, members: Collection[str] | None = None) -> list[ConflictOfInterest]:
    """Everybody's conflicts that cover it, or some members': those in force, or that were when it closed."""
    when = Q(ended_by=None)
    if proposal.closed_by:
        when = Q(id__lt=proposal.closed_by) & (when | Q(ended_by__gt=proposal.closed_by))
    in_force = ConflictOfInterest.objects.filter(when).order_by("id")
    if members is not None:
        in_force = in_force.filter(member__in=members)
    return list(filter(_Scope(proposal).is_covered_by, in_force))


def standing_of(member: str) -> list[ConflictOfInterest]:
    """Those on an index or a security. They bind a proposer only while on the committee, where they can end them."""
    own = ConflictOfInterest.objects.filter(member=member, ended_by=None).exclude(index="", security="")
    return list(own.order_by("id")) if holders_of(COMMITTEE).filter(username=member).exists() else []


def check_proposer(motion: register.Motion, member: str) -> None:
    """Nobody proposes what they could not vote on. A motion with no impact yet is judged by what it names."""
    for conflict in filter(_Scope(Proposal(), motion).is_covered_by, standing_of(member)):
        subject = f"the index {conflict.index}" if conflict.index else f"the security {conflict.security}"
        raise NotAllowed(
            f"You have declared a conflict of interest on {subject}, and it covers this change. "
            "Another member must propose it."
        )


def _check_subject(declared: ConflictDeclared) -> None:
    if sum(map(bool, (declared.proposal, declared.matter, declared.index, declared.security))) != 1:
        raise Refusal("Choose exactly one: a proposal, a matter, an index or a security.")
    if declared.proposal and not Proposal.objects.filter(id=declared.proposal, status="open").exists():
        raise Conflict(f"Proposal {declared.proposal} is not open.")
    if declared.matter and not Matter.objects.filter(id=declared.matter, closed_at=None).exists():
        raise Conflict(f"Matter {declared.matter} is not open.")
    if declared.index:
        index_named(declared.index)
    if declared.security:
        instrument(declared.security)


def declare(declared: ConflictDeclared, role: str | None, origin: log.Origin) -> ConflictDeclared:
    """Returns it as recorded, with the votes that it sets aside. They stay so when it ends, and can be cast anew."""
    if role != COMMITTEE:
        raise NotAllowed("Only members of the committee declare conflicts of interest.")
    if not origin.reason.strip():
        raise Refusal("Say what your interest is.")
    with log_lock():
        _check_subject(declared)
        own = ConflictOfInterest.objects.filter(member=origin.actor, ended_by=None)
        same = own.filter(proposal=declared.proposal, matter=declared.matter)
        if same.filter(index=declared.index or "", security=declared.security or "").exists():
            raise Conflict("You have declared this conflict already.")
        still_open = Proposal.objects.filter(status="open")
        cast = Vote.objects.filter(voter=origin.actor, set_aside_by=None, revision__in=still_open.values("revision"))
        votes = [one.id for one in cast if _Scope(still_open.get(id=one.proposal)).is_covered_by(declared)]
        declared = replace(declared, votes=sorted(votes))
        log.append(origin, declared)
    return declared


def end(id: int, origin: log.Origin) -> None:
    if not origin.reason.strip():
        raise Refusal("Say why the conflict is over.")
    with log_lock():
        conflict = ConflictOfInterest.objects.filter(id=id).first()
        if conflict is None:
            raise NotFound(f"There is no conflict of interest {id}.")
        if conflict.member != origin.actor:
            raise NotAllowed("Only the member who declared a conflict can end it.")
        if conflict.ended_by:
            raise Conflict("This conflict has ended already.")
        log.append(origin, ConflictEnded(id))
