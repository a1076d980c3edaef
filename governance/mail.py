"""E-mail. It is always plain text, so what users typed cannot become markup."""

import datetime as dt
import logging
import uuid
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from django.conf import settings
from django.contrib.auth.models import User
from django.core.mail import EmailMessage
from django.core.mail.backends.base import BaseEmailBackend
from django.utils import timezone

from events.archive import whole_file
from events.models import Grant
from events.schemas.access import OPERATIONS
from governance.models import Alert, Delivery

logger = logging.getLogger(__name__)
NO_SERVER = (
    "There is no mail server, so no e-mail is sent. Each message is a file in the installation's mail folder, "
    "and whoever runs the server must pass it on. To send e-mail, they set INDEXLEDGER_SMTP_HOST."
)
_CLOSING = 421  # the server is shutting the connection, whatever the message
_sender = ThreadPoolExecutor(1, "mail")  # a command waits for it before it exits


class Unreachable(OSError):
    """The fault is the server's or the connection's, so the next message would fare no better."""


class FolderBackend(BaseEmailBackend):
    """With no SMTP server, each message is a file in the home folder's `mail`."""

    def send_messages(self, email_messages: Sequence[EmailMessage]) -> int:
        folder = settings.HOME / "mail"
        folder.mkdir(exist_ok=True)
        for message in email_messages:
            with whole_file(folder / f"{timezone.now():%Y%m%d-%H%M%S}-{uuid.uuid4().hex[:8]}.eml", "wb") as file:
                file.write(message.message().as_bytes())
        return len(email_messages)


def has_server() -> bool:
    return bool(settings.EMAIL_HOST)


def is_remote() -> bool:
    """Whether sending waits on the network."""
    return settings.EMAIL_BACKEND == "django.core.mail.backends.smtp.EmailBackend"


def link_to(path: str) -> str:
    """No part of it comes from a request, whose sender chooses the host, and the prefix that `reverse` adds."""
    return f"{settings.SITE_URL or 'http://127.0.0.1:8000'}{path}"


def link_went_to(name: str) -> str:
    if has_server():
        return f"{name} is sent a link to choose a password."
    return f"There is no mail server, so the link for {name} is a file in the installation's mail folder."


def address_of(user: User) -> str | None:
    """A file needs no real address, so nobody is left out for lack of one."""
    return user.email or (None if settings.EMAIL_HOST else f"{user.username}@localhost")


def addresses_of(role: str) -> list[str]:
    users = User.objects.filter(is_active=True, username__in=Grant.objects.filter(role=role).values("username"))
    addresses = [address for user in users.order_by("pk") if (address := address_of(user))]
    return addresses or ([] if has_server() else [f"{role}@localhost"])


def _is_about_one_message(error: OSError) -> bool:
    import smtplib

    if isinstance(error, smtplib.SMTPRecipientsRefused):
        return all(code != _CLOSING for code, _ in error.recipients.values())
    return isinstance(error, smtplib.SMTPDataError | smtplib.SMTPSenderRefused) and error.smtp_code != _CLOSING


def why_not_sent(error: Exception) -> str:
    return str(error) or type(error).__name__


def send(subject: str, text: str, to: Sequence[str], message_id: str | None = None) -> None:
    """It waits for the server, so no close, sweep, request or transaction may call it."""
    headers = {"Message-ID": message_id or f"<{uuid.uuid4().hex}@indexledger>"}
    try:
        EmailMessage(" ".join(subject.split()), text, to=list(to), headers=headers).send()
    except OSError as error:
        if is_remote() and not _is_about_one_message(error):
            raise Unreachable(why_not_sent(error)) from error
        raise


def _try_once(subject: str, text: str, address: str) -> None:
    try:
        send(subject, text, [address])
    except Exception as error:
        logger.error("Could not e-mail %s about '%s': %s", address, subject, error)


def send_once(subject: str, text: str, address: str) -> None:
    """For a message that may hold a secret, and so is never stored. It does not wait for a server."""
    if is_remote():
        _sender.submit(_try_once, subject, text, address)
    else:
        _try_once(subject, text, address)


def alert(role: str, subject: str, text: str) -> None:
    """It is kept until a round of e-mail has sent it. With no server, it is written at once if it can be."""
    if not is_remote():
        with suppress(OSError, ValueError):
            send(subject, text, addresses_of(role))
            return
    Alert.objects.create(role=role, subject=subject, text=text, next_try=timezone.now())


def send_alerts() -> None:
    """The caller holds the lock on deliveries."""
    for one in list(Alert.objects.filter(next_try__lte=timezone.now()).order_by("next_try", "id")):
        if not (addresses := addresses_of(one.role)):
            continue  # it waits for somebody to have one, and `unheard_roles` says so
        # Put off first: if the database cannot be written, nothing is sent, rather than the same alert every round.
        one.next_try = timezone.now() + dt.timedelta(minutes=2 ** min(one.attempts, 4))
        one.attempts += 1
        one.save()
        try:
            send(one.subject, one.text, addresses, f"<{one.key.hex}@indexledger>")
        except Unreachable:
            one.next_try = timezone.now()  # the next round, and behind the others
            one.save()
            raise
        except (OSError, ValueError) as error:
            logger.error("Could not e-mail %s about '%s', which is tried again: %s", one.role, one.subject, error)
        else:
            one.delete()


def unheard_roles() -> list[str]:
    """Warnings for staff. Operations must always be within reach, and others once an alert waits for them."""
    roles = {OPERATIONS, *Alert.objects.values_list("role", flat=True).distinct()} if is_remote() else set()
    return [
        f"Nobody with the {role} role has an e-mail address, so its alerts wait until somebody has one."
        for role in sorted(roles)
        if not addresses_of(role)
    ]


def is_any_due() -> bool:
    now = timezone.now()
    return Alert.objects.filter(next_try__lte=now).exists() or Delivery.objects.filter(next_try__lte=now).exists()


def is_any_stuck() -> bool:
    failed = Delivery.objects.exclude(next_try=None).exclude(error="")
    return failed.exists() or Alert.objects.filter(attempts__gt=0).exists()
