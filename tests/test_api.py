import io
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from events import log
from tests.support.factories import signed_in
from tests.support.ledger import closes, rules

WEEK = closes(**{f"d{day:02}": (100 + day, 50) for day in (4, 5, 6, 7, 8)})
LEVELS = "/api/v1/indices/T/levels/"


@pytest.fixture
def client(ledger):
    own = rules(returns="[price, total]", launch_date="2024-03-05", tickers="{USD/price: {bloomberg: TEST}}")
    ledger.start(t=own, other=rules("OTHER"), prices=WEEK)
    ledger.run("calculate")
    return signed_in("client", indices=["T"])


def test_levels_are_decimal_strings_with_filters(client):
    query = {"return": "price", "from": "2024-03-04", "to": "2024-03-05", "precision": "full"}
    rows = client.get(LEVELS, query).json()["results"]
    assert [(row["date"], row["level"], row["version"], row["back_tested"]) for row in rows] == [
        ("2024-03-04", "1000.00000000000000", 1, True),
        ("2024-03-05", "1004.90196078431373", 1, False),  # 205 / 204
    ]
    assert [row["level"] for row in client.get(f"{LEVELS}latest/").json()["results"]] == ["1019.61"] * 2


def test_an_entitlement_filters_and_hides(client):
    [own] = client.get("/api/v1/indices/").json()["results"]
    assert (own["code"], own["tickers"]) == ("T", {"USD/price": {"bloomberg": "TEST"}})
    hidden, missing = (client.get(f"/api/v1/indices/{code}/levels/") for code in ("OTHER", "NOTHING"))
    assert (hidden.status_code, hidden.content) == (404, missing.content)


def test_pages_are_stable_while_levels_are_published(client, ledger):
    page, seen = client.get(LEVELS, {"page_size": 3}).json(), []
    ledger.record(prices=closes(d11=(111, 50)))
    ledger.run("calculate")
    while page["next"]:
        seen.append(page["results"])
        page = client.get(page["next"]).json()
    assert [row for rows in (*seen, page["results"]) for row in rows] == client.get(LEVELS).json()["results"]
    assert client.get(page["previous"]).json()["results"] == seen[-1]


def test_polling_finds_new_and_restated_levels(client, ledger, office):
    position = max(row["position"] for row in client.get(LEVELS).json()["results"])
    ledger.correct(prices=closes(d05=(106,), d11=(111, 50)))
    ledger.run("calculate")
    office.decide("restate", index="T")
    news = client.get(LEVELS, {"since": position, "return": "price"}).json()["results"]
    assert [(row["date"], row["version"]) for row in news] == [("2024-03-11", 1), ("2024-03-05", 2)]
    assert client.get(LEVELS, {"as_known": position, "from": "2024-03-05"}).json()["results"][0]["level"] == "1004.90"


def test_csv_is_the_whole_list(client):
    frame = pd.read_csv(io.BytesIO(client.get(LEVELS, {"format": "csv", "page_size": 1}).content))
    assert (list(frame.columns[:5]), len(frame)) == (["date", "currency", "return", "level", "version"], 10)


def test_an_etag_holds_until_the_answer_changes(client, ledger):
    same = {"If-None-Match": client.get(LEVELS)["ETag"]}
    assert client.get(LEVELS, headers=same).status_code == 304
    ledger.record(prices=closes(d11=(111, 50)))
    ledger.run("calculate")
    assert client.get(LEVELS, headers=same).status_code == 200


def test_each_token_has_its_own_rate_limit(client, settings, monkeypatch):
    settings.REQUESTS_A_MINUTE = 2
    monkeypatch.setattr("events.toolkit.throttle.time", type("Clock", (), {"time": lambda: 6045.0}))
    replies = [client.get(LEVELS) for _ in range(3)]
    assert ([reply.status_code for reply in replies], replies[2]["Retry-After"]) == ([200, 200, 429], "15")
    assert signed_in("auditor").get(LEVELS).status_code == 200


def test_errors_have_one_shape(client):
    replies = [client.get(url) for url in (f"{LEVELS}?from=x&format=csv", "/api/v1/events/", "/api/v1/nothing/")]
    replies += [client.post(LEVELS), type(client)().get(LEVELS)]
    assert [reply.status_code for reply in replies] == [400, 403, 404, 405, 401]
    assert all(set(reply.json()) == {"code", "detail"} for reply in replies)


def test_query_counts_do_not_grow_with_the_rows_returned(client, ledger, office):
    urls = [
        "indices/",
        "indices/T/levels/",
        "indices/T/divisors/",
        "events/",
        "proposals/",
        "announcements/",
        "indices/T/constituents/",
    ]

    def counts():
        found = {}
        for url in urls * 2:  # the second time, caches are warm
            with CaptureQueriesContext(connection) as queries:
                assert office.auditor.get(f"/api/v1/{url}").status_code == 200
            found[url] = len(queries)
        return found

    def grow(day):
        office.upload("actions.csv", f"ex_date,security,action,amount\n2024-04-{day},A,dividend,1")
        ledger.record(more=rules(f"X{day}"), members=f"date,index,security,change\n2024-04-{day},T,C,add")
        ledger.run("calculate")

    grow(10)
    few, head = counts(), log.head().position
    for day in (11, 12, 15):
        grow(day)
    assert log.head().position > head + 10
    assert counts() == few


def test_the_schema_is_valid(ledger):
    assert "openapi: 3" in ledger.run("spectacular", "--validate", "--fail-on-warn").out


@pytest.mark.thorough
def test_schemathesis_finds_no_error_and_no_mismatch(install, tmp_path):
    ledger = install()
    review = "[{months: [3], weigh: first Wednesday, effective: third Friday}]"
    ledger.start(
        t=rules(reviews=review), prices=WEEK, actions="ex_date,security,action,amount\n2024-03-12,A,dividend,1"
    )
    ledger.run("calculate")
    ledger.correct(prices=closes(d05=(106,)))
    ledger.run("calculate")
    tokens = {role: ledger.run("adduser", role, "--role", role).out.split()[-1] for role in ("committee", "operations")}
    address, [(case,)] = ledger.serve("--no-scheduler"), ledger.sql("SELECT id FROM governance_proposal")
    (tmp_path / "schemathesis.toml").write_text(f'[parameters]\n"path.code" = "T"\n"path.id" = {case}\n')
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    for role, method in (("committee", "GET"), ("operations", "POST")):
        command = [
            Path(sys.executable).with_name("schemathesis"),
            "run",
            f"{address}/api/v1/schema/",
            "--checks",
            checks,
        ]
        command += ["-H", f"Authorization: Token {tokens[role]}", "--include-method", method, "--seed", "1"]
        done = subprocess.run(
            [*command, "--max-examples", "10", "--phases", "coverage,fuzzing"],
            cwd=tmp_path,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stdout[-6000:]
    frame = pd.read_csv(
        f"{address}{LEVELS}?format=csv", storage_options={"Authorization": f"Token {tokens['committee']}"}
    )
    assert len(frame) == 5


def test_securities_are_searched_and_keep_their_history(client, ledger):
    ledger.record(securities="security,name,exchange,currency,ticker,date\nB,Beech,XNYS,USD,BCH,2024-03-06")
    ledger.record(securities="security,name,exchange,currency\nBRK/B,Berkshire,XLON,USD")
    staff = signed_in("operations")
    assert [row["security"] for row in staff.get("/api/v1/securities/", {"search": "bch"}).json()["results"]] == ["B"]
    in_london = staff.get("/api/v1/securities/", {"exchange": "XLON", "format": "csv"}).text.splitlines()
    assert in_london[1:] == ["BRK/B,Berkshire,,,XLON,USD,,"]
    one = staff.get("/api/v1/securities/B/").json()
    assert (one["name"], one["country"], [row["name"] for row in one["history"]]) == ("Beech", "US", ["Birch", "Beech"])
    assert [staff.get(f"/api/v1/securities/{id_}/").status_code for id_ in ("BRK/B", "Z")] == [200, 404]
    assert client.get("/api/v1/securities/").status_code == 403


@pytest.mark.parametrize(
    ("kind", "filters", "count"),
    [
        ("prices", {}, 10),
        ("prices", {"security": "A", "from": "2024-03-05"}, 4),
        ("shares", {}, 3),
        ("members", {"security": "B"}, 1),
        ("methodologies", {}, 2),
        ("calendars", {"from": "2024-01-01", "to": "2024-01-01"}, 1),
    ],
)
def test_facts_are_paged_both_ways_and_match_the_command(client, ledger, kind, filters, count):
    staff, url = signed_in("auditor"), f"/api/v1/facts/{kind}/"
    printed = ledger.run("facts", kind, *(f"--{name}={value}" for name, value in filters.items()))
    assert b"".join(staff.get(url, filters | {"format": "csv"}).streaming_content).decode() == printed.out
    pages = [staff.get(url, filters | {"page_size": 3}).json()]
    while pages[-1]["next"]:
        pages.append(staff.get(pages[-1]["next"]).json())
        assert staff.get(pages[-1]["previous"]).json() == pages[-2]
    rows = [{name: cell or "" for name, cell in row.items()} for page in pages for row in page["results"]]
    assert (sorted(rows, key=str), len(rows)) == (sorted(printed.rows, key=str), count)


def test_facts_as_they_were_known_and_who_may_have_them(client, ledger):
    before, staff = log.head().position, signed_in("operations")
    ledger.correct(prices=closes(d05=(106,)))
    day = {"security": "A", "from": "2024-03-05", "to": "2024-03-05"}
    replies = (staff.get("/api/v1/facts/prices/", day | known).json() for known in ({}, {"as_known": before}))
    assert [reply["results"][0]["close"] for reply in replies] == ["106", "105"]
    refused = (
        "reviews/",
        "reviews/?format=csv",
        "nothing/",
        "fx/?security=A",
        "prices/?as_known=x",
        "prices/?cursor=x",
    )
    assert [staff.get(f"/api/v1/facts/{url}").status_code for url in refused] == [403, 403, 404, 400, 400, 404]
    assert signed_in("auditor").get("/api/v1/facts/reviews/").status_code == 200
    assert client.get("/api/v1/facts/prices/").status_code == 403
