"""One-time codes, when INDEXLEDGER_REQUIRE_OTP is set."""

from collections.abc import Callable
from typing import Any

from django.conf import settings
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse
from django_otp import DEVICE_ID_SESSION_KEY
from django_otp.plugins.otp_totp.models import TOTPDevice


def is_verified(request: Any) -> bool:
    confirmed = TOTPDevice.objects.filter(user=request.user, confirmed=True)
    return request.session.get(DEVICE_ID_SESSION_KEY) in {device.persistent_id for device in confirmed}


class RequireCode:
    """After the password, nothing in the admin site opens until a code is given."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponseBase]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponseBase:
        guarded = settings.REQUIRE_OTP and request.path.startswith("/admin/") and request.user.is_authenticated
        if guarded and request.path not in {reverse("code"), reverse("admin:logout")} and not is_verified(request):
            return redirect("code")
        return self.get_response(request)
