"""The events that an auditor looks for first."""

from django.db.models import Q, QuerySet

from events.models import Event
from events.schemas.rows import KINDS
from governance.models import Proposal
from governance.proposals.register import REVIEW

_BY_JUDGMENT = ("members", "treatments", "exceptions", "extra_reviews", "portfolios", "incidents", "cessations")


def _events_of(kinds: tuple[str, ...]) -> list[str]:
    return [f"{kind}.{verb}" for kind in kinds for verb in ("recorded", "withdrawn")]


def judgments() -> QuerySet[Event]:
    """Wherever a person, and not a rule or an exchange, settled what an index does."""
    decided = Q(type__in=[*_events_of(_BY_JUDGMENT), "hold.released", "restatement.settled"])
    on_reviews = Proposal.objects.filter(kind=REVIEW, status="decided").values_list("closed_by", flat=True)
    return Event.objects.filter(decided | Q(position__in=list(on_reviews)))


def unreviewed() -> QuerySet[Event]:
    """Facts that no second person approved: from the shell, or market data that operations uploaded."""
    return Event.objects.filter(
        type__in=_events_of(("prices", *(kind for kind, row in KINDS.items() if not row.BY_RULE))), cause=None
    )
