"""One-time codes, when INDEXLEDGER_REQUIRE_OTP is set."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.conf import settings
from django.contrib.auth.models import AnonymousUser, User
from django.db import transaction
from django.http import HttpResponseBase
from django.shortcuts import redirect
from django.utils.deprecation import MiddlewareMixin
from django_otp import DEVICE_ID_SESSION_KEY
from django_otp.plugins.otp_totp.models import TOTPDevice

from events import log
from events.schemas.access import SecondFactorEnrolled, SecondFactorRemoved
from events.storage.locks import log_lock
from governance.accounts.notices import record

_BEFORE_THE_CODE = {"code", "admin:logout", "site_code", "site_sign_out"}
_FOR_ANYBODY = {"set_password", "forgotten_password", "setup", "site_set_password", "site_forgotten"}


def is_verified(request: Any) -> bool:
    confirmed = TOTPDevice.objects.filter(user=request.user, confirmed=True)
    return request.session.get(DEVICE_ID_SESSION_KEY) in {device.persistent_id for device in confirmed}


def is_enrolled(user: User) -> bool:
    return bool(TOTPDevice.objects.filter(user=user, confirmed=True).exists())


@contextmanager
def lock_for(user: User) -> Iterator[None]:
    """Enrolling is an event. Later codes lock only their device, so that signing in need not wait for the log."""
    with transaction.atomic():
        if TOTPDevice.objects.select_for_update().filter(user=user, confirmed=True).first():
            yield
        else:
            with log_lock():
                yield


def device_for(user: User, shown: int | None) -> TOTPDevice:
    """Until it is confirmed, a key belongs to the one session that was `shown` it, so nobody else has a copy."""
    own = TOTPDevice.objects.filter(user=user)
    if device := own.filter(confirmed=True).first() or own.filter(pk=shown).first():
        return device
    own.delete()
    return TOTPDevice.objects.create(user=user, name="app", confirmed=False)


def accepts(device: TOTPDevice, code: str, origin: log.Origin) -> bool:
    """The first right code enrols the device. The caller holds `lock_for`, so that a code counts once."""
    if not device.verify_token(code.replace(" ", "")):
        return False
    if not device.confirmed:
        device.confirmed = True
        device.save()
        record(device.user, origin, SecondFactorEnrolled(device.user.username))
    return True


def forget_second_factor(user: User, origin: log.Origin) -> None:
    with log_lock():
        if is_enrolled(user):
            record(user, origin, SecondFactorRemoved(user.username))
        TOTPDevice.objects.filter(user=user).delete()


class RequireCode(MiddlewareMixin):
    """Until its code is given, a session counts for nothing but giving it, or signing out.

    This goes by the view that was resolved, never by `request.path`, which a SCRIPT_NAME header changes.
    """

    def process_view(self, request: Any, *_: Any) -> HttpResponseBase | None:
        if not settings.REQUIRE_OTP or not request.user.is_authenticated:
            return None
        view = request.resolver_match
        if view.view_name in _BEFORE_THE_CODE or is_verified(request):
            return None
        is_staff, request.user = request.user.is_staff, AnonymousUser()
        if view.view_name in _FOR_ANYBODY:
            return None
        if view.route.startswith("admin/") and is_staff:
            return redirect("code")
        return redirect("site_code") if view.route.startswith("site/") else None
