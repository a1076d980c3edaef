"""Giving a one-time code, and setting up the app that makes them."""

from base64 import b32encode
from typing import Any

import django_otp
import segno
from django import forms
from django.contrib import admin
from django.db import transaction
from django.http import HttpResponseBase
from django.shortcuts import redirect, render
from django_otp.plugins.otp_totp.models import TOTPDevice

from events.toolkit.forms import LedgerForm
from events.toolkit.panels import Button, Form
from governance.pages.entry import bound


class CodeForm(LedgerForm):
    code = forms.CharField(
        label="One-time code",
        max_length=12,
        widget=forms.TextInput({"autocomplete": "one-time-code", "autofocus": True}),
    )


@admin.site.admin_view
def code_page(request: Any) -> Any:
    form = CodeForm(bound(request))
    with transaction.atomic():
        own = TOTPDevice.objects.select_for_update().filter(user=request.user)
        device = own.first() or TOTPDevice.objects.create(user=request.user, name="app", confirmed=False)
        if form.is_valid() and device.verify_token(form.cleaned_data["code"].replace(" ", "")):
            own.update(confirmed=True)
            django_otp.login(request, device)
            done: HttpResponseBase = redirect("admin:index")
            return done
    if form.is_valid():
        form.add_error("code", "That code is wrong or used. Wait for the next one.")
    context = admin.site.each_context(request) | {
        "title": "One-time code",
        "panel": Form("", form, [Button("Continue")]),
    }
    if not device.confirmed:
        context |= {
            "qr": segno.make(device.config_url).svg_data_uri(scale=4, light="#fff"),
            "secret": b32encode(device.bin_key).decode(),
        }
    return render(request, "ledger/code.html", context | {"is_nav_sidebar_enabled": False})
