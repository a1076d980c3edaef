"""E-mail. It is always plain text, so what users typed cannot become markup."""

import logging
import uuid
from collections.abc import Sequence

from django.conf import settings
from django.contrib.auth.models import User
from django.core.mail import EmailMessage
from django.core.mail.backends.base import BaseEmailBackend
from django.utils import timezone

from events.archive import whole_file
from events.models import Grant

logger = logging.getLogger(__name__)
NO_SERVER = (
    "There is no mail server, so no e-mail is sent. Each message is a file in the installation's mail folder, "
    "and whoever runs the server must pass it on. To send e-mail, they set INDEXLEDGER_SMTP_HOST."
)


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


def send(subject: str, text: str, to: Sequence[str], message_id: str | None = None) -> None:
    headers = {"Message-ID": message_id or f"<{uuid.uuid4().hex}@indexledger>"}
    EmailMessage(" ".join(subject.split()), text, to=list(to), headers=headers).send()


def alert(role: str, subject: str, text: str) -> None:
    """What an alert says is on the dashboard too, so one that cannot be sent is logged and not kept."""
    users = User.objects.filter(is_active=True, username__in=Grant.objects.filter(role=role).values("username"))
    to = [address for user in users if (address := address_of(user))]
    try:
        send(subject, text, to or ([] if settings.EMAIL_HOST else [f"{role}@localhost"]))
    except (OSError, ValueError) as error:
        logger.error("Could not e-mail %s about '%s': %s", role, subject, error)
