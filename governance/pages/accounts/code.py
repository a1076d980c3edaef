"""Giving a one-time code, and setting up the app that makes them."""

from base64 import b32encode
from typing import Any

import django_otp
import segno
from django import forms
from django.contrib import admin
from django.http import HttpResponseBase
from django.shortcuts import redirect, render

from events.toolkit.forms import LedgerForm
from events.toolkit.pages import origin_of
from events.toolkit.panels import Button, Form
from governance.accounts import second_factor
from governance.pages.accounts.doors import ADMIN, Door
from governance.pages.entry import bound


class CodeForm(LedgerForm):
    code = forms.CharField(
        label="One-time code",
        max_length=12,
        widget=forms.TextInput({"autocomplete": "one-time-code", "autofocus": True}),
    )


def ask_for_code(request: Any, door: Door, template: str, frame: dict[str, Any]) -> HttpResponseBase:
    form, origin = CodeForm(bound(request)), origin_of(request, channel=door.channel)
    with second_factor.lock_for(request.user):
        device = second_factor.device_for(request.user, request.session.get("device_shown"))
        request.session["device_shown"] = device.pk
        if form.is_valid() and second_factor.accepts(device, form.cleaned_data["code"], origin):
            django_otp.login(request, device)
            return redirect(door.home)
    if form.is_valid():
        form.add_error("code", "That code is wrong or used. Wait for the next one.")
    context = frame | {
        "title": "One-time code",
        "panel": Form("", form, [Button("Continue")]),
    }
    if not device.confirmed:
        context |= {
            "qr": segno.make(device.config_url).svg_data_uri(scale=4, light="#fff"),
            "secret": b32encode(device.bin_key).decode(),
        }
    return render(request, template, context)


@admin.site.admin_view
def code_page(request: Any) -> Any:
    frame = admin.site.each_context(request) | {"is_nav_sidebar_enabled": False}
    return ask_for_code(request, ADMIN, "ledger/code.html", frame)
