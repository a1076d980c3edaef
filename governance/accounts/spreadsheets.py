"""Links that a spreadsheet can refresh. Each reads one list of one index as its owner, and is shown once."""

import secrets
from urllib.parse import quote

from django.contrib.auth.models import User
from django.db.models import QuerySet
from django.utils import timezone

from events import log
from events.errors import NotFound, Refusal
from events.schemas.access import SheetLinkIssued, SheetLinkRevoked
from events.storage.locks import log_lock
from governance.accounts.notices import record
from governance.accounts.tokens import digest_of
from governance.models import SheetLink
from indices.catalogue import visible_index

CONTENTS = ("levels", "constituents")
KEY_PREFIX = "sheet_"  # by which config/logs.py knows a key


def issue_link(user: User, code: str, content: str, origin: log.Origin) -> str:
    """The link's path and query. The key is in the query, which a proxy can easily leave out of its log."""
    if content not in CONTENTS:
        raise Refusal(f"A link gives {' or '.join(CONTENTS)}, not '{content}'.")
    key = KEY_PREFIX + secrets.token_hex(20)
    with log_lock():
        if not (index := visible_index(user, code)):
            raise NotFound("There is no such index.")
        link = SheetLink.objects.create(user=user, digest=digest_of(key), index=index.code, content=content)
        record(user, origin, SheetLinkIssued(user.username, link.pk, index.code, content))
    return f"/api/v1/sheets/{quote(index.code)}/{content}/?key={key}"


def live_links(user: User) -> QuerySet[SheetLink]:
    return SheetLink.objects.filter(user=user, revoked_at=None).order_by("pk")


def revoke_links(user: User, origin: log.Origin, number: int | None = None) -> None:
    """One of the user's links, or all."""
    with log_lock():
        links = live_links(user) if number is None else live_links(user).filter(pk=number)
        if number is not None and not links:
            raise NotFound(f"You have no link {number}. It may be revoked already.")
        record(user, origin, *(SheetLinkRevoked(user.username, link.pk) for link in links))
        links.update(revoked_at=timezone.now())


def link_with(key: str, code: str, content: str) -> SheetLink | None:
    """The live link to this list. Whether its owner may still see the index is for the route to say."""
    links = SheetLink.objects.filter(digest=digest_of(key), index=code, content=content, revoked_at=None)
    return links.filter(user__is_active=True).select_related("user").first()
