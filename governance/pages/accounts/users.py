"""Accounts, roles, entitlements and tokens. Names are never changed or reused, since the log refers to them."""

from typing import Any

from django import forms
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect

from events.errors import NotFound
from events.models import Grant
from events.schemas.access import ROLES
from events.toolkit.forms import LedgerForm, choices
from events.toolkit.pages import ADMINISTRATOR, origin_of, page, paged
from events.toolkit.panels import Badge, Button, Form, Link, Page, Pairs, Panel, Table
from governance.accounts import users
from governance.models import ApiToken
from governance.pages.entry import bound
from indices.models import Index


class AccountForm(LedgerForm):
    email = forms.EmailField(required=False, help_text="For alerts and announcements.")
    role = forms.ChoiceField(choices=choices(ROLES, "none"), required=False)
    active = forms.BooleanField(required=False, initial=True)
    indices = forms.MultipleChoiceField(
        label="A client's indices",
        choices=lambda: [(code, code) for code in Index.objects.values_list("code", flat=True)],
        widget=forms.CheckboxSelectMultiple,
        required=False,
    )


class NewAccountForm(AccountForm):
    username = forms.CharField(max_length=150)
    role = forms.ChoiceField(choices=choices(ROLES))
    active = None  # type: ignore[assignment]
    field_order = ("username",)


def _once(*secrets: tuple[str, str | None]) -> Pairs:
    return Pairs(
        "Copy this now", [pair for pair in secrets if pair[1]], note="It is not stored, and cannot be shown again."
    )


def _badges(user: User) -> list[Badge]:
    badges = []
    if user.is_superuser:
        badges.append(Badge("administrator"))
    if not user.is_active:
        badges.append(Badge("inactive", "bad"))
    return badges


@page(ADMINISTRATOR, posting=[ADMINISTRATOR])
def accounts_page(request: HttpRequest) -> Page:
    form, secrets = NewAccountForm(bound(request)), None
    if form.is_valid():
        with form.showing_refusals():
            given = form.cleaned_data
            added = users.add_user(
                given["username"], given["role"], origin_of(request), given["indices"], given["email"]
            )
            form, secrets = NewAccountForm(), _once(("Password", added.password), ("API token", added.token))
    found, links = paged(request, User.objects.order_by("username"), 200)
    grants = {grant.username: grant for grant in Grant.objects.all()}
    rows = [
        (
            Link.to(user.username, "account", user.pk),
            *((grant.role, ", ".join(grant.indices[:12])) if (grant := grants.get(user.username)) else ("", "")),
            user.email,
            _badges(user),
        )
        for user in found
    ]
    table = Table("", ("User", "Role", "Indices", "E-mail", ""), rows, links=links)
    return Page("Accounts", [secrets, table, Form("New account", form, [Button("Create")])])


def _secrets_form(title: str, *buttons: tuple[str, str]) -> Form:
    return Form(title, LedgerForm(), [Button(text, value=value, primary=False) for text, value in buttons], half=True)


@page(ADMINISTRATOR, posting=[ADMINISTRATOR])
def account_page(request: HttpRequest, id: int) -> Page | HttpResponseBase:
    user, asked = User.objects.filter(pk=min(id, 2**31 - 1)).first(), request.POST.get("do", "")
    if user is None:
        raise NotFound("There is no such account.")
    grant, shown_once = Grant.objects.filter(username=user.username).first(), None
    initial: dict[str, Any] = {"email": user.email, "active": user.is_active} | (vars(grant) if grant else {})
    form = AccountForm(request.POST if asked == "save" else None, initial=initial)
    if form.is_valid():
        with form.showing_refusals():
            given = form.cleaned_data
            user.email, user.is_active = given["email"], given["active"]
            users.assign_role(user, given["role"] or None, given["indices"], origin_of(request))
            return redirect("account", id)
    if asked in {"rotate", "revoke"}:
        users.revoke_tokens(user)
    if asked in {"rotate", "issue"}:
        shown_once = _once(("API token", users.issue_token(user)))
    if asked == "password":
        shown_once = _once(("Password", users.reset_password(user)))
    if asked == "unlock":
        users.unlock(user)
    if asked == "codes":
        users.forget_second_factor(user)
    if asked.startswith("revoke-"):
        users.revoke_tokens(user, asked.removeprefix("revoke-"))
    tokens = list(ApiToken.objects.filter(user=user).order_by("-pk")[:20])
    rows = [
        (str(t), t.created_at, [Badge("revoked", "bad"), t.revoked_at] if t.revoked_at else Badge("live", "good"))
        for t in tokens
    ]
    singly = [(f"Revoke {token}", f"revoke-{token.prefix}") for token in tokens if not token.revoked_at]
    panels: list[Panel | None] = [
        shown_once,
        Form("Role and entitlements", form, [Button("Save", value="save")]),
        Table("API tokens", ("Token", "Made", "Status"), rows),
        _secrets_form("Tokens", ("Add one", "issue"), ("Rotate", "rotate"), *singly),
        _secrets_form(
            "Sign-in", ("New password", "password"), ("Unlock", "unlock"), ("Forget one-time codes", "codes")
        ),
    ]
    return Page(user.username, panels, links=[Link.to("Accounts", "accounts")])
