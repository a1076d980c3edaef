"""Accounts, their roles and their API tokens."""

import hashlib
import secrets
from collections.abc import Sequence
from typing import Any, NamedTuple

from axes.models import AccessAttempt
from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db.models import F, QuerySet
from django.utils import timezone
from django_otp.plugins.otp_totp.models import TOTPDevice

from events import log
from events.errors import Refusal
from events.models import Grant
from events.schemas.access import CLIENT, STAFF, RoleAssigned
from events.storage.database import log_lock
from events.storage.statements import compiled
from governance.models import ApiToken
from indices.catalogue import index_named


class SignIn(NamedTuple):
    username: str
    role: str
    password: str | None  # clients have none
    token: str


def digest_of(token: str) -> str:
    """A token is 160 random bits, so a fast hash is enough."""
    return hashlib.sha256(token.encode()).hexdigest()


def issue_token(user: User) -> str:
    token = secrets.token_hex(20)
    ApiToken.objects.create(user=user, digest=digest_of(token), prefix=token[:8])
    return token


@compiled
def _holders(digest: str) -> QuerySet[User]:
    holders = User.objects.filter(tokens__digest=digest, tokens__revoked_at=None, is_active=True)
    return holders.annotate(token_id=F("tokens__id"))


def holder_of(token: str) -> Any:
    """The active user whose live token this is, with its `token_id`; or None."""
    return next(iter(_holders(digest_of(token))), None)


def revoke_tokens(user: User, prefix: str = "") -> None:
    ApiToken.objects.filter(user=user, prefix__startswith=prefix, revoked_at=None).update(revoked_at=timezone.now())


def reset_password(user: User) -> str:
    user.set_password(password := secrets.token_urlsafe(12))
    user.save()
    return password


def unlock(user: User) -> None:
    AccessAttempt.objects.filter(username=user.username).delete()


def forget_second_factor(user: User) -> None:
    TOTPDevice.objects.filter(user=user).delete()


def assign_role(user: User, role: str | None, indices: Sequence[str], origin: log.Origin) -> None:
    if indices and role != CLIENT:
        raise Refusal("Only a client is limited to some indices; the other roles see them all.")
    codes = sorted({index_named(code).code for code in indices})
    with log_lock():
        user.is_staff = role in STAFF or (user.is_superuser and role != CLIENT)
        user.save()
        grant = Grant.objects.filter(username=user.username).first()
        if ((grant.role, grant.indices) if grant else (None, [])) != (role, codes):
            log.append(origin, RoleAssigned(user.username, role, codes))


def add_user(
    name: str, role: str, origin: log.Origin, indices: Sequence[str] = (), email: str = "", admin: bool = False
) -> SignIn:
    if admin and role == CLIENT:
        raise Refusal("A client cannot manage accounts.")
    if name.lower() == log.SYSTEM.actor:
        raise Refusal(f"The name {name} is kept for the system's own events.")
    user = User(username=name, email=email, is_superuser=admin)
    password = secrets.token_urlsafe(12) if role in STAFF else None
    user.set_password(password)
    with log_lock():
        try:
            user.full_clean()
        except ValidationError as error:
            raise Refusal(f"Cannot add {name}: {' '.join(error.messages)}") from error
        assign_role(user, role, indices, origin)
        return SignIn(name, role, password, issue_token(user))
