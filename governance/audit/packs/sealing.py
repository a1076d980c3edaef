"""What ties a pack to the administrator's key: the keys and signed heads that it keeps, and its last line."""

import hashlib
from bisect import bisect_right
from collections.abc import Iterable, Iterator

from events.errors import Conflict, Refusal
from events.models import Event
from events.schemas.chain import Anchor
from events.signing import signer
from events.signing.record import keys
from events.signing.schemas import HeadSigned
from governance.audit.packs.layout import Period, line
from indices import published
from indices.models import Level


def require_a_level(period: Period, as_known: int | None = None) -> None:
    """One that is in force: neither checker accepts a pack of withdrawn days alone."""
    if not published.levels(period.code, since=period.since, until=period.until, as_known=as_known).exists():
        raise Refusal(f"{period.code} has no published level from {period.since} to {period.until}.")


def publications_of(period: Period) -> set[int]:
    """The positions of every version of the period's levels."""
    levels = Level.objects.filter(index=period.code, date__range=(period.since, period.until))
    return set(levels.values_list("position", flat=True))


def signatures_over(publications: set[int], head: Anchor) -> set[int]:
    """The positions of every key, of the first signed head after each publication, and of the newest."""
    found = Event.objects.filter(type=HeadSigned.TYPE, position__range=(min(publications), head.position))
    heads = sorted(found.values_list("position", flat=True))
    firsts = {heads[at] for position in publications if (at := bisect_right(heads, position)) < len(heads)}
    return {*firsts, *heads[-1:], *(key.position for key in keys())}


def sealed(lines: Iterable[str], head: Anchor) -> Iterator[str]:
    """The lines, and then a signature of their bytes; or, with no private key here, a line that says there is none."""
    digest = hashlib.sha256()
    for text in lines:
        digest.update(text.encode())
        yield text
    seal = signer.sign(f"indexledger pack {digest.hexdigest()}")
    if seal and any(key.position > head.position for key in keys()):
        raise Conflict("The signing key changed while the pack was made. Ask for it again.")
    yield line({"seal": seal._asdict() if seal else None})
