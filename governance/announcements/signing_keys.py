"""Changing the signing key, and telling clients and staff that it has changed."""

import datetime as dt
import logging
from functools import partial

from django.db import transaction
from django.utils import timezone

from events import log
from events.errors import Refusal
from events.models import Event
from events.schemas.access import OPERATIONS
from events.signing import private_keys, signer
from events.signing.record import PublicKey, keys
from events.storage.locks import log_lock
from governance import mail
from governance.announcements.free_notices import KIND
from governance.announcements.releasing import release
from governance.models import Announcement
from governance.schemas import AnnouncementDrafted
from indices.models import Index
from indices.schemas import LevelsPublished

logger = logging.getLogger(__name__)
WARN_FOR = dt.timedelta(days=30)


def rotate(origin: log.Origin) -> PublicKey:
    """The reason stays in the log: clients are told only that the key has changed."""
    if not origin.reason.strip():
        raise Refusal("Give a reason for changing the key.")
    with log_lock():
        former = keys()
        log.append(origin, signer.next_key())
        new = keys()[-1]
        for old in former:  # all of them, in case a crash came between an earlier rotation and its deletion
            transaction.on_commit(partial(private_keys.delete, old.key), robust=True)
    announce_new_keys()
    return new


def _loss(new: PublicKey) -> str:
    return (
        f"The private signing key was missing or damaged on {new.introduced_at:%Y-%m-%d}, so event {new.position} "
        f"introduced a new one with no endorsement: {new.key}. Find out why, and confirm the new key to clients."
    )


def key_warnings() -> list[str]:
    """For staff."""
    known = keys()
    warnings = [_loss(one) for one in known if one.is_unendorsed and timezone.now() - one.introduced_at < WARN_FOR]
    if known and private_keys.is_missing(known[-1].key):
        warnings.append(
            f"The private signing key, keys/{private_keys.path_of(known[-1].key).name}, is not in the home folder. "
            "Put it back before the next publication, which will otherwise introduce a key with no endorsement."
        )
    return warnings


def _notice(code: str, new: PublicKey) -> AnnouncementDrafted:
    lines = [f"From {new.introduced_at:%Y-%m-%d %H:%M} UTC, publications are signed with the key {new.key}."]
    if new.is_unendorsed:
        lines.append(f"The previous key, {new.previous}, has not endorsed it. Confirm it with the administrator.")
    else:
        lines.append(f"The previous key, {new.previous}, has endorsed it.")
    lines.append("Keep the signed heads that you hold: they can still be checked with the key that they name.")
    title = "A new signing key, with no endorsement" if new.is_unendorsed else "A new signing key"
    return AnnouncementDrafted(code, _subject(new), KIND, title, "\n".join(lines), timezone.now())


def _subject(new: PublicKey) -> str:
    return f"signing key {new.position}"


def _is_news(new: PublicKey) -> bool:
    """Whether it has no notice yet, and clients may hold something that an earlier key signed."""
    if not new.previous or Announcement.objects.filter(id__gt=new.position, key=_subject(new)).exists():
        return False
    return Event.objects.filter(type=LevelsPublished.TYPE, position__lt=new.position).exists()


def announce_new_keys() -> None:
    """Once for each change of key. A client of several indices gets one e-mail, as with any notice."""
    for new in filter(_is_news, keys()):
        with log_lock():
            if not _is_news(new):  # another process was first
                continue
            for code in Index.objects.filter(last_publication__gt=0).order_by("code").values_list("code", flat=True):
                release(code, Announcement.objects.filter(id=log.append(log.SYSTEM, _notice(code, new))))
        if new.is_unendorsed:
            logger.warning(_loss(new))
            mail.alert(OPERATIONS, "The signing key was replaced with no endorsement", _loss(new))
