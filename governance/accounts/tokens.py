"""API tokens. Each is shown once, to the person who makes it."""

import hashlib
import secrets
from typing import Any

from django.contrib.auth.models import User
from django.db.models import F, QuerySet
from django.utils import timezone

from events import log
from events.schemas.access import TokenIssued, TokenRevoked
from events.storage.locks import log_lock
from events.storage.statements import compiled
from governance.accounts.notices import record
from governance.models import ApiToken


def digest_of(token: str) -> str:
    """A token is 160 random bits, so a fast hash is enough."""
    return hashlib.sha256(token.encode()).hexdigest()


def issue_token(user: User, origin: log.Origin, rotate: bool = False) -> str:
    """With `rotate`, it takes the place of all the others."""
    token = secrets.token_hex(20)
    with log_lock():
        if rotate:
            revoke_tokens(user, origin)
        stored = ApiToken.objects.create(user=user, digest=digest_of(token), prefix=token[:8])
        record(user, origin, TokenIssued(user.username, stored.pk))
    return token


def revoke_tokens(user: User, origin: log.Origin, prefix: str = "") -> None:
    with log_lock():
        live = ApiToken.objects.filter(user=user, prefix__startswith=prefix, revoked_at=None)
        record(user, origin, *(TokenRevoked(user.username, token.pk) for token in live.order_by("pk")))
        live.update(revoked_at=timezone.now())


@compiled
def _holders(digest: str) -> QuerySet[User]:
    holders = User.objects.filter(tokens__digest=digest, tokens__revoked_at=None, is_active=True)
    return holders.annotate(token_id=F("tokens__id"))


def holder_of(token: str) -> Any:
    """The active user whose live token this is, with its `token_id`; or None."""
    return next(iter(_holders(digest_of(token))), None)
