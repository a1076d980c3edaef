"""The pages for somebody who is not signed in: setting up, and a forgotten password."""

import logging
from collections.abc import Callable
from typing import Any

from django import forms
from django.conf import settings
from django.contrib import admin, auth
from django.contrib.auth.password_validation import validate_password
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.template.loader import render_to_string
from django.views.decorators.cache import never_cache
from django.views.decorators.debug import sensitive_post_parameters

from events.errors import Refusal
from events.schemas.access import OPERATIONS, STAFF
from events.storage.locks import log_lock
from events.toolkit.forms import LedgerForm, choices
from events.toolkit.panels import Button, Form, Link, Page, Text
from governance import mail
from governance.accounts import first_administrator, forgotten
from governance.accounts.standing import has_had_staff
from governance.accounts.tokens import digest_of
from governance.pages.accounts.doors import ADMIN, Door
from governance.pages.entry import bound

logger = logging.getLogger(__name__)
_NO_MAIL = "This site sends no e-mail. After asking for a link here, ask your administrator to pass it on."
PASSWORD_RULE = "At least 12 characters, and not a common one."


def without_menu(request: HttpRequest, page: Page) -> dict[str, Any]:
    return admin.site.each_context(request) | {"title": page.title, "page": page, "is_nav_sidebar_enabled": False}


def _html(request: HttpRequest, page: Page) -> str:
    return render_to_string("ledger/outside.html", without_menu(request, page), request)


def sign_in_page(request: HttpRequest) -> HttpResponseBase:
    return admin.site.login(request, {"is_new": not has_had_staff()})


def _new_password(label: str, **options: Any) -> forms.CharField:
    widget = forms.PasswordInput({"autocomplete": "new-password"})
    return forms.CharField(label=label, strip=False, widget=widget, **options)


class SetupForm(LedgerForm):
    username = forms.CharField(
        label="Name", max_length=150, help_text="To sign in with, such as ann.lee. The log keeps it for ever."
    )
    email = forms.EmailField(label="E-mail address", max_length=254)
    password = _new_password("Password", help_text=PASSWORD_RULE, validators=[validate_password])
    again = _new_password("The password again")
    role = forms.ChoiceField(
        label="Your own role",
        choices=choices(STAFF),
        initial=OPERATIONS,
        help_text="Operations load the data, the committee designs indices and votes, and auditors read.",
    )

    def clean_again(self) -> None:
        if self.cleaned_data["again"] != self.cleaned_data.get("password", self.cleaned_data["again"]):
            raise forms.ValidationError("The two passwords differ.")


@sensitive_post_parameters()
@never_cache
def setup_page(request: HttpRequest) -> HttpResponseBase:
    """The key moves from the address into the session, so that no page is shown at an address that holds it."""
    title = "Create the first administrator"
    digest = digest_of(request.GET["key"]) if "key" in request.GET else request.session.get("setup", "")
    if not first_administrator.opens(digest):
        dead = Text("", first_administrator.DEAD_LINK)
        return HttpResponse(_html(request, Page(title, [dead], links=[Link.to("Sign in", "admin:login")])))
    if "key" in request.GET:
        request.session["setup"] = digest
        return redirect("setup")
    form = SetupForm(bound(request))
    if form.is_valid():
        with form.showing_refusals():
            given = (form.cleaned_data[name] for name in ("username", "email", "password", "role"))
            user = first_administrator.create(digest, *given)
            del request.session["setup"]
            auth.login(request, user, "django.contrib.auth.backends.ModelBackend")
            return redirect("admin:index")
    subtitle = "You will manage the accounts, and have one role like everybody else."
    return HttpResponse(_html(request, Page(title, [Form("", form, [Button("Create and sign in")])], subtitle)))


class ForgottenForm(LedgerForm):
    account = forms.CharField(label="Your name or e-mail address", max_length=254)


class _AnswerFirst(HttpResponse):
    """Looks for the account once the answer has gone, so that its timing does not say whether there is one."""

    account = ""

    def close(self) -> None:
        try:
            forgotten.ask_for_link(self.account)
        except Refusal as refusal:
            logger.error("No password link was sent: %s", refusal)
        finally:
            super().close()


def ask_for_link(request: HttpRequest, door: Door, html: Callable[[HttpRequest, Page], str]) -> HttpResponseBase:
    form, links = ForgottenForm(bound(request)), [Link.to("Sign in", door.sign_in)]
    title, warnings = "Forgotten password", [] if mail.has_server() else [_NO_MAIL]
    if not form.is_valid():
        note = "The link lets you choose a password. It does not replace your one-time code."
        panel = Form("", form, [Button("Ask for a link")])
        return HttpResponse(html(request, Page(title, [panel], note, links=links, warnings=warnings)))
    with log_lock():  # for any name: if the log is busy, say so now, and promise no link
        pass
    went = "is on its way to its address" if mail.has_server() else "is being left with whoever runs the server"
    hours = settings.PASSWORD_RESET_TIMEOUT // 3600
    said = (
        f"If that is an active account, a link {went}. It works once, within {hours} hours. "
        f"An account gets no more than {forgotten.MOST_LINKS} in that time, and an administrator can send another."
    )
    answer = _AnswerFirst(html(request, Page(title, [Text("", said)], links=links, warnings=warnings)))
    answer.account = form.cleaned_data["account"]
    return answer


@sensitive_post_parameters()
@never_cache
def forgotten_page(request: HttpRequest) -> HttpResponseBase:
    return ask_for_link(request, ADMIN, _html)
