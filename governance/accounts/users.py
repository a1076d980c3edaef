"""Accounts and their roles. Who may do each of these is settled in `administration`."""

import secrets
from collections.abc import Sequence
from typing import NamedTuple

from axes.models import AccessAttempt
from django.contrib.auth.models import User
from django.core.exceptions import ValidationError

from events import log
from events.errors import Refusal
from events.models import Grant
from events.schemas import access
from events.schemas.access import CLIENT, STAFF
from events.storage.locks import log_lock
from governance.accounts.notices import record, tell_of
from governance.accounts.tokens import issue_token
from indices.catalogue import index_named


class SignIn(NamedTuple):
    username: str
    role: str
    password: str | None
    token: str


def entitlements(role: str | None, indices: Sequence[str]) -> list[str]:
    if indices and role != CLIENT:
        raise Refusal("Only a client is limited to some indices; the other roles see them all.")
    return sorted({index_named(code).code for code in indices})


def assign_role(user: User, role: str | None, indices: Sequence[str], origin: log.Origin) -> None:
    codes = entitlements(role, indices)
    with log_lock():
        user.is_staff = role in STAFF or (user.is_superuser and role != CLIENT)
        user.save(update_fields=["is_staff"])
        grant = Grant.objects.filter(username=user.username).first()
        if ((grant.role, grant.indices) if grant else (None, [])) != (role, codes):
            record(user, origin, access.RoleAssigned(user.username, role, codes))


def allow_packs(user: User, allowed: bool, origin: log.Origin) -> None:
    with log_lock():
        if not Grant.objects.filter(username=user.username, role=CLIENT).exists():
            raise Refusal("Only a client needs leave to have evidence packs; the other roles have it.")
        record(user, origin, access.PackAccessSet(user.username, allowed))


def change_email(user: User, email: str, origin: log.Origin) -> None:
    """Both addresses are told."""
    with log_lock():
        user.refresh_from_db()
        if email == user.email:
            return
        changed = access.EmailChanged(user.username, email)
        tell_of(user, origin, changed)
        user.email = email
        user.save(update_fields=["email"])
        record(user, origin, changed)


def mute(user: User, indices: Sequence[str], origin: log.Origin) -> None:
    """The announcements of these indices, and no others, are not e-mailed to it."""
    with log_lock():
        record(user, origin, access.EmailChoicesSet(user.username, sorted(indices)))


def set_active(user: User, active: bool, origin: log.Origin) -> None:
    act = access.AccountReactivated if active else access.AccountDeactivated
    with log_lock():
        user.is_active = active
        user.save(update_fields=["is_active"])
        record(user, origin, act(user.username))


def unlock(user: User, origin: log.Origin) -> None:
    with log_lock():
        AccessAttempt.objects.filter(username=user.username).delete()
        record(user, origin, access.AccountUnlocked(user.username))


def unsaved_user(name: str, email: str, admin: bool = False, password: str | None = None) -> User:
    if name.lower() == log.SYSTEM.actor:
        raise Refusal(f"The name {name} is kept for the system's own events.")
    user = User(username=name, email=email, is_superuser=admin)
    user.set_password(password)
    return user


def check_new(user: User) -> None:
    try:
        user.full_clean()
    except ValidationError as error:
        raise Refusal(f"Cannot add {user.username}: {' '.join(error.messages)}") from error


def open_account(user: User, origin: log.Origin) -> None:
    with log_lock():
        check_new(user)
        user.save()
        record(user, origin, access.AccountOpened(user.username, user.email, user.is_superuser))


def record_opened_elsewhere(user: User, origin: log.Origin) -> None:
    """For an account that Django's own command has saved."""
    record(user, origin, access.AccountOpened(user.username, user.email, user.is_superuser))


def add_user(
    name: str,
    role: str,
    origin: log.Origin,
    indices: Sequence[str] = (),
    email: str = "",
    admin: bool = False,
    with_password: bool = True,
    packs: bool = False,
) -> SignIn:
    """The caller learns the secrets, so for staff, or with a password, this is only for the shell."""
    if admin and role == CLIENT:
        raise Refusal("A client cannot manage accounts.")
    password = secrets.token_urlsafe(12) if with_password else None
    user = unsaved_user(name, email, admin, password)
    with log_lock():
        open_account(user, origin)
        assign_role(user, role, indices, origin)
        if packs:
            allow_packs(user, True, origin)
        return SignIn(user.username, role, password, issue_token(user, origin))
