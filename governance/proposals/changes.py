"""Proposals to change facts: from a form or an upload, through a second look, into the log."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from django.db.models import Max
from django.utils import timezone

from calculations.reports.changes.members import doubts_about, overtaken_by
from events import log
from events.errors import Conflict, Refusal
from events.models import Event
from events.reading.batch import Batch, Given, Place, PriceTable, Source
from events.recording.plan import Plan
from events.recording.record import plan_batch, record
from events.schemas.chain import Entry, canonical
from events.schemas.decisions import MemberChange
from events.schemas.payloads import SCHEMAS, Payload, decode, to_json
from events.schemas.prices import PricesRecorded
from events.schemas.rows import Recorded, Row, Withdrawn
from events.storage.locks import log_lock
from events.tables import facts
from governance.models import Proposal
from governance.proposals import register
from governance.proposals.impact import impact_of
from governance.proposals.public import public_now
from governance.proposals.two_people import voters_on
from governance.proposals.words import kind_of, sentence, title_of
from governance.schemas import DraftEvent, Impact, Terms


@dataclass(frozen=True)
class Change:
    batch: Batch
    corrects: bool = False
    withdrawals: Sequence[Row] = ()
    skip_unknown: bool = False
    is_entered: bool = False  # by a person, who can mend or withdraw it: so an idle member change is refused

    @classmethod
    def of(cls, *rows: Row, corrects: bool = False, withdrawals: Sequence[Row] = ()) -> "Change":
        return cls(Batch([Given(row, Place("This entry")) for row in rows]), corrects, withdrawals, is_entered=True)

    def plan(self) -> Plan:
        plan = plan_batch(
            self.batch, correct=self.corrects, skip_unknown=self.skip_unknown, withdrawals=self.withdrawals
        )
        for row in self.withdrawals:
            if facts.with_keys(type(row), [row.key()]).get(row.key()) != row:
                plan.problems.add(f"This is no longer recorded as it was: {sentence(row)}.")
        if self.is_entered and not plan.problems.count:
            _check_members(plan)
        return plan

    def payloads(self, plan: Plan) -> list[tuple[Source, Payload]]:
        return [*((Source(), Withdrawn([row])) for row in self.withdrawals), *plan.events()]


def _check_members(plan: Plan) -> None:
    places, public = dict(plan.changed(MemberChange)), public_now()
    for change, is_idle in doubts_about(plan, public):
        security, member = change.security, f"a member of {change.index} at the open of {change.date}"
        if not is_idle:
            plan.warnings.append(f"Whether {security} is {member} depends on a review that is not announced yet.")
        elif change.change == "add":
            plan.problems.add(f"{places[change]}: {security} is already {member}, so it cannot be added.")
        else:
            plan.problems.add(f"{places[change]}: {security} is not {member}, so it cannot be removed.")
    for change in overtaken_by(plan, public):
        idle = f"Another decision would then do nothing: {sentence(change)}."
        plan.warnings.append(f"{idle} Cancel it, or clients will still be told of it.")


def drafted(source: Source, payload: Payload) -> DraftEvent:
    schema = SCHEMAS[payload.event_type()]
    return DraftEvent(payload.event_type(), schema.version, to_json(payload, schema.shape), *source)


def payload_of(draft: DraftEvent) -> Payload:
    blank = ("", "", "", "", "", None)
    payload: Payload = decode(
        Entry(0, draft.type, draft.version, None, timezone.now(), *blank, canonical(draft.payload))
    )
    return payload


def change_in(terms: Terms) -> Change:
    batch, withdrawals = Batch(is_planned=True), []
    for draft in terms.changes:
        payload = payload_of(draft)
        source = Source(draft.source_name, draft.source_digest)
        if isinstance(payload, PricesRecorded):
            batch.prices.append(price_table(payload, source))
        elif isinstance(payload, Recorded):
            batch.rows += [Given(row, Place(source.name or "This entry"), source) for row in payload.rows]
        elif isinstance(payload, Withdrawn):
            withdrawals += payload.rows
    return Change(batch, terms.corrects, withdrawals, is_entered=True)


def price_table(prices: PricesRecorded, source: Source = Source()) -> PriceTable:  # noqa: B008
    count = len(prices.securities)
    return PriceTable(
        source.name or "This entry",
        source,
        prices.securities,
        lines=np.zeros(count, np.int32),
        days=np.full(count, prices.date.toordinal(), np.int32),
        codes=np.arange(count, dtype=np.int32),
        closes=np.array(prices.close_millionths, np.int64),
        volumes=None if prices.volumes is None else np.array(prices.volumes, np.int64),
    )


def last_priced_day() -> dt.date | None:
    """Never a day to come, or each day's closes would change the impact and void the votes."""
    priced = Event.objects.filter(
        type__in=[PricesRecorded.TYPE, "settlements.recorded"], date__lte=timezone.now().date()
    )
    last: dt.date | None = priced.aggregate(last=Max("date"))["last"]
    return last


def bare_motion(change: Change) -> register.Motion:
    """What would be proposed, as yet with no impact. Nothing is recorded."""
    plan = change.plan()
    plan.problems.refuse_any()
    sourced = change.payloads(plan)
    payloads = [payload for _, payload in sourced]
    if not payloads:
        raise Refusal("This is recorded already, so there is nothing to propose.")
    as_of = last_priced_day()
    terms = Terms([drafted(*pair) for pair in sourced], change.corrects, as_of)
    return register.Motion(title_of(payloads), terms, Impact([]))


def looked_at_again(motion: register.Motion) -> register.Motion:
    """The impact comes from the stored terms, for a preview exactly as before each vote counts."""
    change = change_in(motion.terms)
    plan = change.plan()
    payloads = [payload for _, payload in change.payloads(plan)]
    return motion._replace(impact=impact_of(payloads, plan, motion.terms.as_of))


def propose(change: Change, origin: log.Origin) -> Proposal:
    return open_with_files(looked_at_again(bare_motion(change)), change, origin)


def open_with_files(motion: register.Motion, change: Change, origin: log.Origin) -> Proposal:
    """The files are kept now, since approval records the stored terms and reads no file."""
    with log_lock():
        proposal = open_motion(motion, origin)
        change.batch.originals.keep(draft.source_digest for draft in motion.terms.changes)
    return proposal


def open_motion(motion: register.Motion, origin: log.Origin) -> Proposal:
    payloads = [payload_of(draft) for draft in motion.terms.changes]
    indices = {name for payload in payloads for role, name in payload.mentions() if role == "index"}
    index = indices.pop() if len(indices) == 1 else None
    with log_lock():
        for other in Proposal.objects.filter(status="open", title=motion.title):
            if register.motion_of(other).terms.changes == motion.terms.changes:
                raise Conflict(f"This is proposed already, as proposal {other.id}.")
        return register.open_proposal(kind_of(payloads), index, motion, origin, voters_on(payloads))


def carry_out(terms: Terms, origin: log.Origin) -> None:
    """The caller holds the log's lock. Another proposal may have made a member change idle meanwhile."""
    change = change_in(terms)
    change.plan().problems.refuse_any("It can no longer be approved")
    log.append(origin, *(Withdrawn([row]) for row in change.withdrawals))
    record(change.batch, replace(origin, reason=origin.reason or "Approved"), correct=change.corrects)
