"""The client site: who sees what, and a client's own account. Its embargo is in test_embargo.py."""

import csv
import io
import re

import pytest
from django.contrib.auth.models import User
from django.core import mail
from django.test import Client
from django_otp.oath import totp
from django_otp.plugins.otp_totp.models import TOTPDevice

from governance.close.scheduler import sweep_once
from governance.pages.site.tabs import TABS
from governance.pages.site.urls import urlpatterns
from tests.governance.accounts.conftest import NEW_PASSWORD, PASSWORD, token_in, works
from tests.support.factories import UserFactory, signed_in
from tests.support.ledger import closes, rules

PAGES = [
    re.sub(r"<(?!str:code)[^>]+>", "T_holidays_2024.tsv", f"/site/{one.pattern}").replace("<str:code>", "{}")
    for one in urlpatterns
    if "code" in one.pattern.converters
]
PUBLIC = {"", "announcements", "holidays", "factsheet", "factsheet.pdf", "methodology", "benchmark-statement"}


@pytest.fixture
def published(ledger):
    ledger.start(t=rules(launch_date="2024-03-05"), prices=closes(d04=(100, 50), d05=(110, 55)))
    ledger.run("calculate")


def answers(reader, code):
    """Each page's whole answer, but for the code that was asked for and the form's token."""
    replies = [reader.get(url.format(code)) for url in PAGES]
    return [
        (
            one.status_code,
            one.get("Location", "").replace(f"/{code}/", "/"),
            re.sub(rb'value="\w{64}"', b"", one.getvalue()),
        )
        for one in replies
    ]


def sign_in(name, password=PASSWORD, **more):
    browser = Client()
    browser.reply = browser.post("/site/login/", {"username": name, "password": password, **more})
    return browser


def is_in(browser):
    return browser.get("/site/account/").status_code == 200


def rows(reply):
    return list(csv.DictReader(io.StringIO(reply.getvalue().decode())))


def test_an_index_is_public_only_between_two_approved_proposals(published, ledger, office):
    stranger, outsider = Client(), signed_in("client")

    def propose(wanted):
        reply = office.operations[0].post("/admin/index/T/visibility/", {"wanted": wanted, "reason": "Agreed"})
        return reply.url.split("/")[-2] if reply.status_code == 302 else reply.text

    def is_hidden():
        readers = (stranger, outsider)
        return all(answers(one, "T") == answers(one, "X") and "/T/" not in one.get("/site/").text for one in readers)

    assert "T is private already" in propose("private")
    proposal = propose("public")
    own_vote = office.operations[0].post(f"/api/v1/proposals/{proposal}/votes/", {"choice": "approve"}, format="json")
    assert (own_vote.status_code, is_hidden()) == (403, True)
    office.vote(office.operations[1], proposal, "approve")
    ledger.run("rebuild")
    for reader in (stranger, outsider):
        shown = {url.split("/")[4] for url in PAGES if reader.get(url.format("T")).status_code == 200}
        assert shown == PUBLIC
        assert "/T/" in reader.get("/site/").text
    tabs = re.search(r"site-tabs.*?</nav>", stranger.get("/site/indices/T/").text, re.DOTALL)[0]
    assert re.findall(r">([^<]+)</a>", tabs) == [tab.title for tab in TABS if tab.public]
    assert (stranger.get("/api/v1/indices/T/").status_code, outsider.get("/api/v1/indices/T/").status_code) == (
        401,
        404,
    )
    office.vote(office.committee[0], propose("private"), "approve")
    assert is_hidden()


def test_the_downloads_are_the_published_record_and_bad_input_is_named(published):
    client = signed_in("client", indices=["T"])
    levels = [one for one in rows(client.get("/site/indices/T/?format=csv")) if one["return"] == "price"]
    assert [(one["level"], one["back_tested"]) for one in levels] == [("1000.00", "true"), ("1100.00", "false")]
    asked = "indices/T/constituents/?format=csv&date=2024-03-04"
    assert rows(client.get(f"/site/{asked}")) == rows(client.get(f"/api/v1/{asked}")) != []
    marked = ["is back-tested" in client.get(f"/site/indices/T/constituents/?date=2024-03-0{day}").text for day in "45"]
    assert marked == [True, False]
    assert {"date": "2024-03-29", "status": "closed"} in rows(client.get("/site/indices/T/holidays/?format=csv"))
    for url, why in {
        "?currency=EUR": "no published level in EUR",
        "constituents/?date=soon": "is not a date",
        "files/?date=2024-03-09": "The nearest earlier day is 2024-03-05",
        "files/T.tsv": "no such file",
        "?currency=%00": "no such page",
    }.items():
        reply = client.get(f"/site/indices/T/{url}")
        assert (reply.status_code, why in reply.text) == (404, True), url


def test_an_index_with_no_level_yet_has_every_tab(ledger):
    ledger.start(t=rules())
    assert max(status for status, _, _ in answers(signed_in("client", indices=["T"]), "T")) < 500


def test_a_client_chooses_a_password_by_a_link_and_never_enters_the_admin_site(
    ledger, django_capture_on_commit_callbacks
):
    user, browser = UserFactory(role="client", password=None), Client()
    with django_capture_on_commit_callbacks(execute=True):
        browser.post("/site/forgotten/", {"account": user.email})
    link = re.search(r"/site/password/\S+", mail.outbox[-1].body)[0]
    chosen = browser.post(browser.get(link).url, {"new_password1": NEW_PASSWORD, "new_password2": NEW_PASSWORD})
    assert (chosen.url, is_in(browser), "used, expired or wrong" in Client().get(link).text) == (
        "/site/login/",
        False,
        True,
    )
    browser = sign_in(user.username, NEW_PASSWORD, next="//elsewhere.invalid/")
    assert (browser.reply.url, is_in(browser)) == ("/site/", True)
    assert browser.get("/admin/account/").url.startswith("/admin/login/")
    token = token_in(browser.post("/site/account/", {"do": "issue"}))
    assert works(token)
    browser.post("/site/account/", {"do": f"revoke-{token[:8]}"})
    assert not works(token)
    User.objects.filter(pk=user.pk).update(is_active=False)
    assert not is_in(browser)


def test_five_failures_lock_a_client_out_and_no_role_lets_nobody_in(ledger):
    user, other = UserFactory(role="client"), UserFactory(role="client")
    for _ in range(5):
        sign_in(user.username, "wrong")
    assert [is_in(sign_in(one.username)) for one in (user, other, UserFactory(role=None))] == [False, True, False]


def test_a_required_code_guards_the_site_and_an_administrator_alone_forgets_it(published, settings):
    settings.REQUIRE_OTP = True
    user = UserFactory(role="client", indices=["T"])
    browser = sign_in(user.username)
    assert {browser.get(url.format("T")).url for url in [*PAGES, "/site/account/"]} == {"/site/code/"}
    assert browser.get("/admin/", follow=True).request["PATH_INFO"] == "/admin/login/"
    assert "QR code" in browser.get("/site/code/").text
    browser.post("/site/code/", {"code": f"{totp(TOTPDevice.objects.get().bin_key):06}"})
    assert (is_in(browser), is_in(sign_in(user.username))) == (True, False)
    settings.REQUIRE_OTP = False
    UserFactory(role="committee")
    signed_in("operations", is_superuser=True).post(f"/admin/accounts/{user.pk}/", {"do": "codes"})
    assert not TOTPDevice.objects.exists()


def test_a_muted_index_is_not_mailed_but_the_act_is(clock, ledger, request, django_capture_on_commit_callbacks):
    clock("2024-03-07 22:06")
    office = request.getfixturevalue("office")
    ledger.start(t=rules(), prices=closes(**{f"d0{day}": (100, 50, 25) for day in "4567"}))
    quiet, back, usual = (signed_in("client", indices=["T"]) for _ in range(3))
    with django_capture_on_commit_callbacks(execute=True):
        for client, mailed in ((quiet, []), (back, []), (back, ["T"]), (usual, ["OTHER"])):
            client.post("/site/account/", {"do": "choices", "mailed": mailed})
    ledger.record(later="date,index,security,change\n2024-03-08,T,C,add")
    sweep_once()
    clock("2024-03-07 22:15")
    sweep_once()
    told = {one["To"] for one in office.mail() if one["Subject"].startswith("T")}
    assert told == {back.user.email, usual.user.email}
    assert any("but for T." in one.get_content() for one in office.mail() if one["To"] == quiet.user.email)
    assert "There is no announcement" not in quiet.get("/site/indices/T/announcements/").text


def test_coming_events_spell_iwf_in_capitals(ledger):
    updates = rules(share_changes="{iwf: {months: [6], effective: third friday}}")
    ledger.start(t=updates, prices=closes(d04=(100, 50)))
    ledger.run("calculate")
    assert "IWF update" in signed_in("auditor").get("/site/indices/T/events/").text
