"""The one-time link that `serve` prints, which opens the first account of a new installation."""

import secrets
from pathlib import Path

from django.conf import settings
from django.contrib.auth.models import User

from events import log
from events.archive import whole_file
from events.errors import NotAllowed, Refusal
from events.schemas.access import STAFF
from events.storage.locks import log_lock
from governance import mail
from governance.accounts import users
from governance.accounts.standing import has_had_staff
from governance.accounts.tokens import digest_of

DEAD_LINK = "This link is used, replaced or wrong. Each start of the server prints a new one, until it has staff."
_NO_LINK = (
    "This installation has staff but no active administrator, so nobody can manage accounts in the browser.\n"
    "No set-up link is given, since whoever read it would gain a second identity. Load the accounts from a backup, "
    "or run: indexledger adduser NAME --role ROLE --admin"
)


def _digest_file() -> Path:
    return Path(settings.HOME) / "setup_link_digest"


def greeting() -> str | None:
    """What a server says as it starts. A new link ends the last, which may have been saved with the server's output."""
    if has_had_staff():
        _digest_file().unlink(missing_ok=True)
        return None if User.objects.filter(is_superuser=True, is_active=True).exists() else _NO_LINK
    key = secrets.token_urlsafe(32)
    with whole_file(_digest_file(), "w") as file:
        file.write(digest_of(key))
    # In the query, since a request's path is logged when it fails.
    link = mail.link_to(f"/admin/setup/?key={key}")
    return f"To create the first administrator, open this link. It works once, so give it to nobody:\n\n    {link}\n"


def opens(digest: str) -> bool:
    """Whether the key with this digest is the live one."""
    try:
        return bool(digest) and secrets.compare_digest(_digest_file().read_text(), digest) and not has_had_staff()
    except FileNotFoundError:
        return False


def create(digest: str, name: str, email: str, password: str, role: str) -> User:
    if role not in STAFF:
        raise Refusal("An administrator's role is operations, committee or auditor.")
    user = users.unsaved_user(name, email, admin=True, password=password)  # slow, so not under the lock
    with log_lock():  # of two who race, the second finds that there is staff
        if not opens(digest):
            raise NotAllowed(DEAD_LINK)
        users.check_new(user)  # this also gives the name the form in which it is stored
        origin = log.Origin(user.username, "admin", "By the set-up link")
        users.open_account(user, origin)
        users.assign_role(user, role, (), origin)
    _digest_file().unlink(missing_ok=True)
    return user
