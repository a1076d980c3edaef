"""Sending one destination what is due, and noting how each push went."""

import datetime as dt
from collections.abc import Sequence
from contextlib import suppress

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from events.errors import Refusal
from events.schemas.access import OPERATIONS
from events.storage.locks import LockIsTaken, named_lock
from governance import mail
from governance.feeds.servers import without_secrets
from governance.models import Destination, Push
from governance.push.destinations import REMOVED, S3, SFTP, WEBHOOK, entitled, target_of
from governance.push.status import failing
from governance.push.uploading import to_s3, to_sftp
from governance.push.webhooks import to_webhook

_CONNECT = {SFTP: to_sftp, S3: to_s3, WEBHOOK: to_webhook}
_LONGEST_WAIT_MINUTES = 60


def due() -> QuerySet[Push]:
    return Push.objects.filter(next_try__lte=timezone.now())


def _why(error: Exception) -> str:
    if isinstance(error, ImportError):
        return f"Pushing needs {error.name}: pip install 'indexledger[fetch]'."
    return "The server did not answer in time." if isinstance(error, TimeoutError) else without_secrets(error)


def _note_failure(pushes: Sequence[Push], error: Exception) -> None:
    with transaction.atomic():
        for push in pushes:
            push.next_try = timezone.now() + dt.timedelta(minutes=min(2**push.attempts, _LONGEST_WAIT_MINUTES))
            push.status, push.attempts, push.error = Push.Status.FAILING, push.attempts + 1, _why(error)
            push.save()


def _note_sent(push: Push) -> None:
    push.status, push.attempts, push.error = Push.Status.SENT, push.attempts + 1, ""
    push.next_try, push.sent_at = None, timezone.now()
    push.save()


def _drop(push: Push, why: str) -> None:
    push.status, push.next_try, push.error = Push.Status.DROPPED, None, why
    push.save()


def _still_wanted(id: int) -> list[Push]:
    """Those that are due, after dropping any that may no longer be sent."""
    destination = Destination.objects.filter(id=id).first()
    codes = entitled(destination.client) if destination else set()
    why = "The client is no longer entitled to it." if destination else REMOVED
    for push in due().filter(destination=id):
        if push.index not in codes:
            _drop(push, why)
    return list(due().filter(destination=id).order_by("id"))


def _is_unchanged(destination: Destination) -> bool:
    return Destination.objects.filter(id=destination.id, url=destination.url, keys=destination.keys).exists()


def _send(destination: Destination, waiting: list[Push]) -> None:
    """A refusal is about one push. Any other fault is the connection's, and all that are left wait with it."""
    try:
        with _CONNECT[destination.kind](target_of(destination)) as send:
            # Asked again before each, since a long queue can outlast an entitlement or an address.
            while waiting and _is_unchanged(destination) and waiting[0].index in entitled(destination.client):
                try:
                    send(waiting[0])
                except Refusal as refusal:
                    _note_failure(waiting[:1], refusal)
                else:
                    _note_sent(waiting[0])
                waiting = waiting[1:]
    except Exception as error:  # each library has errors of its own, and a traceback might show a secret
        _note_failure(waiting, error)


def send_due(id: int) -> None:
    """To the destination of this id, unless somebody is sending to it already."""
    with suppress(LockIsTaken), named_lock(f"push {id}", wait=False):
        waiting, destination = _still_wanted(id), Destination.objects.filter(id=id).first()
        if not waiting or destination is None:
            return
        failed = failing().filter(destination=id)
        was_failing = failed.exists()
        _send(destination, waiting)
        if not was_failing and (first := failed.first()):
            subject = f"Pushes to {destination.client} are failing"
            mail.alert(OPERATIONS, subject, f"{destination.url}: {first.error}\nThey will be tried again.")
