"""Passwords. Only its owner chooses one: signed in, or by a one-time link."""

import datetime as dt
from typing import Any

from django.conf import settings
from django.contrib.auth.models import User
from django.contrib.auth.tokens import PasswordResetTokenGenerator, default_token_generator
from django.utils.http import base36_to_int, urlsafe_base64_encode

from events import log
from events.errors import Conflict, Refusal
from events.models import Event
from events.schemas.access import CLIENT, PasswordChanged, PasswordLinkIssued, PasswordLinkShown, PasswordRemoved
from events.schemas.chain import Entry
from events.schemas.payloads import decode
from events.storage.locks import log_lock
from governance import mail
from governance.accounts.notices import record, tell
from governance.accounts.standing import standing_of


def signs_in(user: User) -> bool:
    return user.is_active and (user.is_staff or standing_of(user).role == CLIENT)


def _newest_links() -> dict[str, Entry]:
    made = Event.objects.filter(type__in=[PasswordLinkIssued.TYPE, PasswordLinkShown.TYPE])
    return {decode(entry).username: entry for entry in log.read(made)}


class _LinkTokens(PasswordResetTokenGenerator):
    """A token is signed with the event of the account's newest link, so the next link ends it."""

    def _make_hash_value(self, user: Any, timestamp: int) -> str:
        newest = _newest_links().get(user.username)
        return f"{super()._make_hash_value(user, timestamp)} link {newest.position if newest else 0}"

    def check_token(self, user: Any, token: str | None) -> bool:
        if not token or not default_token_generator.check_token(user, token):
            return super().check_token(user, token)
        # An earlier release made it, just after its event. Only its time tells whether another has followed.
        newest, made = _newest_links().get(user.username), base36_to_int(token.partition("-")[0])
        return not newest or self._num_seconds(newest.recorded_at.astimezone().replace(tzinfo=None)) <= made


link_tokens = _LinkTokens()


def _link(user: User) -> str:
    who, token = urlsafe_base64_encode(str(user.pk).encode()), link_tokens.make_token(user)
    return mail.link_to(f"/{'admin' if user.is_staff else 'site'}/password/{who}/{token}/")


def send_link(user: User, origin: log.Origin) -> None:
    """The link ends when it expires, or at the next link, sign-in, or change of password or address."""
    with log_lock():
        user.refresh_from_db()
        if not signs_in(user):
            raise Refusal("Only active staff and clients have a password.")
        address = mail.address_of(user)
        if address is None:
            raise Refusal(f"{user.username} has no e-mail address to send the link to.")
        log.append(origin, PasswordLinkIssued(user.username, address))
        asker = "Somebody at the sign-in page" if origin.actor == log.SYSTEM.actor else origin.actor
        text = (
            f"{asker} asked for this link, where you choose the password of {user.username}. "
            f"It works once, within {settings.PASSWORD_RESET_TIMEOUT // 3600} hours, and ends any earlier link. "
            "Give it to nobody.\n\n"
            f"{_link(user)}\n"
        )
        subject = "Choose your indexledger password" if user.has_usable_password() else "You are invited to indexledger"
        tell(user, subject, text)


def show_link(user: User, origin: log.Origin) -> str:
    """Only for the founding team: see `invitations`. The caller holds the log's lock."""
    record(user, origin, PasswordLinkShown(user.username))
    return _link(user)


def last_links() -> dict[str, dt.datetime]:
    """When each account's newest link was made."""
    return {name: entry.recorded_at for name, entry in _newest_links().items()}


def change_password(user: User, password: str, origin: log.Origin) -> None:
    """`user` is as it was when the old password or the link was checked, so that a link cannot be used twice."""
    checked = User.objects.filter(pk=user.pk, password=user.password, email=user.email, is_active=True)
    user.set_password(password)  # slow, so not under the lock
    with log_lock():
        if not checked.update(password=user.password):
            raise Conflict("The account was changed meanwhile. Start again.")
        record(user, origin, PasswordChanged(user.username))


def remove_password(user: User, origin: log.Origin) -> None:
    """This also ends its sessions and links. The caller holds the log's lock."""
    if user.has_usable_password():
        record(user, origin, PasswordRemoved(user.username))
    user.set_unusable_password()
    user.save(update_fields=["password"])
