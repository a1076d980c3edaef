"""Roles and entitlements. They are events, so a superuser flag or a group grants nothing."""

from typing import Any

from events.models import Grant
from events.schemas.access import CLIENT, PackAccessSet, RoleAssigned
from events.storage.projections import Batch, projects
from events.storage.statements import compiled

_grants = compiled(lambda username: Grant.objects.filter(username=username))


def _assign(assigned: RoleAssigned, position: int) -> None:
    own = Grant.objects.filter(username=assigned.username)
    packs = assigned.role == CLIENT and own.filter(packs=True).exists()
    own.delete()
    if assigned.role:
        Grant.objects.create(
            username=assigned.username, role=assigned.role, indices=assigned.indices, packs=packs, position=position
        )


@projects(RoleAssigned, PackAccessSet)
def project_roles(batch: Batch) -> None:
    for entry, act in batch:
        if isinstance(act, RoleAssigned):
            _assign(act, entry.position)
        else:
            Grant.objects.filter(username=act.username, role=CLIENT).update(packs=act.allowed)


def grant_of(user: Any) -> Grant | None:
    """Looked up once per request, since the user object lives that long."""
    if user is None or not user.is_authenticated or not user.is_active:
        return None
    if not hasattr(user, "grant"):
        user.grant = next(iter(_grants(user.get_username())), None)
    grant: Grant | None = user.grant
    return grant


def role_of(user: Any) -> str | None:
    grant = grant_of(user)
    return grant.role if grant else None


def may_have_packs(user: Any) -> bool:
    """Those made for clients. Staff may, as they may see all that a client does."""
    grant = grant_of(user)
    return grant is not None and (grant.role != CLIENT or grant.packs)
