"""Choosing a password: signed in, or by a one-time link."""

from typing import Any

from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.contrib.auth.forms import PasswordChangeForm, SetPasswordForm
from django.contrib.auth.models import User
from django.contrib.auth.views import PasswordResetConfirmView
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import redirect

from events import log
from events.toolkit.forms import LedgerForm
from events.toolkit.pages import origin_of, page
from events.toolkit.panels import Button, Form, Link, Page, Text
from governance.accounts import passwords
from governance.pages.accounts.doors import ADMIN, Door
from governance.pages.accounts.outside import PASSWORD_RULE, without_menu
from governance.pages.accounts.own import OWNERS
from governance.pages.entry import bound


class ChooseForm(LedgerForm, SetPasswordForm):  # type: ignore[type-arg]
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["new_password1"].help_text = PASSWORD_RULE
        self.fields["new_password2"].help_text = ""


class ChangeForm(ChooseForm, PasswordChangeForm):
    pass


def change_password(request: Any, door: Door) -> Page | HttpResponseBase:
    form = ChangeForm(request.user, bound(request))
    if form.is_valid():
        with form.showing_refusals():
            origin = origin_of(request, channel=door.channel)
            passwords.change_password(request.user, form.cleaned_data["new_password1"], origin)
            update_session_auth_hash(request, request.user)
            if door.password_changed == door.account:  # else a page of its own says so
                messages.success(request, "Your password is changed.")
            return redirect(door.password_changed)
    return Page("Change password", [Form("", form, [Button("Change password")])])


@page(*OWNERS, posting=OWNERS)
def change_password_page(request: Any) -> Page | HttpResponseBase:
    """It stands at the address of Django's own view, which would record no event."""
    return change_password(request, ADMIN)


class SetPassword(PasswordResetConfirmView):
    """The link signs nobody in, so it is no way round the one-time code."""

    form_class = ChooseForm
    token_generator = passwords.link_tokens
    template_name = "ledger/outside.html"
    door = ADMIN

    def get_user(self, uidb64: str) -> User | None:
        user: Any = super().get_user(uidb64)
        return user if user and passwords.signs_in(user) else None

    def form_valid(self, form: Any) -> HttpResponse:
        with form.showing_refusals():
            origin = log.Origin(form.user.username, self.door.channel, "By a one-time link")
            passwords.change_password(form.user, form.cleaned_data["new_password1"], origin)
            messages.success(self.request, "Your password is set. Sign in with it.")
            return redirect(self.door.sign_in)
        return self.form_invalid(form)

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        form = super().get_context_data(**kwargs)["form"]
        panel: Form | Text = Text("", "This link is used, expired or wrong. Ask an administrator for another.")
        subtitle = ""
        if form is not None:
            panel = Form("", form, [Button("Set the password")])
            subtitle = f"Choose a password for {form.user.username}, the name that you sign in with."
        links = [Link.to("Ask for another link", self.door.forgotten)] if form is None else []
        return self.framed(Page("Choose a password", [panel], subtitle, links=links))

    def framed(self, page: Page) -> dict[str, Any]:
        return without_menu(self.request, page)
