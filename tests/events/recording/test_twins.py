"""Ids that differ only by case."""

import pytest

from tests.support.ledger import closes

TWIN = "security,name,exchange,currency\na,Another,XNYS,USD"
WARNING = "the new id a differs only by case from A"


@pytest.fixture(autouse=True)
def started(ledger):
    ledger.start(prices=closes(d04=(100, 50)))


@pytest.mark.parametrize("column", ["close", "shares"])
def test_an_unknown_id_suggests_its_twin(office, column):
    assert "did you mean A?" in office.upload("f.csv", f"date,security,{column}\n2024-03-05,a,100").text


def test_a_new_twin_is_warned_of_and_recorded(office):
    reply = office.upload("securities.csv", TWIN)
    assert (reply.status_code, WARNING in reply.text) == (201, True)
    assert WARNING not in office.upload("s.csv", TWIN.replace("Another", "New"), correct=True, dry_run=True).text


def test_an_address_in_another_case_leads_to_the_one_security(ledger, office):
    ledger.record(s="security,name,exchange,currency\nBRK.B,B,XNYS,USD\nXy,X,XNYS,USD\nXY,Y,XNYS,USD")
    assert office.auditor.get("/admin/securities/brk.b/?format=json").url == "/admin/securities/BRK.B/?format=json"
    assert [office.auditor.get(f"/admin/securities/{id}/").status_code for id in ("Xy", "xy")] == [200, 404]
