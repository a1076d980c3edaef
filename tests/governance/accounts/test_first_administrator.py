import re
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier
from urllib.parse import urlencode
from urllib.request import HTTPCookieProcessor, build_opener

import pytest
from django.contrib.auth.models import User
from django.test import Client

from events.errors import NotAllowed
from events.models import Event, Grant
from governance.accounts import first_administrator
from governance.accounts.tokens import digest_of
from tests.governance.accounts.conftest import PASSWORD, signs_in
from tests.support.factories import UserFactory

ANN = {"username": "ann", "email": "ann@example.invalid", "password": PASSWORD, "again": PASSWORD, "role": "committee"}


def printed_link():
    return re.search(r"/admin/setup/\S+", first_administrator.greeting())[0]


def opened(link):
    browser = Client()
    browser.get(link)
    return browser


def test_the_link_creates_an_administrator_who_is_signed_in(ledger, settings):
    assert "printed as it started" in Client().get("/admin/login/").text
    link = printed_link()
    key = link.partition("=")[2]
    assert key not in (settings.HOME / "setup_link_digest").read_text()
    assert "Steps to your first index" in opened(link).post("/admin/setup/", ANN, follow=True).text
    assert (User.objects.get().is_superuser, Grant.objects.get().role, signs_in("ann")) == (True, "committee", True)
    assert [(one.type, one.actor) for one in Event.objects.all()] == [
        ("account.opened", "ann"),
        ("role.assigned", "ann"),
    ]
    assert key not in repr(list(Event.objects.values()))
    assert "printed as it started" not in Client().get("/admin/login/").text
    assert first_administrator.greeting() is None


def test_of_two_who_opened_the_link_only_the_first_gets_an_account(ledger, settings):
    link = printed_link()
    first, second, kept = opened(link), opened(link), (settings.HOME / "setup_link_digest").read_text()
    first.post("/admin/setup/", ANN)
    assert "This link is used" in second.post("/admin/setup/", ANN | {"username": "bob"}).text
    (settings.HOME / "setup_link_digest").write_text(kept)  # as between the first one's commit and its tidying up
    with pytest.raises(NotAllowed):
        first_administrator.create(digest_of(link.partition("=")[2]), "bob", "", PASSWORD, "auditor")
    assert User.objects.count() == 1


@pytest.mark.thorough
def test_a_race_on_the_real_server_has_one_winner_and_the_key_is_only_printed(on_each_database):
    on_each_database.environment["INDEXLEDGER_JSON_LOGS"] = "1"
    address, output = on_each_database.serve("--no-scheduler"), on_each_database.folder / "processes.log"
    [link], together = re.findall(r"http\S+/setup/\S+", output.read_text()), Barrier(3, timeout=60)

    def lands_on(name):
        browser = build_opener(HTTPCookieProcessor)
        csrf = re.search(r'csrfmiddlewaretoken" value="(\w+)', browser.open(link).read().decode())[1]
        form = urlencode(ANN | {"username": name, "csrfmiddlewaretoken": csrf}).encode()
        together.wait()
        with browser.open(f"{address}/admin/setup/", form) as reply:
            return reply.url.removeprefix(address)

    with ThreadPoolExecutor(3) as pool:
        assert sorted(pool.map(lands_on, ("ann", "bob", "cy"))) == ["/admin/", "/admin/setup/", "/admin/setup/"]
    assert on_each_database.sql("SELECT count(*) FROM auth_user") == [(1,)]
    assert output.read_text().count(link.partition("=")[2]) == 1


def test_no_other_link_works(ledger):
    replaced = printed_link()
    printed_link()
    for link in (replaced, "/admin/setup/", "/admin/setup/?key=", "/admin/setup/?key=é"):
        assert "This link is used" in opened(link).post("/admin/setup/", ANN).text
    assert not User.objects.exists()


@pytest.mark.parametrize("other", [{"is_superuser": True}, {"role": "auditor"}])
def test_the_link_ends_once_there_is_other_staff(ledger, other):
    browser = opened(printed_link())
    UserFactory(**other)
    assert "This link is used" in browser.post("/admin/setup/", ANN).text
    assert User.objects.count() == 1


def test_staff_with_no_administrator_are_told_the_command_and_get_no_link(ledger):
    UserFactory(role="client")
    assert printed_link()
    UserFactory(role="operations")
    User.objects.all().delete()  # as after restore_log, before the accounts are loaded
    said = first_administrator.greeting()
    assert ("adduser NAME --role ROLE --admin" in said, "http" in said) == (True, False)


@pytest.mark.parametrize(
    ("wrong", "said"),
    [
        ({"again": "something else"}, "The two passwords differ"),
        ({"password": "short", "again": "short"}, "too short"),
        ({"username": "indexledger"}, "is kept for the system"),
        ({"username": "ann lee"}, "Enter a valid username"),
        ({"role": "client"}, "Select a valid choice"),
    ],
)
def test_a_mistake_records_nothing_and_does_not_use_the_link_up(ledger, wrong, said):
    browser = opened(printed_link())
    assert said in browser.post("/admin/setup/", ANN | wrong).text
    assert not Event.objects.exists()
    assert browser.post("/admin/setup/", ANN).url == "/admin/"


def test_the_first_administrator_enrols_for_codes_if_they_are_required(ledger, settings):
    settings.REQUIRE_OTP = True
    browser = opened(printed_link())
    assert "QR code" in browser.post("/admin/setup/", ANN, follow=True).text
    assert browser.get("/admin/accounts/").url == "/admin/code/"


def test_djangos_own_commands_record_what_they_do(ledger, monkeypatch):
    monkeypatch.setenv("DJANGO_SUPERUSER_PASSWORD", "the first password")
    ledger.run("createsuperuser", "--noinput", "--username", "root", "--email", "root@example.invalid")
    assert signs_in("root", "the first password")
    monkeypatch.setattr("getpass.getpass", lambda prompt: PASSWORD)
    assert "Password changed successfully" in ledger.run("changepassword", "root").out
    assert signs_in("root")
    assert not ledger.attempt("changepassword", "nobody").ok
    assert list(Event.objects.values_list("type", "channel")) == [
        ("account.opened", "shell"),
        ("password.changed", "shell"),
    ]
