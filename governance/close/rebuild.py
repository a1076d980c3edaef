"""Deriving everything again from the log."""

from pathlib import Path

from calculations.facts.stored import forget_loaded_facts
from calculations.models import Progress
from calculations.replays import resuming
from calculations.replays.saving import prepare
from events import archive, log
from events.schemas.chain import Anchor
from events.storage.database import named_lock
from governance.close.outcome import Status
from governance.close.steps.decide import held_by
from governance.proposals import register
from indices.catalogue import index_named
from indices.models import Index


def _replay_all() -> None:
    forget_loaded_facts()
    for code in list(Index.objects.values_list("code", flat=True)):
        rederive(code)


def rebuild() -> None:
    archive.reproject()
    _replay_all()


def restore(path: Path) -> Anchor:
    head = archive.restore_log(path)
    _replay_all()
    return head


def rederive(code: str) -> None:
    """Fill an index's derived tables as they were at its last publication. This publishes nothing."""
    with named_lock(f"index {code}"):
        index = index_named(code)
        if index.published_through:
            progress = Progress(index=code, status=Status.PUBLISHED)
            start = resuming.resume(progress, log.payload_at(index.last_publication).replayed_to)
            result = start.replay(index.published_through)
            progress.next_day = result.next_day()
            if hold := register.open_of(code).get(register.HOLD):
                terms = register.motion_of(hold).terms
                stop = held_by(terms.day or index.published_through, terms.findings)
                progress.status, progress.message = stop.status, stop.message
            prepare(start, result, result.findings()).save(progress)
