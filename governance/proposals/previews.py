"""An impact that is worked out with no lock held, and used only while the facts behind it stand."""

import datetime as dt
from typing import NamedTuple

from django.utils import timezone

from events import log
from events.errors import Conflict
from events.storage.locks import log_lock
from events.tables.facts import last_fact
from governance.proposals import changes
from governance.proposals.register import Motion

ATTEMPTS = 3


class Basis(NamedTuple):
    """All that an impact depends on, but for the motion."""

    position: int
    today: dt.date

    @classmethod
    def now(cls) -> "Basis":
        return cls(last_fact("levels", "restatement", "hold", "progress"), timezone.now().date())


class Previewed(NamedTuple):
    motion: Motion
    basis: Basis

    def is_current(self) -> bool:
        return self.basis == Basis.now()


def preview(motion: Motion) -> Previewed:
    basis = Basis.now()  # first, so that a fact which arrives meanwhile makes it stale
    return Previewed(changes.looked_at_again(motion), basis)


def propose_if_current(previewed: Previewed, origin: log.Origin) -> int | None:
    """The new proposal's id."""
    with log_lock():
        return changes.open_motion(previewed.motion, origin).id if previewed.is_current() else None


def propose_afresh(motion: Motion, origin: log.Origin) -> int:
    for _ in range(ATTEMPTS):
        basis = Basis.now()
        fresh = changes.looked_at_again(changes.bare_motion(changes.change_in(motion.terms)))
        if fresh.terms.changes != motion.terms.changes:
            raise Conflict("The facts that this would change are no longer as they were. Preview it again.")
        if id := propose_if_current(Previewed(fresh, basis), origin):
            return id
    raise Conflict("Facts kept arriving while the impact was worked out. Try again in a moment.")
