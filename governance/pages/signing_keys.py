"""The signing keys, for staff; and changing the key, for administrators."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect

from events.schemas.access import STAFF
from events.toolkit.forms import LedgerForm, long_text
from events.toolkit.pages import ADMINISTRATOR, origin_of, page, roles_of
from events.toolkit.panels import Button, Form, Page
from governance.announcements.signing_keys import key_warnings, rotate
from governance.pages.entry import bound
from governance.pages.site.keys import key_panels

NOTE = "The current key endorses the new one, and is then deleted. Clients get a notice, without your reason."


class RotationForm(LedgerForm):
    reason = long_text("Reason", 2)


@page(*STAFF, ADMINISTRATOR, posting=(ADMINISTRATOR,))
def signing_keys_page(request: HttpRequest) -> Page | HttpResponseBase:
    form, panels = RotationForm(bound(request)), key_panels()
    if form.is_valid():
        with form.showing_refusals():
            rotate(origin_of(request, form.cleaned_data["reason"]))
            messages.success(request, "The key is changed. Take a new backup, since no earlier one has it.")
            return redirect("signing_keys")
    if ADMINISTRATOR in roles_of(request):
        panels.insert(1, Form("Change the key", form, [Button("Change the key")], note=NOTE))
    return Page("Signing keys", panels, "The log's head is signed at each publication.", warnings=key_warnings())
