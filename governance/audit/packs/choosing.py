"""Which events a pack keeps."""

from django.db.models import Q

from calculations.facts.late import ABOUT_AN_INDEX
from calculations.replays.resuming import progress_of
from events.errors import Refusal
from events.models import Event, Mention
from events.schemas.market import CheckPrice
from governance.audit.packs.layout import Period
from governance.models import Proposal, Vote
from indices.catalogue import versions_of
from indices.methodology.phrases import DAY
from indices.models import Level

_DAILY = {"prices", "fx", "settlements", "rates"}  # the only kinds that never bear on an earlier date


def whole_history(period: Period) -> set[int]:
    """The positions of all that a replay from the first day needs, and of the approvals behind it."""
    code, since, until = period
    progress = progress_of(code)
    publications = set(Level.objects.filter(index=code, date__range=(since, until)).values_list("position", flat=True))
    if not publications:
        raise Refusal(f"{code} has no published level from {since} to {until}.")
    named = Mention.objects.filter(role="index", name__in=[code, *progress.components]).values("position")
    reach = max(until, versions_of(code).first.base.date) + 31 * DAY
    wanted = Q(type="levels.published", position__in=named) & ~Q(position__in=named.filter(name=code))
    wanted |= Q(
        type__in=["hold.released", "restatement.settled", "levels.published"], position__in=named, cause__isnull=False
    )
    for kind in set(progress.kinds) - {CheckPrice.KIND}:
        own = Q(type__in=[f"{kind}.recorded", f"{kind}.withdrawn"])
        wanted |= own & (
            Q(date__lte=reach) if kind in _DAILY else Q(position__in=named) if kind in ABOUT_AN_INDEX else Q()
        )
    found = Event.objects.filter(wanted | Q(type="calendars.recorded"))
    positions = publications | set(found.values_list("position", flat=True))
    approvals = Proposal.objects.filter(closed_by__in=found.values("cause"))
    positions |= {at for row in approvals.values_list("id", "revision", "closed_by") for at in row if at}
    votes = Vote.objects.filter(proposal__in=approvals.values("id")).values_list("id", "set_aside_by")
    return positions | {at for row in votes for at in row if at}
