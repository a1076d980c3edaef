"""How many of the committee's votes make a decision. `accounts.quorum_changes` changes it."""

from django.conf import settings

from events import log
from events.models import Event
from events.schemas.access import QuorumSet

USUAL = 2


def quorum_in_force() -> int:
    """INDEXLEDGER_QUORUM if it is set, else the last one recorded, else two."""
    if settings.QUORUM:
        return int(settings.QUORUM)
    last = Event.objects.filter(type=QuorumSet.TYPE).order_by("-position").values_list("position", flat=True).first()
    return int(log.payload_at(last).votes) if last else USUAL
