import re
from contextlib import closing
from email import message_from_bytes, policy
from http.client import HTTPConnection
from http.cookies import SimpleCookie
from urllib.parse import urlencode

import pytest
from django.http import HttpResponse
from django.urls import path
from django_otp.oath import totp
from django_otp.plugins.otp_totp.models import TOTPDevice

from config import urls
from tests.governance.accounts.conftest import NEW_PASSWORD, sign_in

urlpatterns = [path("later/", lambda request: HttpResponse(request.user.username)), *urls.urlpatterns]


@pytest.fixture
def required(member, settings):
    settings.REQUIRE_OTP = True


@pytest.mark.parametrize("prefix", ["", "/x", "/admin/code"])
def test_a_password_alone_opens_no_page_under_any_prefix(required, member, prefix):
    for url in ("", "log/", "account/", "password_change/", "indices/index/", "search/"):
        assert member.get(f"/admin/{url}", SCRIPT_NAME=prefix).url.endswith("/admin/code/")


@pytest.mark.urls(__name__)
def test_a_view_outside_the_admin_site_sees_nobody_and_tokens_still_work(required, member):
    assert member.get("/later/").text == ""
    assert member.get("/api/v1/indices/").status_code == 200


def test_enrolment_is_recorded_once_and_its_key_is_shown_to_one_session(required, desk, member):
    def key_shown(browser):
        return re.search("<code>(.+?)</code>", browser.get("/admin/code/").text)[1]

    assert key_shown(sign_in(member.user.username)) != key_shown(member) == key_shown(member)
    key = TOTPDevice.objects.get().bin_key
    desk.post(member, "/admin/code/", code=f"{totp(key):06}")
    assert (desk.payloads, desk.told) == ([{"username": member.user.username}], {member.user.email})
    assert desk.types == ["second_factor.enrolled"]
    desk.post(again := sign_in(member.user.username), "/admin/code/", code=f"{totp(key, drift=1):06}")
    assert (desk.types, again.get("/admin/").status_code) == ([], 200)


def test_a_password_link_is_no_way_round_the_code(desk, member, settings):
    desk.press(member.user, "password")
    settings.REQUIRE_OTP = True
    assert desk.choose_password(desk.link()[0], member)
    assert "/admin/login/" in member.get("/admin/").url
    assert sign_in(member.user.username, NEW_PASSWORD).get("/admin/").url == "/admin/code/"


class Session:
    """With the real server, after an administrator's password. It follows no redirect."""

    def __init__(self, installation):
        password = installation.run("adduser", "ann", "--role", "auditor", "--admin").out.split()[1]
        self.address, self.cookies = installation.serve("--no-scheduler", "--workers", "1"), SimpleCookie()
        self.send("/admin/login/")
        self.send("/admin/login/", {"username": "ann", "password": password})

    def send(self, url, form=None, **headers):
        headers["Cookie"] = "; ".join(f"{name}={cookie.value}" for name, cookie in self.cookies.items())
        if form:
            headers["Content-Type"] = "application/x-www-form-urlencoded"
            form = urlencode(form | {"csrfmiddlewaretoken": self.cookies["csrftoken"].value})
        with closing(HTTPConnection(self.address.removeprefix("http://"), timeout=60)) as connection:
            connection.request("POST" if form else "GET", url, form, headers)
            reply = connection.getresponse()
            reply.read()
        for cookie in reply.headers.get_all("Set-Cookie", []):
            self.cookies.load(cookie)
        return reply.status, reply.headers["Location"]


def test_the_real_server_asks_for_the_code_whatever_script_name_is_sent(install):
    session = Session(install(INDEXLEDGER_REQUIRE_OTP="1"))
    assert session.send("/x/admin/log/", SCRIPT_NAME="/x") == (302, "/x/admin/code/")


def test_the_real_server_sends_links_to_its_own_address(install):
    session = Session(installation := install(INDEXLEDGER_HOSTS="*"))
    session.send("/x/admin/accounts/1/", {"do": "password"}, SCRIPT_NAME="/x", Host="x.invalid")
    files = (installation.home / "mail").glob("*.eml")
    texts = [message_from_bytes(file.read_bytes(), policy=policy.default).get_content() for file in files]
    [link] = re.findall(r"http\S+", "".join(texts))
    assert link.startswith(f"{session.address}/admin/password/")
    assert session.send(link.removeprefix(session.address)) == (302, "/admin/password/MQ/set-password/")
