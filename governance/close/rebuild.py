"""Deriving everything again from the log."""

from dataclasses import replace
from pathlib import Path

from calculations.facts.stored import forget_loaded_facts
from calculations.models import Progress
from calculations.replays.resuming import resume
from calculations.replays.saving import prepare, save
from events import archive, log
from events.models import Event, Mention
from events.progress import tracked
from events.schemas.chain import Anchor
from events.storage.locks import named_lock
from governance.close.outcome import Status
from governance.close.steps.decide import held_by
from governance.proposals import register
from governance.schemas import ProgressNoted
from indices.models import Index
from indices.published import last_ordinary_publication


def _last_close(index: Index) -> ProgressNoted | None:
    """A close notes its progress whenever its publication would not say it all."""
    about_it = Mention.objects.filter(role="index", name=index.code).values("position")
    notes = Event.objects.filter(type=ProgressNoted.TYPE, position__in=about_it).order_by("-position")
    noted_at = notes.values_list("position", flat=True).first() or 0
    if index.last_publication:
        published_at, ordinary = last_ordinary_publication(index.code)
        if published_at > noted_at:
            latest = log.payload_at(index.last_publication)
            found = ProgressNoted(index.code, latest.replayed_to, latest.mend, Status.PUBLISHED)
            hold = None if ordinary.mend else register.open_of(index.code).hold  # the first release noted nothing
            if hold and (terms := register.motion_of(hold).terms).day:
                stop = held_by(terms.day, terms.findings)
                return replace(found, status=stop.status, message=stop.message)
            return found
    return log.payload_at(noted_at) if noted_at else None


def rederive(code: str) -> None:
    """Fill an index's derived tables as its last close left them. This publishes nothing."""
    with named_lock(f"index {code}"):
        index = Index.objects.get(code=code)
        if (noted := _last_close(index)) is None:
            return
        progress = Progress(index=code, status=noted.status, message=noted.message, recheck_from=noted.recheck_from)
        if not index.published_through:
            progress.save()
            return
        start = resume(progress, noted.replayed_to, mend=noted.mend)
        result = start.replay(index.published_through)
        if next_day := result.next_day():
            market = result.calculator.market
            progress.next_day = next_day
            progress.due = market.calendars.closes_at(market.versions.on(next_day), next_day)
        save([(progress, prepare(start, result, result.findings()))])


def _replay_all() -> None:
    forget_loaded_facts()
    for code in tracked(list(Index.objects.values_list("code", flat=True)), "Replaying", "indices"):
        rederive(code)


def rebuild() -> None:
    archive.reproject()
    _replay_all()


def restore(path: Path) -> Anchor:
    head = archive.restore_log(path)
    _replay_all()
    return head
