import datetime as dt
from decimal import Decimal

import pytest

from calculations.models import SavedState
from calculations.pages.charts import range_start
from calculations.reports.holders import weights_of
from events.toolkit.panels import Link, plain_text
from tests.support.factories import signed_in
from tests.support.ledger import MEMBERS, SECURITIES, closes, rules

WEEK = closes(d04=(100, 50, 25), d05=(110, 50, 25), d06=(None, 55, 25), d07=(120, 40, 25))


@pytest.fixture
def auditor(ledger):
    members = MEMBERS + "\n2024-03-04,U,A,add\n2024-03-04,U,C,add"
    ledger.start(prices=WEEK, members=members, u=rules("U", name="Other", returns="[total]"))
    ledger.run("calculate")
    return signed_in("auditor")


def panel(reply, title=""):
    return next(one for one in reply.context["page"].panels if one and one.title.startswith(title))


def cells(reply, title=""):
    return [list(map(plain_text, row)) for row in panel(reply, title).rows]


def lines(reply):
    return b"".join(reply.streaming_content).decode().splitlines()


def test_a_security_shows_its_weights_and_its_carried_and_corrected_closes(auditor, ledger):
    ledger.correct(prices=closes(d05=(111.125,)))
    reply = auditor.get("/admin/securities/A/")
    assert [row[1] for row in cells(reply, "Indices")] == ["60.0000%", "54.5455%"]  # 120 of 200, and of 220
    days = cells(reply, "Recent closes")
    assert [(row[0], row[1], row[3]) for row in days] == [
        ("2024-03-07", "120.000", ""),
        ("2024-03-06", "", "carried from 2024-03-05"),
        ("2024-03-05", "111.125", "corrected was 110"),
        ("2024-03-04", "100.000", ""),
    ]
    assert days[1][4] == days[2][4].split()[1]  # the carried close is the correction's
    told = [row[1] for row in cells(auditor.get("/admin/securities/B/"), "Recent events")]
    assert any(sentence.startswith("B has 2,000 shares") for sentence in told)  # of an event that begins with A
    as_operations = signed_in("operations").get("/admin/securities/A/").text
    assert "/admin/enter/price/?security=A&amp;date=2024-03-06" in as_operations
    assert "/admin/events/" not in as_operations


def test_a_weight_is_the_engines_across_a_currency_and_a_split_with_no_close(ledger):
    ledger.start(
        securities=SECURITIES.replace("Birch,XNYS,USD", "Birch,XNYS,GBp"),
        fx="date,base,quote,rate\n2024-03-04,GBP,USD,1.25\n2024-03-05,GBP,USD,1.5",
        actions="ex_date,security,action,new,old\n2024-03-05,B,split,2,1",
        prices=closes(d04=(100, 5000), d05=(100, None)),
    )
    ledger.run("calculate")
    assert weights_of("B", ["T"]) == {"T": (dt.date(2024, 3, 5), Decimal("0.6"))}  # 4,000 × £25 × 1.5 of 250,000
    SavedState.objects.update(checksum=0)
    assert weights_of("B", ["T"]) == {}


def test_closes_are_listed_and_downloaded_for_a_period(auditor, ledger):
    ledger.run("withdraw", "prices", "2024-03-05", "A", "--reason", "Never traded")
    period = {"from": "2024-03-05", "to": "2024-03-07"}
    notes = [row[3] for row in cells(auditor.get("/admin/closes-of/A/", period), "Closes")]
    assert notes == ["", "carried from 2024-03-04", "withdrawn was 110 carried from 2024-03-04"]
    assert lines(auditor.get("/admin/closes-of/A/", period | {"format": "csv"}))[1:] == ["2024-03-07,A,120,"]
    assert "year-month-day" in auditor.get("/admin/closes-of/A/", {"from": "soon"}).text


def test_a_long_range_of_closes_is_thinned_and_a_short_one_is_whole(ledger):
    days = [dt.date(2022, 1, 1) + dt.timedelta(number) for number in range(600)]
    ledger.record(securities=SECURITIES, prices="\n".join(["date,security,close", *(f"{day},A,10" for day in days)]))
    auditor = signed_in("auditor")
    month, whole = (auditor.get("/admin/securities/A/", {"format": "json", "range": r}).json() for r in ("1M", "All"))
    assert month["labels"] == list(map(str, days[-32:]))
    assert (len(whole["labels"]), whole["labels"][0], whole["note"]) == (201, "2022-01-01", "one close in 3")
    first = panel(auditor.get("/admin/closes-of/A/"), "Closes")
    assert cells(auditor.get(first.links[0].url), "Closes")[0][0] == str(days[-101])
    assert range_start("1M", dt.date(2024, 3, 31)) == dt.date(2024, 2, 29)


@pytest.mark.parametrize("id_", ["BRK/B", "A B?#%&", "É<b>"])
def test_an_odd_id_has_its_pages(ledger, id_):
    ledger.record(securities=f"security,name,exchange,currency\n{id_},Odd,XNYS,USD")
    auditor = signed_in("auditor")
    for route in ("security", "security_closes", "security_holders"):
        assert auditor.get(Link.to("", route, id_).url).context["page"].title.startswith(id_)
    assert auditor.get("/admin/securities/NOTHING/").status_code == 404


def test_the_master_is_searched_filtered_and_sorted(auditor):
    def ids(**query):
        return [row[0] for row in cells(auditor.get("/admin/securities/", query))]

    assert ids(q="c") == ["C", "B"]  # the id, before Birch
    assert ids(q="c", o="1") == ["B", "C"]
    assert ids(q="c", held_by="U") == ["C"]
    assert [row[-1] for row in cells(auditor.get("/admin/securities/"))] == ["2", "1", "1"]
    offered = auditor.get("/admin/complete/securities/", {"q": "BIR"}).json()["results"]
    assert offered == [{"security": "B", "label": "Birch · B · XNYS"}]


def test_levels_are_filtered_sorted_by_number_and_downloaded(auditor, ledger):
    ledger.record(prices=closes(d08=(99, 40, 25)))
    ledger.run("calculate")
    by_level = cells(auditor.get("/admin/index/T/levels/", {"o": "3"}))
    assert [row[3] for row in by_level] == ["895.00", "1000.00", "1000.00", "1050.00", "1100.00"]
    query = {"date__gte": "2024-03-06", "date__lte": "2024-03-06", "full": "on", "format": "csv"}
    [_, row] = lines(auditor.get("/admin/index/T/levels/", query))
    assert row.startswith("2024-03-06,USD,price,1100.00000000000000,+4.76%")  # 1100 / 1050
    assert cells(auditor.get("/admin/index/T/levels/", {"restated": "on"})) == []
    assert cells(auditor.get("/admin/index/T/divisors/", {"currency": "USD"}))[0][4] == "200.00000000000"
    assert [row[0] for row in cells(auditor.get("/admin/index/T/findings/"))][:1] == ["2024-03-06"]


def test_a_treatment_is_said_in_words(ledger):
    actions = "ex_date,security,action,new,old,other,price\n2024-03-05,A,spin_off,1,1,C,10"
    ledger.start(prices=WEEK, actions=actions)
    ledger.run("calculate")
    auditor = signed_in("auditor")
    for url in ("", "divisors/", "day/2024-03-05/"):
        assert "each worth 10 (drop the value)" in auditor.get(f"/admin/index/T/{url}").text
    assert cells(auditor.get("/admin/securities/C/"), "Corporate actions")[0][:2] == ["2024-03-05", "Spin-off"]


def test_a_comparison_takes_the_nearest_series(auditor):
    chart = panel(auditor.get("/admin/index/T/", {"compare": "U"}), "Levels").data()
    assert (list(chart["lines"]), chart["rebased"]) == (["T USD price", "U USD total"], True)
    assert "no published level in EUR" in auditor.get("/admin/index/T/", {"compare": "U/EUR"}).text
