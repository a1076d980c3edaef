"""The limits that docs/deployment.md states hold, and the answer past one names it."""

import json
import resource
import socket
from urllib.parse import urlencode, urlsplit

import pytest
from django.contrib.auth.models import User
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart

from events.models import Event
from governance.accounts.standing import standing_of
from tests.support.factories import signed_in
from tests.support.ledger import closes, rules
from tests.support.visitor import Visitor, add_account

FORM = "application/x-www-form-urlencoded"
JSON = {"Content-Type": "application/json"}


def security_files(count):
    header = "security,name,exchange,currency,country\n"
    return [
        SimpleUploadedFile(f"securities-{n}.csv", f"{header}S{n},Company {n},XNYS,USD,US\n".encode())
        for n in range(count)
    ]


def test_an_upload_of_101_files_is_recorded(ledger):
    reply = signed_in("operations").post("/api/v1/imports/", {"file": security_files(101)}, format="multipart")
    assert reply.status_code == 201, reply.text
    recorded = {row["security"]: row["name"] for row in ledger.run("facts", "securities").rows}
    assert recorded == {f"S{n}": f"Company {n}" for n in range(101)}


@pytest.mark.thorough
def test_a_client_is_entitled_to_1200_indices_in_one_form(ledger):
    codes = sorted(f"T{n}" for n in range(1200))
    ledger.start(**{code: rules(code) for code in codes})
    form = urlencode({"username": "fund", "role": "client", "indices": codes}, doseq=True)
    administrator = signed_in("operations", is_superuser=True)
    assert administrator.post("/admin/accounts/", form, content_type=FORM).status_code == 200
    assert sorted(standing_of(User.objects.get(username="fund")).indices) == codes


def test_one_unknown_index_among_known_ones_is_refused(ledger):
    ledger.start()
    form = {"username": "fund", "role": "client", "indices": ["T", "NOPE"]}
    reply = signed_in("operations", is_superuser=True).post(
        "/admin/accounts/", urlencode(form, True), content_type=FORM
    )
    assert "NOPE is not one of the available choices" in reply.text


def test_the_largest_batch_of_ticks_is_taken_and_one_more_is_not(ledger):
    ledger.start()
    time, feed = "2024-03-05T15:00:00.000000+00:00", signed_in("operations")
    prices = [{"security": "A", "time": time, "price": "101.250000"}] * 20_000
    fx = [{"base": "EUR", "quote": "USD", "time": time, "rate": "1.08500000"}] * 20_000
    reply = feed.post("/api/v1/ticks/", {"prices": prices, "fx": fx}, format="json")
    assert (reply.status_code, reply.json().get("ticks")) == (201, 40_000), reply.text
    reply = feed.post("/api/v1/ticks/", {"prices": [*prices, prices[0]]}, format="json")
    assert "at most 20000" in reply.json()["detail"]


@pytest.mark.parametrize("path", ["/admin/upload/", "/site/account/"])
def test_a_page_names_the_limit(ledger, path):
    person = signed_in("operations")
    for form, limit in (("a=1&" * 50_001, "50,000 values"), ("a=" + "1" * 32_000_000, "32 MB")):
        reply = person.post(path, form, content_type=FORM)
        assert reply.status_code == 413
        assert limit in reply.text and "Nothing was recorded" in reply.text and "<html" in reply.text


@pytest.mark.thorough
def test_chunks_and_the_most_files_at_a_real_server(install):
    ledger = install()
    ledger.start(prices=closes(d04=(100, 50)))
    account = add_account(ledger, "olga", "operations")
    usual = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (1024, usual[1]))  # as under systemd
    try:
        url = ledger.serve("--workers", "1", "--no-scheduler")
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, usual)
    program, person, upload = Visitor(url, account.header), Visitor(url), {"Content-Type": MULTIPART_CONTENT}

    tick = json.dumps({"prices": [{"security": "A", "time": "2024-03-05T15:00:00Z", "price": "101"}]}).encode()
    assert program.send("POST", "/api/v1/ticks/", iter([tick[:20], tick[20:]]), JSON).json().get("ticks") == 1
    body = encode_multipart(BOUNDARY, {"file": security_files(2)})
    assert program.send("POST", "/api/v1/imports/", iter([body[:99], body[99:]]), upload).status == 201
    reply = program.send("POST", "/api/v1/ticks/", iter([b" " * 32_000_001]), JSON)
    assert (reply.status, reply.json()["code"]) == (413, "too_large") and "32 MB" in reply.text
    reply = program.send("POST", "/api/v1/imports/", None, upload | {"Content-Length": str(5 * 10**9 + 1)})
    assert reply.status == 413 and "5 GB" in reply.text

    events = ledger.sql(f"SELECT count(*) FROM {Event._meta.db_table}")
    with socket.create_connection(("127.0.0.1", urlsplit(url).port), timeout=40) as cut_short:
        head = f"POST /api/v1/ticks/ HTTP/1.1\r\nHost: localhost\r\nAuthorization: Token {account.token}\r\n"
        head += f"Content-Type: application/json\r\nTransfer-Encoding: chunked\r\n\r\n{len(tick):x}\r\n"
        cut_short.sendall(head.encode() + tick + b"\r\n")
        cut_short.shutdown(socket.SHUT_WR)
        assert b"cut short" in cut_short.makefile("rb").read()
    assert ledger.sql(f"SELECT count(*) FROM {Event._meta.db_table}") == events

    person.sign_in(account)
    upload |= {"X-CSRFToken": person.cookies["csrftoken"].value}
    reply = person.send("POST", "/admin/upload/", encode_multipart(BOUNDARY, {"file": security_files(20_000)}), upload)
    assert reply.status == 302
    assert len(list(ledger.home.glob("uploads/*/*"))) == 20_000
    assert next(ledger.home.glob("uploads/*/securities-19999.csv")).read_text().endswith("Company 19999,XNYS,USD,US\n")
    reply = person.send("POST", "/admin/upload/", encode_multipart(BOUNDARY, {"file": security_files(20_001)}), upload)
    assert reply.status == 413 and "20,000 files" in reply.text
