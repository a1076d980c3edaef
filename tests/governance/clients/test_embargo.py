"""Before its announcement, nothing about a review or a decision reaches a client, by any route, page or file."""

import re

import pytest
from django.test import Client

from events import log
from governance.close.scheduler import sweep_once
from governance.pages.site.urls import urlpatterns
from indices.schemas import VisibilitySet
from tests.support.factories import signed_in
from tests.support.ledger import SECURITIES, SHARES, closes, rules
from tests.support.pdf import text_of_pdf

PRICES = closes(securities=["A", "B", "NEWCOMER"], **{f"d{day:02}": (100, 50, 25) for day in (4, 5, 6, 7)})
REVIEW = "[{months: [3], select: first Wednesday, weigh: first Wednesday, effective: second Friday}]"
SUB = rules("SUB", parent="T", selection="{screens: [{field: country, in: [US]}]}")
SECRETS = {
    "a review": ({"t": rules(reviews=REVIEW)}, "NEWCOMER"),
    "an addition at the next open": ({"secret": "date,index,security,change\n2024-03-08,T,NEWCOMER,add"}, "NEWCOMER"),
    "a treatment": (
        {"secret": "index,ex_date,security,action,treatment\nT,2024-03-12,A,rights,keep_weight"},
        "keep_weight",
    ),
    "a move": (
        {
            "t": rules(reviews="[{months: [6], effective: third Friday}]"),
            "secret": "index,review,change,date\nT,2024-06,move,2024-06-26",
        },
        "2024-06-26",
    ),
    "a methodology": (
        {"secret": rules(effective="2024-03-11", name="Renamed", reviews="[{months: [7], effective: third Friday}]")},
        "2024-07-19",
    ),
}


def words_of(reply):
    content = reply.getvalue()
    if reply.get("Content-Type") == "application/pdf":
        content = text_of_pdf(content).encode()
    return content.decode(errors="replace")


def all_that_reaches(client, office):
    """Every route of the schema that a client can read, as JSON and CSV, on good and bad dates; each file; all mail."""
    schema = client.get("/api/v1/schema/")
    texts = [
        schema.text,
        client.get("/api/v1/docs/").text,
        client.get("/health/").text,
        client.get("/admin/", follow=True).text,
    ]
    queries = [{}, {"format": "csv"}, {"from": "2024-01-01"}, *({"date": f"2024-03-{day:02}"} for day in (6, 8))]
    for route, methods in schema.json()["paths"].items():
        takes = {parameter["name"] for parameter in methods.get("get", {}).get("parameters", [])}
        for url in {re.sub(r"\{\w+\}", "1", route.replace("{code}", code)) for code in ("T", "SUB")}:
            replies = [client.get(url, query) for query in queries if set(query) <= takes]
            assert all(reply.status_code < 500 for reply in replies)
            texts += map(words_of, replies)
    texts += [path.read_text() for path in (office.home / "files").rglob("*") if path.is_file()]
    return "\n".join(
        [*texts, *(message.get_content() for message in office.mail() if client.user.email in message["To"])]
    )


def all_on_the_site(reader):
    """Every page about an index, and its downloads. Files are the API's own, which are read from the disk above."""
    routes = [str(one.pattern) for one in urlpatterns if list(one.pattern.converters) == ["code"]]
    urls = ["/site/", *(f"/site/{route}".replace("<str:code>", code) for route in routes for code in ("T", "SUB"))]
    replies = [reader.get(url, query) for url in urls for query in ({}, {"format": "csv"})]
    replies += [reader.get(f"/site/indices/T/{name}/", {"date": "2024-03-08"}) for name in ("constituents", "files")]
    assert all(reply.status_code < 500 for reply in replies)
    return "\n".join(map(words_of, replies))


@pytest.mark.parametrize(
    "what", [what if what == "a review" else pytest.param(what, marks=pytest.mark.thorough) for what in SECRETS]
)
def test_nothing_reaches_a_client_early_of(what, clock, ledger, request):
    files, secret = SECRETS[what]
    clock("2024-03-07 22:06")
    office = request.getfixturevalue("office")
    actions = "ex_date,security,action,new,old,price\n2024-03-12,A,rights,1,4,40\n2024-03-13,NEWCOMER,split,2,1,"
    renamed = {
        "securities": SECURITIES.replace("C,Cedar", "NEWCOMER,Cedar"),
        "shares": SHARES.replace(",C,", ",NEWCOMER,"),
    }
    ledger.record(
        "--reason",
        "Confidential",
        **{"t": rules(), "members": "date,index,security,change\n2024-03-04,T,A,add\n2024-03-04,T,B,add"}
        | renamed
        | files,
        sub=SUB,
        prices=PRICES,
        actions=actions,
    )
    client = signed_in("client", indices=["T", "SUB"])
    log.append(log.SYSTEM, VisibilitySet("T", True))
    sweep_once()
    for reader in (client, Client()):
        shown = all_on_the_site(reader)
        assert "1,000.00" in shown
        assert [word for word in (secret, "Renamed") if word in shown] == []
    before = all_that_reaches(client, office)
    assert "1000.00" in before
    assert [word for word in (secret, "Renamed") if word in before] == []
    clock("2024-03-07 22:15")
    sweep_once()
    after = all_that_reaches(client, office)
    shown = all_on_the_site(client)
    assert (secret in after, secret in shown) == (True, True)
    assert ("NEWCOMER" in client.get("/site/indices/T/pro-forma/").text) == (what == "a review")
    assert "Confidential" not in after + shown
