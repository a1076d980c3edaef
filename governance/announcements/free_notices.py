"""Notices that staff write themselves. Once a second person approves one, each of its indices has an announcement."""

import datetime as dt
from collections.abc import Collection, Sequence
from dataclasses import replace

from django.utils import timezone

from events import log
from events.errors import Refusal
from events.storage.locks import log_lock
from governance.announcements.timing import local_time
from governance.models import Announcement, Delivery, Proposal
from governance.proposals import drafts
from governance.schemas import AnnouncementDrafted, Impact, ImpactTable
from indices.catalogue import index_named, rules_in_force

KIND = "notice"


def as_typed(text: str) -> str:
    """A browser sends CR LF for each line end, and a form trims its fields. Neither is a change."""
    return text.replace("\r\n", "\n").strip()


def as_title(text: str) -> str:
    """On one line, since it is the subject of an e-mail."""
    if not text.strip():
        raise Refusal("An announcement needs a title.")
    return " ".join(line.strip() for line in text.strip().splitlines())


def copies_of(announcement: Announcement) -> list[Announcement]:
    """It, and the same notice for other indices. They change together, or one would give away another's words."""
    if announcement.kind != KIND:
        return [announcement]
    return list(Announcement.objects.filter(kind=KIND, key=announcement.key).order_by("id"))


def already_sent_to(announcement: Announcement) -> set[str]:
    """The clients who get this notice through another of its indices."""
    if announcement.kind != KIND:
        return set()
    copies = Announcement.objects.filter(kind=KIND, key=announcement.key).values("id")
    return set(Delivery.objects.filter(announcement__in=copies).values_list("recipient", flat=True))


def propose(
    codes: Collection[str], title: str, text: str, release_at: dt.datetime | None, origin: log.Origin
) -> Proposal:
    """With no `release_at`, it goes out once it is approved."""
    title, text, now = as_title(title), as_typed(text), timezone.now().replace(second=0, microsecond=0)
    if not codes or not text:
        raise Refusal("A notice needs a text, and at least one index.")
    if release_at and release_at < now:  # a mistyped date must not lift the embargo
        raise Refusal("That release time has passed. Leave it empty to release the notice once it is approved.")
    with log_lock():
        codes = sorted({index_named(code).code for code in codes})
        events = [AnnouncementDrafted(code, KIND, KIND, title, text, release_at or now) for code in codes]
        index = codes[0] if len(codes) == 1 else None
        return drafts.propose(KIND, index, f"Send a notice: {title}", events, impact_of(events), origin)


def impact_of(events: Sequence[AnnouncementDrafted]) -> Impact:
    notice, codes = events[0], ", ".join(one.index for one in events)
    when = local_time(rules_in_force(index_named(notice.index)), notice.release_at)
    summary = [
        f"The clients of {codes} get this notice at {when}, or on approval if that is later.",
        "If one of these indices is public, anyone can then read it.",
    ]
    rows = [["Title", notice.title], ["Text", notice.text]]
    return Impact(summary, [], [ImpactTable("The notice", ["", "proposed"], rows)])


def carry_out(events: Sequence[AnnouncementDrafted], origin: log.Origin) -> None:
    log.append(origin, *(replace(one, key=f"{KIND} {origin.cause}") for one in events))
