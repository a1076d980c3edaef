"""A client's own account: what the admin site offers staff, and which announcements are e-mailed."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponseBase
from django.shortcuts import redirect

from events.toolkit.forms import LedgerForm, ManyChoices
from events.toolkit.pages import origin_of
from events.toolkit.panels import Button, Form, Page
from governance.accounts import users
from governance.accounts.standing import standing_of
from governance.announcements.mailing import muted
from governance.pages.accounts import own, passwords
from governance.pages.accounts.doors import SITE
from governance.pages.site.frame import site_page


class ChoicesForm(LedgerForm):
    mailed = ManyChoices(label="E-mail me the announcements of", widget=forms.CheckboxSelectMultiple, required=False)

    def __init__(self, codes: list[str], *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["mailed"].choices = [(code, code) for code in codes]  # type: ignore[attr-defined]


@site_page(posting=True)
def account_page(request: Any) -> Page | HttpResponseBase:
    codes, silent = standing_of(request.user).indices, muted().get(request.user.username, [])
    asked = request.POST if request.POST.get("do") == "choices" else None
    form = ChoicesForm(codes, asked, initial={"mailed": [code for code in codes if code not in silent]})
    if form.is_valid():
        unwanted = [code for code in codes if code not in form.cleaned_data["mailed"]]
        if unwanted != silent:
            users.mute(request.user, unwanted, origin_of(request, channel=SITE.channel))
        messages.success(request, "Saved.")
        return redirect(SITE.account)
    note = "These include restatement notices. Acts on your account are always e-mailed."
    choices = Form("Announcements", form, [Button("Save choices", value="choices")], note=note)
    return own.own_account(request, SITE, [choices] if codes else [])


@site_page(posting=True)
def change_password_page(request: Any) -> Page | HttpResponseBase:
    return passwords.change_password(request, SITE)
