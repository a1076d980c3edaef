"""Which announcements each client has asked not to be e-mailed."""

from events import log
from events.models import Event
from events.schemas.access import EmailChoicesSet
from events.schemas.payloads import decode


def muted() -> dict[str, list[str]]:
    """The indices, by user name. An index that a client gains later is e-mailed until they say otherwise."""
    choices = map(decode, log.read(Event.objects.filter(type=EmailChoicesSet.TYPE)))
    return {one.username: one.muted for one in choices}
