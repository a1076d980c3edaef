"""Only the newest password link of an account works."""

from django.contrib.auth.tokens import PasswordResetTokenGenerator, default_token_generator
from django.test import Client
from django.utils import timezone
from django.utils.http import urlsafe_base64_encode

from events import log
from events.schemas.access import PasswordLinkIssued
from governance.accounts import passwords
from tests.support.factories import TESTS, UserFactory


def works(link):
    return Client().get(link[link.index("/admin/") :]).status_code == 302


def test_a_newer_link_ends_a_shown_one(ledger):
    user, other = UserFactory(role="committee"), UserFactory(role="committee")
    first, second, others = (passwords.show_link(one, TESTS) for one in (user, user, other))
    assert list(map(works, (first, second, others))) == [False, True, True]
    passwords.send_link(user, TESTS)
    assert list(map(works, (second, others))) == [False, True]


def test_a_link_of_the_earlier_release_works_until_a_newer_one(ledger, clock, monkeypatch):
    monkeypatch.setattr(PasswordResetTokenGenerator, "_now", lambda _: timezone.now().replace(tzinfo=None))
    user = UserFactory(role="committee")
    clock("2100-01-01 12:00")
    log.append(TESTS, PasswordLinkIssued(user.username, user.email))
    who = urlsafe_base64_encode(str(user.pk).encode())
    link = f"/admin/password/{who}/{default_token_generator.make_token(user)}/"
    clock("2100-01-01 13:00")
    assert works(link)
    passwords.send_link(user, TESTS)
    assert not works(link)
