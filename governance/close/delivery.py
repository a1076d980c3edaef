"""What follows any round of closes. E-mail is a round of its own, since a mail server may take any time to answer."""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from django.conf import settings
from django.db import connection

from events.storage.locks import LockIsTaken, named_lock
from governance import failures, mail
from governance.announcements.releasing import deliver_pending, release_due
from governance.announcements.signing_keys import announce_new_keys
from governance.approvals import lapse_outdated
from governance.clients import files
from governance.close import broker
from governance.models import FilesWritten

CLIENT_FILES = "Writing client files"
logger = logging.getLogger(__name__)


def deliver_all() -> None:
    """Release the announcements that are due, and bring client files up to date."""
    announce_new_keys()
    release_due()
    lapse_outdated()
    files.catch_up()
    if unwritten := FilesWritten.objects.exclude(error="").order_by("index").first():
        failures.failed(CLIENT_FILES, f"{unwritten.index}: {unwritten.error}")
    else:
        failures.succeeded(CLIENT_FILES)


def _reaches_the_server(work: str, send: Callable[[], None]) -> bool:
    """Any other error is that work's alone, and the round goes on."""
    with failures.survived(work):
        try:
            send()
        except mail.Unreachable as error:
            logger.error("The mail server cannot be reached, so e-mail waits for the next round: %s", error)
            failures.failed(failures.MAIL_SERVER, str(error))
            return False
    return True


def mail_failures() -> bool:
    return _reaches_the_server("E-mailing failures", failures.mail_news)


def _send_what_waits(wait: bool) -> None:
    if mail.is_any_due():
        with suppress(LockIsTaken), named_lock("deliveries", wait=wait):
            deliver_pending()
            mail.send_alerts()
    if not mail.is_any_stuck() and not failures.has_news():  # else the server may not have been tried
        failures.succeeded(failures.MAIL_SERVER)


def send_mail(wait: bool = False) -> None:
    """One round, which ends at the first dead connection. Without `wait`, it leaves the work to one under way."""
    if mail_failures():
        _reaches_the_server("Sending e-mail", partial(_send_what_waits, wait))


def _send_in_background() -> None:
    try:
        send_mail()
    finally:
        connection.close()


def start_mail() -> None:
    """Have a round sent, without waiting for a mail server.

    If the last task is still in its queue, perhaps no worker takes that queue. So this process sends the round.
    """
    if settings.REDIS_URL and broker.send_unless_waiting(broker.MAIL_TASK):
        return
    if mail.is_remote() and not connection.in_atomic_block:  # else no other connection would see the caller's data
        threading.Thread(target=_send_in_background, daemon=True).start()
    else:
        send_mail()
