"""Releasing announcements at their time, and e-mailing each to each entitled client once."""

from collections.abc import Iterable

from django.contrib.auth.models import User
from django.db.models import Max, QuerySet
from django.utils import timezone

from calculations.models import Progress
from events import log
from events.models import Grant
from events.schemas.access import CLIENT
from events.storage.locks import log_lock
from governance import mail
from governance.announcements.drafting import draft_announcements
from governance.announcements.free_notices import already_sent_to
from governance.announcements.mailing import muted
from governance.models import Announcement, Delivery
from governance.schemas import AnnouncementReleased, DeliveryAttempted
from indices.models import Index

_BEHIND_A_REVIEW = ("exceptions", "extra_reviews", "methodologies")
_unrecorded: set[str] = set()  # sent, so not sent again every round while the log cannot be written


def _entitled(code: str) -> dict[str, User]:
    names = [grant.username for grant in Grant.objects.filter(role=CLIENT) if code in grant.indices]
    return {user.username: user for user in User.objects.filter(username__in=names, is_active=True)}


def release(code: str, announcements: Iterable[Announcement]) -> None:
    """The caller holds the log's lock."""
    silent = {name for name, codes in muted().items() if code in codes}
    recipients = sorted(name for name, user in _entitled(code).items() if mail.address_of(user) and name not in silent)
    released = [
        AnnouncementReleased(one.id, code, sorted(set(recipients) - already_sent_to(one))) for one in announcements
    ]
    log.append(log.SYSTEM, *released)


def _due() -> QuerySet[Announcement]:
    return Announcement.objects.filter(status="embargoed", release_at__lte=timezone.now())


def _with_what_they_reveal(code: str) -> list[Announcement]:
    """A review's notice gives its date and its outcome, and so any decision that these rest on.

    A methodology's gives the rules that it replaces, and so the version before it.
    """
    due = _due().filter(index=code)
    embargoed = Announcement.objects.filter(index=code, status="embargoed")
    for kind, revealed in (("review", _BEHIND_A_REVIEW), ("methodologies", ("methodologies",))):
        if last := due.filter(kind=kind).aggregate(last=Max("effective"))["last"]:
            due |= embargoed.filter(kind__in=revealed, effective__lte=last)
    return list(due.order_by("id"))


def release_due() -> None:
    while codes := set(_due().values_list("index", flat=True)):
        for index in Index.objects.filter(code__in=codes):
            draft_announcements(index)  # its decision may have been withdrawn since the last close
            with log_lock():
                release(index.code, _with_what_they_reveal(index.code))
        followers = [code for code, own in Progress.objects.values_list("index", "components") if codes & set(own)]
        for index in Index.objects.filter(code__in=followers):
            draft_announcements(index)  # what has just become public may change its members


def release_overtaken(indices: Iterable[Index]) -> None:
    """A change that has taken effect is in the levels and files, so its notice cannot wait for the next sweep."""
    last = {index.code: index.published_through for index in indices if index.published_through}
    due = _due().filter(index__in=last).exclude(effective=None).values_list("index", "effective")
    if any(effective and effective <= last[code] for code, effective in due):
        release_due()


def _send(delivery: Delivery) -> Exception | None:
    announcement = Announcement.objects.get(id=delivery.announcement)
    user = _entitled(announcement.index).get(delivery.recipient)
    if not user or not (address := mail.address_of(user)):  # no longer a client: there is nobody to tell
        return None
    message_id = f"<{announcement.key[:24].replace(' ', '-')}.{announcement.id}.{user.pk}@indexledger>"
    if message_id not in _unrecorded:
        try:
            mail.send(announcement.title, announcement.text, [address], message_id)
        except (OSError, ValueError) as error:
            return error
        _unrecorded.add(message_id)
    return None


def deliver_pending() -> None:
    """The caller holds the lock on deliveries. After a dead connection, the rest are left for the next round.

    A crash between sending and recording sends again, with the same Message-ID, so that mail systems drop it.
    """
    for delivery in list(Delivery.objects.filter(next_try__lte=timezone.now()).order_by("id")):
        error = _send(delivery)
        why = mail.why_not_sent(error) if error else None
        log.append(log.SYSTEM, DeliveryAttempted(delivery.announcement, delivery.recipient, why))
        _unrecorded.clear()
        if isinstance(error, mail.Unreachable):
            raise error
