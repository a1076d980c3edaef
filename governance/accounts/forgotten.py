"""A password link that anybody may ask for, from the sign-in page."""

import datetime as dt
from dataclasses import replace

from django.conf import settings
from django.contrib.auth.models import User
from django.db.models import Q
from django.utils import timezone

from events import log
from events.models import Event
from events.schemas.access import PasswordLinkIssued
from events.schemas.payloads import decode
from events.storage.locks import log_lock
from governance import mail
from governance.accounts import passwords

# For an account, while a link lasts. So a stranger who uses them up has left its owner a link that works.
MOST_LINKS = 3
ANONYMOUS = replace(log.SYSTEM, reason="Asked for on the sign-in page")


def _may_have_another(user: User) -> bool:
    since = timezone.now() - dt.timedelta(seconds=settings.PASSWORD_RESET_TIMEOUT)
    asked = Event.objects.filter(type=PasswordLinkIssued.TYPE, reason=ANONYMOUS.reason, recorded_at__gt=since)
    return [decode(entry).username for entry in log.read(asked)].count(user.username) < MOST_LINKS


def ask_for_link(name_or_address: str) -> None:
    """Text that names no account is not recorded: it may be a password, and the log is for ever."""
    named = Q(username=name_or_address) | Q(email__iexact=name_or_address)
    for user in User.objects.filter(named, is_active=True).order_by("pk"):
        # First without the lock, which a flood must not hold.
        if passwords.signs_in(user) and mail.address_of(user) and _may_have_another(user):
            with log_lock():
                if _may_have_another(user):
                    passwords.send_link(user, ANONYMOUS)
