"""My account: one's own tokens, e-mail address, password and one-time codes."""

from collections.abc import Sequence
from typing import Any

from django import forms
from django.conf import settings
from django.contrib import messages
from django.contrib.auth.models import User
from django.http import HttpResponseBase
from django.shortcuts import redirect

from events.schemas.access import STAFF
from events.tables.grants import role_of
from events.toolkit.forms import LedgerForm
from events.toolkit.pages import ADMINISTRATOR, origin_of, page
from events.toolkit.panels import Button, Form, Link, Page, Panel, Text
from governance.accounts import second_factor, tokens, users
from governance.pages.accounts.doors import ADMIN, Door
from governance.pages.accounts.tokens import shown_once, token_buttons, tokens_table

OWNERS = (*STAFF, ADMINISTRATOR)


class ConfirmForm(LedgerForm):
    """Asks for the password again, so that a browser left open is not enough to take the account over."""

    password = forms.CharField(
        label="Your password", strip=False, widget=forms.PasswordInput({"autocomplete": "current-password"})
    )

    def __init__(self, user: User, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.user = user

    def clean_password(self) -> None:
        if not self.user.check_password(self.cleaned_data["password"]):
            raise forms.ValidationError("That is not your password.")


class EmailForm(ConfirmForm):
    email = forms.EmailField(label="Address", max_length=254)
    field_order = ("email",)


def _codes_panel(user: User, form: ConfirmForm, door: Door) -> Panel:
    title = "One-time codes"
    if second_factor.is_enrolled(user):
        note = "An app is set up. Replacing it ends its codes at once."
        return Form(title, form, [Button("Replace the app", value="codes")], note=note, half=True)
    unasked = "" if settings.REQUIRE_OTP else " This installation does not ask for codes."
    return Text(title, f"No app is set up.{unasked}", links=[Link.to("Set one up", door.code)], half=True)


def own_account(request: Any, door: Door, more: Sequence[Panel] = ()) -> Page | HttpResponseBase:
    user, asked, secret = request.user, request.POST.get("do", ""), None
    origin = origin_of(request, channel=door.channel)
    email = EmailForm(user, request.POST if asked == "email" else None, initial={"email": user.email})
    codes = ConfirmForm(user, request.POST if asked == "codes" else None, auto_id="codes_%s")
    if email.is_valid():
        users.change_email(user, email.cleaned_data["email"], origin)
        messages.success(request, "Saved.")
        return redirect(door.account)
    if codes.is_valid():
        second_factor.forget_second_factor(user, origin)
        return redirect(door.code)
    if asked in {"issue", "rotate"}:
        secret = shown_once(tokens.issue_token(user, origin, rotate=asked == "rotate"))
    if asked.startswith("revoke-"):
        tokens.revoke_tokens(user, origin, asked.removeprefix("revoke-"))
    note = "Every act on your account is reported to it, and password links go there."
    panels = [
        secret,
        Form("E-mail", email, [Button("Save", value="email")], note=note, half=True),
        _codes_panel(user, codes, door),
        *more,
        tokens_table(user),
        token_buttons(user, may_issue=True),
    ]
    subtitle = f"Signed in as {user.username}. Role: {role_of(user) or 'none'}."
    return Page("My account", panels, subtitle, links=[Link.to("Change password", door.change_password)])


@page(*OWNERS, posting=OWNERS)
def my_account_page(request: Any) -> Page | HttpResponseBase:
    return own_account(request, ADMIN)
