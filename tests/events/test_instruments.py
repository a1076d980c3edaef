import datetime as dt
from importlib import import_module

import pytest
from django.apps import apps

from events.errors import Refusal
from events.models import Event, Instrument, PricedSecurity, Roster
from events.recording.naming import security_called
from events.tables.instruments import matching
from events.tables.search import EventFilter

LISTED = """
    security,name,exchange,currency,country,ticker,isin,date
    S1,Alder Oil,XNYS,USD,US,ALD,US0378331005,
    S1,Alder Energy,XNYS,USD,,OIL,,2024-03-05
    S2,Société Boiler,XPAR,EUR,FR,SOC,,
    OIL,Crude Holdings,XNYS,USD,US,,,
    S3,Oilers,XNYS,USD,US,,,
"""


def found(text):
    return [one.security for one in matching(text)]


def test_the_master_follows_the_latest_row_through_corrections_and_withdrawals(ledger):
    def s1():
        return Instrument.objects.values_list("name", "ticker", "country", "isin").get(security="S1")

    ledger.record(securities=LISTED)
    assert s1() == ("Alder Energy", "OIL", "US", "US0378331005")
    ledger.correct(securities="security,name,exchange,currency,date\nS1,Alder Power,XNYS,USD,2024-03-05")
    assert s1() == ("Alder Power", "OIL", "US", "US0378331005")
    ledger.run("withdraw", "securities", "S1", "2024-03-05", "--reason", "Wrong")
    assert s1() == ("Alder Oil", "ALD", "US", "US0378331005")
    table = list(Instrument.objects.values())
    assert [row["security"] for row in table] == ["OIL", "S1", "S2", "S3"]

    ledger.run("rebuild")
    assert list(Instrument.objects.values()) == table
    Instrument.objects.all().delete()
    import_module("events.migrations.0004_instruments").fill(apps, None)
    assert list(Instrument.objects.values()) == table


def test_the_best_matches_come_first_in_any_case(ledger):
    ledger.record(securities=LISTED)
    assert found("oil") == ["OIL", "S1", "S3", "S2"]  # the id, a ticker, the start of a name, inside one
    assert found("SOCIÉTÉ") == found("boiler soc") == ["S2"]
    assert found("us0378331005") == ["S1"]
    assert found("%") == found(" ") == found("\0") == []


def test_a_name_is_taken_in_any_case_unless_that_is_ambiguous(ledger):
    ledger.record(
        securities=LISTED + "    ab,One,XNYS,USD,US,,,\n    AB,Two,XNYS,USD,US,,,\n    ÉX,Three,XPAR,EUR,FR,,,"
    )
    day = dt.date(2024, 3, 4)
    names = ("s1", "ald", "us0378331005", "oil", "ab", "AB", "éx")
    assert [security_called(name, day) for name in names] == ["S1", "S1", "S1", "OIL", "ab", "AB", "ÉX"]
    with pytest.raises(Refusal, match="could be AB or ab"):
        security_called("Ab", day)
    with pytest.raises(Refusal, match="not a recorded security"):
        security_called("ald", dt.date(2024, 3, 5))  # it has given that ticker up
    with pytest.raises(Refusal, match=r"Did you mean S2 \(Société Boiler\)"):
        security_called("boiler", day)


def test_the_log_is_searched_by_the_securities_that_each_price_event_lists(ledger):
    ids = [f"S{number:03}" for number in range(250)]
    listed = {4: ids[:-1], 5: ids[9:], 6: [ids[13], ids[248]]}  # two packed events, and a readable one
    rows = [f"2024-03-0{day},{id_},10" for day, own in listed.items() for id_ in own]
    securities = "\n".join(["security,name,exchange,currency", *(f"{id_},Name,XNYS,USD" for id_ in ids)])
    ledger.record(securities=securities, prices="\n".join(["date,security,close", *rows]))

    def days(security):
        events = EventFilter(type="prices.recorded", security=security).apply(Event.objects.order_by("date"))
        return [date.day for date in events.values_list("date", flat=True)]

    for id_ in (*ids[:17], *ids[-3:], "NOTHING"):
        assert days(id_) == [day for day, own in listed.items() if id_ in own]
    assert days("s013") == [4, 5, 6]

    def tables():
        return [list(model.objects.order_by("pk").values()) for model in (Roster, PricedSecurity)]

    projected = tables()
    Roster.objects.all().delete()
    PricedSecurity.objects.all().delete()
    import_module("events.migrations.0005_rosters").fill(apps, None)
    assert tables() == projected
