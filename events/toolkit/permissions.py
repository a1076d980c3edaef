from typing import Any

from rest_framework.permissions import BasePermission
from rest_framework.request import Request

from events.schemas.access import ROLES
from events.tables.grants import role_of


class HasRole(BasePermission):
    """A view names its `roles`; with none named, any role will do."""

    message = "This route is not part of your role."

    def has_permission(self, request: Request, view: Any) -> bool:
        return role_of(request.user) in getattr(view, "roles", ROLES)
