import base64
import logging
import re
import socket
from types import SimpleNamespace
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import HTTPBasicAuthHandler, HTTPPasswordMgrWithDefaultRealm, build_opener, urlopen

import pytest
from django.test import Client

from events.errors import NotFound
from events.models import Event
from events.toolkit import throttle
from governance.accounts.spreadsheets import issue_link, live_links, revoke_links
from governance.accounts.tokens import issue_token
from governance.accounts.users import assign_role, set_active
from governance.models import SheetLink
from tests.support.factories import TESTS, signed_in
from tests.support.installation import eventually
from tests.support.ledger import closes, rules

PRICES = closes(d04=(100, 50), d05=(110, 50))


@pytest.fixture
def fund(ledger):
    ledger.start(prices=PRICES, u=rules("U"), u_members="date,index,security,change\n2024-03-04,U,A,add")
    ledger.run("calculate")
    return signed_in("client", indices=["T", "U"])


def status(url):
    return Client().get(url).status_code


@pytest.mark.parametrize(("content", "other"), [("levels", "constituents"), ("constituents", "levels")])
def test_a_link_gives_what_the_api_gives_and_nothing_else(fund, content, other):
    link, route = issue_link(fund.user, "T", content, TESTS), f"/api/v1/indices/T/{content}/"
    key, reply = link.partition("key=")[2], Client().get(link)
    assert (reply.text, reply["Cache-Control"]) == (fund.get(f"{route}?format=csv").text, "private, no-store")
    assert {"levels": "2024-03-05,USD,price,1050.00", "constituents": "2024-03-05,A,Alder,110,"}[content] in reply.text
    for query in ("format=xlsx", "format=json", "format=csv&date=2024-03-04&to=2024-03-04", "date=2024-03-06&to=x"):
        assert Client().get(f"{link}&{query}").content == fund.get(f"{route}?{query}").content
    elsewhere = [link.replace("/T/", "/U/"), link.replace(content, other), link[:-1], link.partition("?")[0]]
    assert [status(url) for url in elsewhere] == [403] * 4
    assert fund.get(link.partition("?")[0]).status_code == 403
    assert Client().get(f"{route}?key={key}", headers={"Authorization": f"Token {key}"}).status_code == 401
    assert Client().post(link).status_code == 405


def test_a_link_ends_with_the_entitlement_or_the_account_or_when_revoked(
    fund, ledger, office, django_capture_on_commit_callbacks
):
    user = fund.user
    with django_capture_on_commit_callbacks(execute=True):
        t, u, spare = (issue_link(user, code, "levels", TESTS) for code in "TUT")
        number = live_links(user).last().pk
        with pytest.raises(NotFound):
            revoke_links(office.auditor.user, TESTS, number)
        revoke_links(user, TESTS, number)
    told = " ".join(message.get_content() for message in office.mail() if message["To"] == user.email)
    assert f"link {number} is issued, for the levels of T" in told and f"link {number} is revoked" in told
    kept = told + repr([*Event.objects.values(), *SheetLink.objects.values()])
    assert [link for link in (t, u, spare) if link[-12:] in kept] == []
    ledger.run("rebuild")
    assert [status(link) for link in (t, u, spare)] == [200, 200, 403]
    assign_role(user, "client", ["T"], TESTS)
    assert [status(link) for link in (t, u)] == [200, 404]
    with pytest.raises(NotFound):
        issue_link(type(user).objects.get(pk=user.pk), "U", "levels", TESTS)
    set_active(user, False, TESTS)
    assert status(t) == 403


def test_a_client_makes_and_revokes_a_link_on_the_site(fund):
    url, other = "/site/spreadsheets/", signed_in("client", indices=["U"])
    asked = {"do": "issue", "index": "T", "content": "levels"}
    assert "not one of the available choices" in other.post(url, asked).text
    made = fund.post(url, asked)
    [link] = re.findall(r"=IMPORTDATA\(&quot;(http://testserver/.*?)&quot;", made.text)
    assert (status(link), "no-store" in made["Cache-Control"]) == (200, True)
    listed, revoke = fund.get(url).text, f"revoke-{SheetLink.objects.get().pk}"
    assert (revoke in listed, link[-12:] in listed, revoke in other.get(url).text) == (True, False, False)
    assert (other.post(url, {"do": revoke}).status_code, status(link)) == (404, 200)
    assert "You have none." in fund.post(url, {"do": revoke}, follow=True).text
    assert status(link) == 403


def test_each_link_has_its_own_rate_limit(fund, settings, monkeypatch):
    settings.REQUESTS_A_MINUTE = 2
    monkeypatch.setattr(throttle, "time", SimpleNamespace(time=lambda: 6015))
    first, second = (issue_link(fund.user, "T", "levels", TESTS) for _ in range(2))
    assert [status(link) for link in (first, first, first, second)] == [200, 200, 429, 200]
    assert Client().get(first)["Retry-After"] == "45"


def test_a_token_is_accepted_as_a_password_for_reading_only(fund):
    def basic(password, name="anything"):
        return {"Authorization": "Basic " + base64.b64encode(f"{name}:{password}".encode()).decode()}

    url, operator = "/api/v1/indices/T/levels/", signed_in("operations").user
    token = issue_token(operator, TESTS)
    assert Client().get(url, headers=basic(token)).json() == fund.get(url).json()
    for wrong in (basic("correct horse battery", operator.username), basic(""), {"Authorization": "Basic é"}):
        reply = Client().get(url, headers=wrong)
        assert (reply.status_code, reply["WWW-Authenticate"][:12]) == (401, "Basic realm=")
    assert "only reads" in Client().post("/api/v1/imports/", headers=basic(token)).json()["detail"]
    for reply in (Client().get(url), Client().get(f"{url}?format=csv", headers={"Authorization": "Token x"})):
        assert (reply.status_code, reply["WWW-Authenticate"]) == (401, "Token")


def test_a_traceback_does_not_quote_a_key(caplog):
    error = ValueError("?key=sheet_" + "5a" * 20)
    logging.getLogger("any.server").error("Failed", exc_info=error)
    assert "ValueError: ?key=sheet_[hidden]" in caplog.text and "5a5a" not in caplog.text


ISSUE = """
from events.log import SYSTEM
from governance.accounts.spreadsheets import issue_link
print(issue_link(User.objects.get(), "T", "levels", SYSTEM))
"""


@pytest.mark.thorough
def test_a_link_survives_the_documented_backup_and_stays_out_of_a_real_servers_log(install, tmp_path):
    old, new = install(), install(INDEXLEDGER_JSON_LOGS="1")
    old.start(prices=PRICES)
    old.run("calculate")
    token = old.run("adduser", "fund", "--role", "client", "--index", "T").out.split()[-1]
    link = old.run("shell", "-c", ISSUE).out.split()[-1]
    old.run("backup", tmp_path / "backup.tar.gz")
    new.run("restore", tmp_path / "backup.tar.gz")
    address = new.serve("--no-scheduler")

    passwords = HTTPPasswordMgrWithDefaultRealm()  # it sends nothing until it is challenged
    passwords.add_password(None, address, "fund", token)
    challenged = build_opener(HTTPBasicAuthHandler(passwords)).open(f"{address}/api/v1/indices/T/levels/?format=csv")
    with challenged, urlopen(address + link) as linked:
        assert b"1050.00" in (body := linked.read()) and body == challenged.read()

    def refusal(path):
        with pytest.raises(HTTPError) as error:
            urlopen(address + path)
        return error.value.code

    mangled = [f"{link}&from=x", link[:-1], link.replace("?", "%3F"), link.replace("/T/", "/U/")]
    assert [refusal(path) for path in mangled] == [400, 403, 404, 403]
    with socket.create_connection(("127.0.0.1", urlsplit(address).port)) as raw:
        raw.sendall(f"GET {link}\r\n\r\n".encode())  # no version, so gunicorn quotes the line
        assert b" 400 " in raw.recv(100)
    new.sql("ALTER TABLE governance_sheetlink RENAME TO lost")
    assert refusal(link) == 503
    output = new.folder / "processes.log"
    eventually(lambda: "no such table" in output.read_text())
    logged = output.read_text()
    assert "Invalid HTTP request line" in logged and logged.count("sheet_[hidden]") == 2
    assert link[-40:-30] not in logged and token not in logged
