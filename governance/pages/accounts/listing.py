"""The list of accounts."""

from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.auth.models import User
from django.db.models import JSONField, OuterRef, Q, QuerySet, Subquery
from django.http import HttpRequest

from events.models import Grant
from events.schemas.access import ROLES, STAFF
from events.toolkit.forms import LedgerForm, choices
from events.toolkit.lists import List
from events.toolkit.pages import ADMINISTRATOR
from events.toolkit.panels import Badge, Link
from governance.accounts.standing import WITHOUT_PASSWORD

_INVITED = WITHOUT_PASSWORD & Q(is_active=True, is_superuser=False, granted__in=STAFF)
_STATUSES = {
    "active": Q(is_active=True),
    "invited": _INVITED,
    "inactive": Q(is_active=False),
    "administrator": Q(is_superuser=True),
}


class AccountFilters(LedgerForm):
    with_role = forms.ChoiceField(label="Role", choices=choices(ROLES, "any"), required=False)
    status = forms.ChoiceField(choices=choices(_STATUSES, "any"), required=False)


class AccountList(List):
    over, title, filters, roles = User, "Accounts", AccountFilters, (ADMINISTRATOR,)
    empty = "There is no account yet. Invite a colleague, or add a client below."
    list_display = ("name", "role", "indices", "address", "signed_in", "status")
    ordering = ("username",)
    search_fields = ("username", "email")
    search_help_text = "Name or address"

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        grant = Grant.objects.filter(username=OuterRef("username"))
        accounts: QuerySet[Any] = (
            super()
            .get_queryset(request)
            .annotate(
                granted=Subquery(grant.values("role")),
                codes=Subquery(grant.values("indices"), output_field=JSONField()),
            )
        )
        return accounts

    def narrowed(self, queryset: QuerySet[Any], given: dict[str, Any]) -> QuerySet[Any]:
        if "with_role" in given:
            queryset = queryset.filter(granted=given["with_role"])
        return queryset.filter(_STATUSES.get(given.get("status", ""), Q()))

    @admin.display(ordering="username")
    def name(self, user: User) -> Link:
        return Link.to(user.username, "account", user.pk)

    @admin.display(ordering="granted")
    def role(self, user: Any) -> Any:
        return user.granted

    def indices(self, user: Any) -> str:
        codes = user.codes or []
        if len(codes) <= 12 or self.request.GET.get("format") == "csv":
            return ", ".join(codes)
        return f"{', '.join(codes[:12])} and {len(codes) - 12:,} more"

    @admin.display(description="E-mail address", ordering="email")
    def address(self, user: User) -> str:
        return user.email

    @admin.display(description="Last signed in", ordering="last_login")
    def signed_in(self, user: User) -> Any:
        return user.last_login

    def status(self, user: Any) -> list[Badge]:
        if not user.is_active:
            state = Badge("inactive", "bad")
        elif user.granted in STAFF and not (user.has_usable_password() or user.is_superuser):
            state = Badge("invited", "warn")
        else:
            state = Badge("active", "good")
        return [state, Badge("administrator")] if user.is_superuser else [state]
