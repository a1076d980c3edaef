"""Roles and entitlements. They are events, so a superuser flag or a group grants nothing."""

from typing import Any

from events.models import Grant
from events.schemas.access import RoleAssigned
from events.storage.projections import Batch, projects
from events.storage.statements import compiled

_grants = compiled(lambda username: Grant.objects.filter(username=username))


@projects(RoleAssigned)
def project_roles(batch: Batch) -> None:
    for entry, assigned in batch:
        Grant.objects.filter(username=assigned.username).delete()
        if assigned.role:
            Grant.objects.create(
                username=assigned.username, role=assigned.role, indices=assigned.indices, position=entry.position
            )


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
