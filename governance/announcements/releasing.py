"""Releasing announcements at their time, and e-mailing each to each entitled client once."""

from django.contrib.auth.models import User
from django.utils import timezone

from events import log
from events.models import Grant
from events.schemas.access import CLIENT
from events.storage.database import log_lock, named_lock
from governance import mail
from governance.announcements.drafting import draft_announcements
from governance.models import Announcement, Delivery
from governance.schemas import AnnouncementReleased, DeliveryAttempted
from indices.models import Index


def _entitled(code: str) -> dict[str, User]:
    names = [grant.username for grant in Grant.objects.filter(role=CLIENT) if code in grant.indices]
    return {user.username: user for user in User.objects.filter(username__in=names, is_active=True)}


def release_due() -> None:
    def due() -> list[Announcement]:
        return list(Announcement.objects.filter(status="embargoed", release_at__lte=timezone.now()).order_by("id"))

    for index in Index.objects.filter(code__in={announcement.index for announcement in due()}):
        draft_announcements(index)  # its decision may have been withdrawn since the last close
        with log_lock():
            recipients = sorted(name for name, user in _entitled(index.code).items() if mail.address_of(user))
            own = (one for one in due() if one.index == index.code)
            log.append(log.SYSTEM, *(AnnouncementReleased(one.id, one.index, recipients) for one in own))


def deliver_pending() -> None:
    """A crash between sending and recording sends again, with the same Message-ID, so that mail systems drop it."""
    pending = Delivery.objects.filter(next_try__lte=timezone.now()).order_by("id")
    if not pending.exists():
        return
    with named_lock("deliveries"):
        for delivery in list(pending):
            announcement, error = Announcement.objects.get(id=delivery.announcement), None
            user = _entitled(announcement.index).get(delivery.recipient)
            try:
                if user and (address := mail.address_of(user)):  # else no longer a client: there is nobody to tell
                    message_id = f"<{announcement.key[:24].replace(' ', '-')}.{announcement.id}.{user.pk}@indexledger>"
                    mail.send(announcement.title, announcement.text, [address], message_id)
            except (OSError, ValueError) as failure:
                error = str(failure) or type(failure).__name__
            log.append(log.SYSTEM, DeliveryAttempted(announcement.id, delivery.recipient, error))
