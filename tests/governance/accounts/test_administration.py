"""Each way in which one administrator might come to vote twice."""

import datetime as dt

import pytest
from django.contrib.auth.models import User
from django.core import mail
from django.test import Client
from django_otp.plugins.otp_totp.models import TOTPDevice

from events.models import Event, Grant
from governance.accounts.passwords import link_tokens
from governance.accounts.spreadsheets import issue_link
from governance.models import Proposal
from tests.governance.accounts.conftest import NEW_PASSWORD, signs_in, token_in, works
from tests.support.factories import TESTS, UserFactory, signed_in
from tests.support.ledger import closes

MINE = "mine@example.invalid"


def role(user):
    return Grant.objects.filter(username=user.username).values_list("role", flat=True).first()


def test_a_password_link_goes_only_to_the_owner_and_works_once(desk, member):
    reply = desk.press(member.user, "password")
    link, to = desk.link()
    secret = link.split("/")[-2]
    assert (desk.types, to) == (["password.link_issued"], [member.user.email])
    assert "Copy this now" not in reply.text
    assert secret not in reply.text + repr(list(Event.objects.values()))
    assert desk.choose_password(link)
    assert (desk.types, desk.events[0].actor) == (["password.changed"], member.user.username)
    assert desk.told == {member.user.email}
    assert not desk.choose_password(link)
    assert (signs_in(member.user.username), signs_in(member.user.username, NEW_PASSWORD)) == (False, True)


def test_a_link_expires_after_a_day_or_with_the_account(desk, member, monkeypatch):
    desk.press(member.user, "password")
    link, _ = desk.link()
    tomorrow = link_tokens._now() + dt.timedelta(hours=25)
    with monkeypatch.context() as later:
        later.setattr(link_tokens, "_now", lambda: tomorrow)
        assert not desk.choose_password(link)
    desk.save(member.user, "committee", active="")
    assert not desk.choose_password(link)


def test_no_part_of_a_link_comes_from_the_request(desk, member, settings):
    settings.ALLOWED_HOSTS, settings.SITE_URL = ["*"], "https://indices.example"
    desk.chief.defaults |= {"HTTP_HOST": "mine.invalid", "SCRIPT_NAME": ".mine.invalid"}
    desk.press(member.user, "password")
    assert desk.link()[0].startswith("https://indices.example/admin/password/")


@pytest.mark.parametrize("first", [{"role": "committee"}, {"role": ""}, {"role": "committee", "active": ""}])
@pytest.mark.parametrize("do", ["issue", "rotate"])
def test_staff_make_their_own_tokens_even_once_inactive_or_without_a_role(desk, member, first, do):
    desk.save(member.user, **first)
    reply = desk.press(member.user, do)
    assert (token_in(reply), desk.types) == ("", [])
    assert "Staff make their own tokens, under My account" in reply.text


def test_a_new_address_needs_a_second_person(desk, member):
    user, old = member.user, member.user.email
    desk.save(user, "committee", email=MINE)
    assert (user.email, desk.types, desk.told) == (old, ["proposal.opened"], {old})
    desk.press(user, "password")
    link, to = desk.link()
    assert to == [old]
    assert [desk.vote(person) for person in (desk.chief, signed_in("auditor"), signed_in("client"))] == [403] * 3
    assert desk.vote(signed_in("operations")) == 201
    assert (desk.types[-1], desk.told) == ("account.email_changed", {old, MINE})
    assert (desk.events[-1].actor, desk.events[-1].cause) == (desk.chief.user.username, desk.events[-2].position)
    assert not desk.choose_password(link)


@pytest.mark.parametrize(("choice", "left"), [("approve", 0), ("reject", 1)])
def test_forgetting_a_second_factor_needs_a_second_person(desk, member, choice, left):
    TOTPDevice.objects.create(user=member.user, confirmed=True)
    desk.press(member.user, "codes")
    assert TOTPDevice.objects.count() == 1
    desk.vote(signed_in("committee"), choice)
    assert (TOTPDevice.objects.count(), desk.types.count("second_factor.removed")) == (left, 1 - left)


def test_a_new_staff_account_needs_a_second_person_and_shows_no_secret(desk, member, ledger):
    address = desk.chief.user.email
    desk.post(desk.chief, "/admin/accounts/", username="new", role="committee", email=address)
    assert not User.objects.filter(username="new").exists()
    shown = member.get(f"/admin/proposals/{Proposal.objects.get().id}/").text
    assert f"{address} is also the address of {desk.chief.user.username}" in shown
    ledger.run("rebuild")
    desk.vote(member)
    assert desk.types[2:] == ["account.opened", "role.assigned", "password.link_issued"]
    assert not User.objects.get(username="new").tokens.exists()
    assert desk.choose_password(desk.link()[0])
    assert signs_in("new", NEW_PASSWORD)


def test_only_the_very_first_colleague_is_added_alone(desk):
    UserFactory(role="client")
    desk.post(desk.chief, "/admin/accounts/", username="second", role="committee", email=MINE)
    assert desk.link()[1] == [MINE]
    desk.save(User.objects.get(username="second"), "", active="")
    desk.post(desk.chief, "/admin/accounts/", username="third", role="committee", email=MINE)
    assert desk.types == ["proposal.opened"]


def test_a_promoted_client_loses_the_secrets_that_the_administrator_knew(desk, member):
    client = UserFactory(role="client")
    token = token_in(desk.press(client, "issue"))
    desk.save(client, "committee")
    meanwhile = token_in(desk.press(client, "issue"))
    assert (role(client), works(token), works(meanwhile)) == ("client", True, True)
    desk.vote(member)
    assert (role(client), works(token), works(meanwhile)) == ("committee", False, False)
    assert desk.link()[1] == [client.email]
    assert not signs_in(client.username)


def test_spreadsheet_links_end_at_an_administrators_word_and_at_a_promotion(desk, member, ledger):
    ledger.start(prices=closes(d04=(100, 50)))
    ledger.run("calculate")
    client = signed_in("client", indices=["T"]).user
    leaked = issue_link(client, "T", "levels", TESTS)
    desk.press(client, "links")
    known = issue_link(client, "T", "levels", TESTS)
    assert [Client().get(link).status_code for link in (leaked, known)] == [403, 200]
    desk.save(client, "committee")
    desk.vote(member)
    assert (role(client), Client().get(known).status_code) == ("committee", 403)


def test_a_promotion_lapses_if_the_address_is_changed_behind_it(desk, member):
    client = UserFactory(role="client")
    desk.save(client, "committee")
    desk.save(client, "client", email=MINE)
    assert desk.vote(member) == 409
    assert (role(client), Proposal.objects.get().status) == ("client", "lapsed")


def test_a_proposed_account_lapses_if_its_name_is_taken(desk, member):
    desk.post(desk.chief, "/admin/accounts/", username="new", role="committee", email=MINE)
    desk.post(desk.chief, "/admin/accounts/", username="new", role="client")
    assert desk.vote(member) == 409
    assert Grant.objects.get(username="new").role == "client"


def test_staff_cannot_be_made_a_client_alone_even_in_two_steps(desk, member):
    desk.save(member.user, "")
    assert (role(member.user), desk.types) == (None, ["role.assigned"])
    desk.save(member.user, "client", email=MINE)
    assert (role(member.user), desk.types) == (None, ["proposal.opened"])


def test_deactivating_counts_at_once_and_reactivating_waits(desk, member):
    user = UserFactory(role="committee")
    desk.save(user, "committee", active="")
    assert (user.is_active, desk.types, desk.told) == (False, ["account.deactivated"], {user.email})
    desk.save(user, "committee")
    assert not user.is_active
    desk.vote(member)
    assert desk.types[-1] == "account.reactivated"
    assert signs_in(user.username)


def test_ones_own_role_needs_a_second_person(desk, member):
    desk.save(desk.chief.user, "committee")
    assert (role(desk.chief.user), desk.vote(desk.chief)) == ("operations", 403)
    desk.vote(member)
    assert role(desk.chief.user) == "committee"


@pytest.mark.parametrize("change", [{"role": "operations", "active": ""}, {"role": "client"}])
def test_the_last_administrator_stays(desk, change):
    UserFactory(role="auditor", is_superuser=True, is_active=False)
    assert "is the last administrator" in desk.save(desk.chief.user, **change).text
    assert desk.types == []


def test_the_last_administrator_is_counted_again_at_the_vote(desk, member):
    other = UserFactory(role="auditor", is_superuser=True)
    desk.save(desk.chief.user, "client")
    desk.save(other, "auditor", active="")
    assert (other.is_active, desk.vote(member), role(desk.chief.user)) == (False, 409, "operations")


def test_clients_revoking_and_unlocking_take_one_person_and_are_recorded_and_told(desk, member):
    token = token_in(desk.post(desk.chief, "/admin/accounts/", username="fund", role="client", email=MINE))
    assert (desk.types, desk.told) == (["account.opened", "role.assigned", "token.issued"], {MINE})
    assert works(token)
    assert token[:8] not in repr(desk.payloads) + "".join(one.body for one in desk.mail)
    fund = User.objects.get(username="fund")
    desk.save(fund, "client", email="", active="")
    assert desk.types == ["account.email_changed", "account.deactivated"]
    desk.save(fund, "client")
    assert desk.types == ["account.reactivated"]
    assert not fund.has_usable_password()
    desk.press(fund, "password")
    assert (desk.types, "/site/password/" in desk.link()[0]) == (["password.link_issued"], True)
    for do, recorded in (("revoke", "token.revoked"), ("unlock", "account.unlocked")):
        desk.press(member.user, do)
        assert (desk.types, desk.told) == ([recorded], {member.user.email})
    assert member.get("/api/v1/indices/").status_code == 401


def test_an_administrator_with_no_role_follows_and_withdraws_a_proposal(desk, member):
    chief = signed_in(None, is_superuser=True)
    desk.post(chief, "/admin/accounts/", username="new", role="auditor", email=MINE)
    assert "Open the account new" in chief.get("/admin/accounts/").text
    desk.post(chief, "/admin/accounts/", withdraw=Proposal.objects.get().id)
    assert Proposal.objects.get().status == "withdrawn"


def test_adduser_prints_its_secrets_and_records_none(ledger, django_capture_on_commit_callbacks):
    with django_capture_on_commit_callbacks(execute=True):
        _, password, token = ledger.run("adduser", "ann", "--role", "committee", "--email", MINE).out.split()
    events = Event.objects.order_by("position")
    assert [event.type for event in events] == ["account.opened", "role.assigned", "token.issued"]
    assert {to for one in mail.outbox for to in one.to} == {MINE}
    said = repr(list(events.values_list("payload", "reason"))) + "".join(one.body for one in mail.outbox)
    assert [secret for secret in (password, token[:8]) if secret in said] == []
    assert (signs_in("ann", password), works(token)) == (True, True)


def test_a_log_in_which_a_role_was_taken_away_is_read_again(desk, member, ledger):
    desk.save(member.user, "")
    ledger.run("rebuild")
    assert role(member.user) is None
