"""Governance's derived tables."""

import datetime as dt

from django.db.models import F

from events.numbers import plain
from events.storage.bulk import chunks
from events.storage.projections import Batch, projects
from governance import schemas
from governance.models import (
    Announcement,
    ConflictOfInterest,
    Delivery,
    Matter,
    Note,
    Proposal,
    Release,
    Splice,
    StandingDifference,
    Vote,
)
from indices.schemas import LevelsPublished


@projects(schemas.ProposalOpened)
def proposals_opened(batch: Batch) -> None:
    for entry, opened in batch:
        copied = {name: getattr(opened, name) for name in ("kind", "title", "choices", "voters", "quorum")}
        Proposal.objects.create(
            id=entry.position,
            revision=entry.position,
            index=opened.index or "",
            suggested=opened.suggested or "",
            proposer=entry.actor,
            reason=entry.reason,
            opened_at=entry.recorded_at,
            group=opened.terms.group(),
            **copied,
        )


@projects(schemas.ProposalRevised)
def proposals_revised(batch: Batch) -> None:
    for entry, revised in batch:
        changed = {"revision": entry.position, "title": revised.title, "suggested": revised.suggested or ""}
        Proposal.objects.filter(id=revised.proposal).update(**changed, group=revised.terms.group())


@projects(schemas.VoteCast)
def votes_cast(batch: Batch) -> None:
    for entry, vote in batch:
        Vote.objects.create(
            id=entry.position,
            proposal=vote.proposal,
            revision=Proposal.objects.get(id=vote.proposal).revision,
            voter=entry.actor,
            choice=vote.choice,
            reason=entry.reason,
            cast_at=entry.recorded_at,
            for_related=vote.for_related,
        )


@projects(schemas.ProposalClosed)
def proposals_closed(batch: Batch) -> None:
    for entry, closed in batch:
        status = closed.outcome if closed.outcome in {"withdrawn", "lapsed"} else "decided"
        Proposal.objects.filter(id=closed.proposal).update(
            status=status, outcome=closed.outcome, closed_by=entry.position, closed_at=entry.recorded_at
        )


@projects(schemas.HoldReleased)
def holds_released(batch: Batch) -> None:
    for _, released in batch:
        Release.objects.bulk_create(
            Release(index=released.index, day=released.day, finding=f) for f in released.findings
        )


@projects(schemas.RestatementSettled)
def restatements_settled(batch: Batch) -> None:
    for _, settled in batch:
        StandingDifference.objects.bulk_create(
            StandingDifference(
                index=settled.index,
                date=one.date,
                currency=one.currency,
                return_type=one.return_type,
                corrected=None if one.corrected is None else plain(one.corrected),
            )
            for one in settled.standing
        )
        for series, factor in settled.factors.items():
            Splice.objects.create(index=settled.index, series=series, after=settled.splice_after, factor=plain(factor))
        for series, day in settled.unspliced.items():
            Splice.objects.filter(index=settled.index, series=series, after__gte=day).delete()


@projects(LevelsPublished)
def restated_differences_no_longer_stand(batch: Batch) -> None:
    for _, published in batch:
        for days in chunks(published.withdrawn):
            StandingDifference.objects.filter(index=published.index, date__in=days).delete()
        if not published.restates:
            continue
        for series in published.series:
            own = StandingDifference.objects.filter(
                index=published.index, currency=series.currency, return_type=series.return_type
            )
            restated = (day for day, level in zip(published.dates, series.levels, strict=True) if level is not None)
            for days in chunks([*restated, *(series.withdrawn or ())]):
                own.filter(date__in=days).delete()


@projects(schemas.MatterOpened)
def matters_opened(batch: Batch) -> None:
    for entry, opened in batch:
        copied = {name: getattr(opened, name) for name in ("kind", "title", "text", "date")}
        Matter.objects.create(id=entry.position, index=opened.index or "", opened_by=entry.actor, **copied)


@projects(schemas.MatterNoted)
def matters_noted(batch: Batch) -> None:
    for entry, note in batch:
        Note.objects.create(
            id=entry.position, matter=note.matter, author=note.author, text=note.text, at=entry.recorded_at
        )


@projects(schemas.MatterAttended)
def matters_attended(batch: Batch) -> None:
    for _, attended in batch:
        Matter.objects.filter(id=attended.matter).update(members=attended.members, guests=attended.guests)


@projects(schemas.MatterClosed)
def matters_closed(batch: Batch) -> None:
    for entry, closed in batch:
        Matter.objects.filter(id=closed.matter).update(outcome=closed.outcome, closed_at=entry.recorded_at)


@projects(schemas.ConflictDeclared)
def conflicts_declared(batch: Batch) -> None:
    for entry, declared in batch:
        ConflictOfInterest.objects.create(
            id=entry.position,
            member=entry.actor,
            proposal=declared.proposal,
            matter=declared.matter,
            index=declared.index or "",
            security=declared.security or "",
            interest=entry.reason,
            declared_at=entry.recorded_at,
        )
        for votes in chunks(declared.votes):
            Vote.objects.filter(id__in=votes).update(set_aside_by=entry.position)


@projects(schemas.ConflictEnded)
def conflicts_ended(batch: Batch) -> None:
    for entry, ended in batch:
        ConflictOfInterest.objects.filter(id=ended.conflict).update(ended_by=entry.position, ended_at=entry.recorded_at)


@projects(schemas.AnnouncementDrafted)
def announcements_drafted(batch: Batch) -> None:
    for entry, drafted in batch:
        Announcement.objects.create(id=entry.position, **vars(drafted))


@projects(schemas.AnnouncementAmended)
def announcements_amended(batch: Batch) -> None:
    for _, new in batch:
        Announcement.objects.filter(id=new.announcement).update(
            title=new.title, text=new.text, release_at=new.release_at
        )


@projects(schemas.AnnouncementCancelled)
def announcements_cancelled(batch: Batch) -> None:
    Announcement.objects.filter(id__in=[payload.announcement for _, payload in batch]).update(status="cancelled")


@projects(schemas.AnnouncementReleased)
def announcements_released(batch: Batch) -> None:
    for entry, released in batch:
        Announcement.objects.filter(id=released.announcement).update(
            status="released", release_at=entry.recorded_at, released_by=entry.position
        )
        Delivery.objects.bulk_create(
            Delivery(announcement=released.announcement, recipient=name, next_try=entry.recorded_at)
            for name in released.recipients
        )


@projects(schemas.DeliveryAttempted)
def deliveries_attempted(batch: Batch) -> None:
    for entry, attempt in batch:
        own = Delivery.objects.filter(announcement=attempt.announcement, recipient=attempt.recipient)
        wait = dt.timedelta(minutes=2 ** min(own.get().attempts, 8))
        next_try = entry.recorded_at + wait if attempt.error else None
        own.update(attempts=F("attempts") + 1, error=attempt.error or "", next_try=next_try)
