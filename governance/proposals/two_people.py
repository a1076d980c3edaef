"""What one person may record alone, and who decides the rest."""

from collections.abc import Iterable

from calculations.facts.reach import Inputs, reach_of, reopened_by
from events.recording.plan import Plan
from events.schemas.access import COMMITTEE, OPERATIONS
from events.schemas.decisions import Incident
from events.schemas.payloads import Payload
from events.schemas.rows import Rows

COMMITTEE_KINDS = {"methodologies", "members", "treatments", "exceptions", "extra_reviews", "portfolios", "cessations"}
FOUR_EYES_KINDS = {"actions", "sessions", "incidents", "feeds"}


def needs_approval(plan: Plan) -> bool:
    """Routine data does not: closes and rates for days that are not yet published, and facts that no index uses."""
    rows = [given.row for given in plan.changes]
    if plan.total("corrected") or any(row.KIND in COMMITTEE_KINDS | FOUR_EYES_KINDS for row in rows):
        return True
    inputs = Inputs.of(rows, plan.closes)
    return bool(reach_of(inputs.only(daily=False)) or reopened_by(inputs.only(daily=True)))


def voters_on(payloads: Iterable[Payload]) -> str:
    rows = [row for payload in payloads if isinstance(payload, Rows) for row in payload.rows]
    decides = any(row.KIND in COMMITTEE_KINDS or (isinstance(row, Incident) and row.index) for row in rows)
    return COMMITTEE if decides else OPERATIONS
