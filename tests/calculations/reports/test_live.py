"""On 5 March 2024 Tokyo opened at 00:00 UTC and New York closed at 21:00."""

import pytest

from tests.support.ledger import SECURITIES, closes, rules


@pytest.fixture
def market(ledger, office):
    ledger.start(
        t=rules(returns="[price, total]", calendar="members"),
        securities=SECURITIES.replace("Alder,XNYS,USD", "Alder,XTKS,JPY"),
        fx="date,base,quote,rate\n2024-03-04,USD,JPY,150",
        actions="ex_date,security,action,new,old,amount\n2024-03-05,B,split,2,1,\n2024-03-05,B,dividend,,,1",
        prices=closes(d04=(15000, 50)),
    )
    ledger.run("calculate")
    return office


def tick(office, time, **prices):
    at = f"2024-03-05T{time}:00Z"
    fx = [{"base": "USD", "quote": "JPY", "rate": str(prices.pop("JPY")), "time": at}] if "JPY" in prices else []
    batch = {"prices": [{"security": id_, "price": str(price), "time": at} for id_, price in prices.items()], "fx": fx}
    assert office.operations[0].post("/api/v1/ticks/", batch, format="json").status_code == 201


def live(office):
    found = office.auditor.get("/api/v1/indices/T/live/", {"precision": "full"}).json()
    return {row["return"]: row["level"] for row in found["levels"]}


def price(office):
    return round(float(live(office)["price"]), 8)


def test_untraded_members_use_adjusted_closes_and_a_shut_market_moves_with_fx(market):
    assert price(market) == 1000
    tick(market, "01:00", A=16500)
    assert price(market) == 1050
    tick(market, "15:00", JPY=165)
    assert price(market) == 1000


def test_a_late_or_repeated_tick_never_replaces_a_newer_one(market):
    for time, close in (("15:00", 30), ("14:59", 1), ("15:00", 2)):
        tick(market, time, B=close)
    assert price(market) == 1100


def test_ticks_count_until_ten_minutes_after_the_last_close(market):
    tick(market, "21:10", B=30)
    tick(market, "21:11", B=99)
    assert price(market) == 1100
    found = market.auditor.get("/api/v1/indices/T/live/").json()
    assert (found["opens"], found["closes"], found["status"]) == (
        "2024-03-05T00:00:00Z",
        "2024-03-05T21:10:00Z",
        "closed",
    )
    assert "1,100.00" in market.auditor.get("/admin/index/T/").text


def test_ticks_at_the_closing_prices_give_the_closing_level_and_never_enter_the_record(market, ledger):
    tick(market, "20:59", A="15123.456789", B="25.37", JPY="149.3")
    indicative = live(market)
    assert ledger.calculated("T", "--return", "price") == [1000]
    ledger.run("rebuild")
    assert live(market) == indicative
    ledger.record(prices=closes(d05=("15123.456789", "25.37")), fx="date,base,quote,rate\n2024-03-05,USD,JPY,149.3")
    ledger.run("calculate")
    assert {
        row["return"]: row["level"] for row in ledger.run("levels", "T", "--full-precision").rows[-2:]
    } == indicative


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"security": "Z"}, "Z"),
        ({"price": "0"}, "prices.0.price"),
        ({"time": "2024-03-05T10:00"}, "timezone"),
        ({"time": "2199-01-01T00:00Z"}, "future"),
    ],
)
def test_a_bad_batch_is_refused(market, change, words):
    batch = {"prices": [{"security": "A", "price": "1", "time": "2024-03-05T10:00Z"} | change]}
    reply = market.operations[0].post("/api/v1/ticks/", batch, format="json")
    assert (reply.status_code, words in reply.json()["detail"]) == (400, True)
