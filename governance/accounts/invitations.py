"""Invitations. One is pending while a staff account has no password.

A link goes by e-mail, so that the administrator never holds it. The exception is the founding team of an installation
with no mail server: until a colleague has joined there is no second person to protect, and the links are shown.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from django.contrib.auth.models import User
from django.db.models import QuerySet

from events import log
from events.errors import Conflict, NotAllowed, Refusal
from events.schemas.access import STAFF, QuorumSet
from events.storage.locks import log_lock
from governance import mail
from governance.accounts import passwords, quorum_changes, users
from governance.accounts.standing import WITHOUT_PASSWORD, holders_of, is_founding
from governance.proposals.quorum import quorum_in_force


class Colleague(NamedTuple):
    name: str
    email: str
    role: str


class Invited(NamedTuple):
    name: str
    link: str | None  # none if it went by e-mail


def pending() -> QuerySet[User]:
    return holders_of(*STAFF).filter(WITHOUT_PASSWORD, is_superuser=False).order_by("username")


def _invite(user: User, origin: log.Origin) -> Invited:
    if not mail.has_server() and is_founding(origin.actor):
        return Invited(user.username, passwords.show_link(user, origin))
    passwords.send_link(user, origin)
    return Invited(user.username, None)


def _open(colleague: Colleague, origin: log.Origin) -> User:
    if colleague.role not in STAFF:
        raise Refusal("A colleague's role is operations, committee or auditor.")
    user = users.unsaved_user(colleague.name, colleague.email)
    users.open_account(user, origin)
    users.assign_role(user, colleague.role, (), origin)
    return user


def found_team(colleagues: Sequence[Colleague], quorum: int | None, origin: log.Origin) -> list[Invited]:
    """All of it or none, by the administrator alone. With no `quorum`, it stays as it is."""
    origin = replace(origin, reason=origin.reason or "The founding team")
    with log_lock():
        if not is_founding(origin.actor):
            raise NotAllowed("A colleague has joined, so each invitation now needs a second person.")
        opened = [_open(colleague, origin) for colleague in colleagues]
        if quorum is not None:
            quorum_changes.check(quorum)
            if quorum != quorum_in_force():
                log.append(origin, QuorumSet(quorum))
        return [_invite(user, origin) for user in opened]


def _still_pending(name: str) -> User:
    if user := pending().filter(username=name).first():
        return user
    raise Conflict(f"{name} has no pending invitation: it was taken up or revoked.")


def send_again(name: str, origin: log.Origin) -> Invited:
    """The earlier links end."""
    with log_lock():
        user = _still_pending(name)
        passwords.remove_password(user, origin)
        return _invite(user, origin)


def revoke(name: str, origin: log.Origin) -> None:
    """The account stays, inactive and with no role, because the log names it."""
    origin = replace(origin, reason="The invitation is revoked")
    with log_lock():
        user = _still_pending(name)
        passwords.remove_password(user, origin)
        users.assign_role(user, None, (), origin)
        users.set_active(user, False, origin)
