"""Recording a batch, all or nothing, and withdrawing a fact."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace

from events import log
from events.errors import Refusal
from events.models import Event
from events.reading.batch import Batch
from events.reading.values.cells import read_typed
from events.recording import portfolios
from events.recording.logged import Logged
from events.recording.plan import Plan
from events.recording.planning import plan_against
from events.schemas.feeds import Feed
from events.schemas.prices import Close, PricesWithdrawn
from events.schemas.rows import KEY_SEPARATOR, Row, Withdrawn
from events.storage.locks import log_lock
from events.tables import facts, price_store
from events.tables.listing import kind_named


def plan_batch(
    batch: Batch, *, correct: bool = False, skip_unknown: bool = False, withdrawals: Sequence[Row] = ()
) -> Plan:
    return plan_against(Logged(), batch, correct=correct, skip_unknown=skip_unknown, withdrawals=withdrawals)


def record(batch: Batch, origin: log.Origin, *, correct: bool = False, skip_unknown: bool = False) -> Plan:
    if correct and not origin.reason.strip():
        raise Refusal("A correction needs a reason: add --reason TEXT.")
    with log_lock():
        plan = plan_batch(batch, correct=correct, skip_unknown=skip_unknown)
        plan.problems.refuse_any()
        before = log.head().position
        log.append_all(
            (replace(origin, source_name=source.name, source_digest=source.digest), payload)
            for source, payload in plan.events()
        )
        batch.originals.keep(Event.objects.filter(position__gt=before).values_list("source_digest", flat=True))
    return plan


def find_fact(kind: str, key: Sequence[str]) -> Row:
    """The fact with this key: its key columns in order, with empty ones at the end left out."""
    row_type = kind_named(kind)
    parts = [part.strip() for part in (key[0].split(",") if len(key) == 1 else key)]
    if row_type is Close and len(parts) == len(Close.KEY):
        try:
            day = read_typed("date", parts[0])
        except ValueError as error:
            raise Refusal(f"'{parts[0]}' {error}.") from None
        if close := price_store.close_on(parts[1], day):
            return close
    defaults = [str(getattr(row_type, column, None) or "") for column in row_type.KEY[len(parts) :]]
    found = facts.with_keys(row_type, {key[0], KEY_SEPARATOR.join(parts + defaults)})
    if not found:
        shape = " ".join(row_type.KEY).upper() + (", or its id" if "id" in row_type.columns() else "")
        raise Refusal(f"There is no fact of kind {kind} with the key {' '.join(key)}. The key is {shape}.")
    return next(iter(found.values()))


def withdraw(kind: str, key: Sequence[str], origin: log.Origin) -> Plan:
    if not origin.reason.strip():
        raise Refusal("A withdrawal needs a reason: add --reason TEXT.")
    with log_lock():
        if whole := portfolios.named_by(Logged(), kind, key):
            plan = plan_batch(Batch(), withdrawals=whole)
            log.append(origin, Withdrawn(whole))
            return plan
        row = find_fact(kind, key)
        if row.BY_RULE or (
            row.day == dt.date.min and not isinstance(row, Feed)
        ):  # such as a security, or an index's first methodology
            raise Refusal(f"Other facts rest on this one of the {kind}, so it can be corrected but not withdrawn.")
        plan = plan_batch(Batch(), withdrawals=[row])
        if row.KIND == "portfolios":
            plan.problems.refuse_any()
        log.append(origin, PricesWithdrawn(row.date, [row.security]) if isinstance(row, Close) else Withdrawn([row]))
    return plan
