from importlib import import_module

from django.apps import apps

from events.models import Instrument
from events.tables.instruments import matching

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
