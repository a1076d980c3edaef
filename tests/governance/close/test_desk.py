"""The checklist, and the page that says why an index is held."""

import datetime as dt

import pytest

from calculations.models import Progress
from events.toolkit.panels import Badge, plain_text
from governance.close.checklist import checklist, day_to_close
from governance.feeds.status import feeds_on
from governance.models import Arrival
from governance.pages.operations.checklist import checklist_stats
from tests.support.ledger import MEMBERS, SECURITIES, closes, rules

FX = "date,base,quote,rate\n2024-03-04,USD,EUR,0.8\n2024-03-05,USD,EUR,0.8"
DAY = dt.date(2024, 3, 6)


def at(hour, day=6):
    return dt.datetime(2024, 3, day, hour, tzinfo=dt.UTC)


def table(reply, title):
    [panel] = [panel for panel in reply.context["page"].panels if panel and panel.title == title]
    return panel.rows


def words(rows):
    return [list(map(plain_text, row)) for row in rows]


@pytest.fixture
def running(ledger):
    """A and B in New York, and C in Paris, are worth 100,000 each."""
    ledger.start(
        securities=SECURITIES.replace("Cedar,XNYS,USD,US", "Cedar,XPAR,EUR,FR"),
        members=MEMBERS + "\n2024-03-04,T,C,add",
        t=rules(checks="{max_missing: 50%}", returns="[price, net]"),
        taxes="date,country,rate\n2024-01-01,US,0.3",
        fx=FX,
        prices=closes(d04=(100, 50, 20), d05=(100, 50, 20)),
    )
    ledger.run("calculate")
    return ledger


def test_an_input_is_missing_then_late_then_carried(running, office):
    running.record(prices=closes(d06=(100, None, 20)))
    early, late = checklist(DAY, at(1)), checklist(DAY, at(12, day=7))
    assert [line[:3] for line in early.exchanges] == [("XNYS", 2, ["B"]), ("XPAR", 1, [])]
    assert [line.lack[1:] for line in early.exchanges] == [(False, ["T"], []), (False, [], [])]
    assert [line.lack.is_late for line in (*late.exchanges, *late.pairs)] == [True, False, True]
    assert [stat.value for stat in checklist_stats(at(1))] == ["2 of 3", "0 of 1", "0 of 1"]
    running.run("calculate")
    person = office.operations[0]
    reply = person.get("/admin/checklist/?date=2024-03-06")
    [rate], [index] = table(reply, "FX rates"), table(reply, "Indices that wait, or carried an input")
    assert words([rate])[0][:3] == ["EUR/USD", "late", "2024-03-05"]
    assert rate[-1][0].url == "/admin/enter/fx/?date=2024-03-06&base=EUR&quote=USD&tenor=spot"
    assert index[1] == Badge("Published on carried inputs", "warn")
    assert index[3] == "EUR/USD is carried from 2024-03-05. Carried, with no close: B."
    missing = "/admin/checklist/?date=2024-03-06&exchange=XNYS"
    assert words(table(person.get(missing), "")) == [["B", "Birch", "Enter its close"]]
    assert b"".join(person.get(missing + "&format=csv").streaming_content).split()[1:] == [b"2024-03-06,B,"]
    assert "/admin/enter/" not in office.auditor.get(missing).text


def test_nothing_is_due_from_the_shut_the_suspended_or_the_removed(running):
    assert checklist(DAY, at(1)).missing_closes == 3
    running.record(
        sessions="date,calendar,status\n2024-03-06,XPAR,closed",
        actions="ex_date,security,action\n2024-03-06,A,suspension\n2024-03-07,A,resumption",
        members="date,index,security,change\n2024-03-07,T,B,remove",
    )
    assert [line[:3] for line in checklist(DAY, at(1)).exchanges] == [("XNYS", 1, ["B"]), ("XPAR", 0, [])]
    assert [line.missing for line in checklist(dt.date(2024, 3, 7), at(1)).exchanges] == [["A"], ["C"]]
    assert day_to_close(dt.date(2024, 3, 10)) == dt.date(2024, 3, 8)


def test_a_feeds_file_counts_for_its_own_day(ledger, tmp_path):
    (feed := tmp_path / "eod.yaml").write_text('feed: eod\nfiles: "*.csv"\nexpected: {by: "18:00", after: "16:00"}\n')
    ledger.run("record", feed)
    monday, tuesday, sunday = (dt.date(2124, 3, day) for day in (6, 7, 5))
    Arrival.objects.create(ticket="1", feed="eod", name="a.csv", outcome="recorded", at=at(9, 7).replace(year=2124))
    now = at(19, 7).replace(year=2124)
    found = [feeds_on(day, now)[0] for day in (sunday, monday, tuesday)]
    assert [(bool(one.due_at), bool(one.file), one.is_late) for one in found] == [
        (False, False, False),
        (True, True, False),
        (True, False, True),
    ]


def test_the_daily_close_sets_carried_inputs_apart(running, office):
    running.record(prices=closes(d06=(100, 50, 20)))
    running.run("calculate")
    assert words(table(office.auditor.get("/admin/closes/?status=waiting&page=1"), ""))[0][2] == "Waiting for data"
    Progress.objects.update(due=None)  # as it stands before the next close time
    [row] = table(office.auditor.get("/admin/closes/?status=carried&o=-3"), "")
    assert row[2] == Badge("Published on carried inputs", "warn")
    assert table(office.auditor.get("/admin/closes/?status=published"), "") == []


@pytest.mark.parametrize(
    ("files", "form"),
    [
        ({"prices": closes(d06=(1000, 50, 20))}, "enter/price/?security=A&date=2024-03-06"),
        ({"prices": closes(d06=(None, None, 20))}, "enter/price/?security=A&date=2024-03-06"),
        (
            {"fx": "date,base,quote,rate\n2024-03-06,USD,EUR,8"},
            "enter/fx/?date=2024-03-06&base=USD&quote=EUR&tenor=spot",
        ),
        (
            {"fx": "date,base,quote,rate\n2024-03-06,GBP,EUR,12\n2024-03-06,GBP,USD,1.5\n2024-03-06,CHF,USD,1"},
            "enter/fx/?date=2024-03-06&base=GBP&quote=EUR&tenor=spot",
        ),
        ({"shares": "date,security,shares\n2024-03-06,B,20000"}, "enter/shares/?security=B&date=2024-03-06"),
        ({"taxes": "date,country,rate\n2024-03-06,US,0.9"}, "enter/tax/?country=US&date=2024-03-06"),
        ({"actions": "ex_date,security,action,amount,id\n2024-03-06,A,dividend,30,D1"}, "actions/amend/?key=D1"),
    ],
)
def test_a_hold_leads_to_the_form_that_mends_it(running, office, files, form):
    running.record(**{"prices": closes(d06=(100, 50, 20)), "fx": FX + "\n2024-03-06,USD,EUR,0.8"} | files)
    running.refusal("calculate")
    reply = office.operations[0].get("/admin/closes/T/")
    assert table(reply, "Inputs at fault")[0][3][0].url == f"/admin/{form}"
    assert office.operations[0].get(f"/admin/{form}").status_code == 200
    assert "/admin/proposals/" + str(office.proposals()[0]["id"]) not in reply.text


@pytest.mark.parametrize(
    ("files", "form"),
    [
        (
            {"actions": "ex_date,security,action,amount\n2024-03-06,C,dividend,1"},
            "enter/tax/?country=FR&date=2024-03-06",
        ),
        (
            {"actions": "ex_date,security,action,amount,id\n2024-03-06,A,special_dividend,200,D1"},
            "actions/amend/?key=D1",
        ),
        (
            {
                "securities": "security,name,exchange,currency\nD,Dogwood,XNYS,USD",
                "members": "date,index,security,change\n2024-03-06,T,D,add",
                "more": closes(securities="D", d05=(9,), d06=(9,)),
            },
            "enter/shares/?security=D&date=2024-03-06",
        ),
    ],
)
def test_a_failure_leads_to_its_form_too(running, office, files, form):
    running.record(prices=closes(d06=(100, 50, 20)), **files)
    running.refusal("calculate")
    reply = office.operations[0].get("/admin/closes/T/")
    assert reply.context["page"].stats[0].value.text == "Failed"
    assert table(reply, "Inputs at fault")[0][3][0].url == f"/admin/{form}"


def test_an_index_that_waits_lists_what_it_lacks(running, office):
    rows = words(table(office.operations[0].get("/admin/closes/T/"), "Inputs at fault"))
    assert [row[1] for row in rows] == ["No close on 2024-03-06: A, B, C.", "EUR/USD has no rate on 2024-03-06."]


def test_an_index_built_on_carried_inputs_is_not_green(running):
    overlay = rules("U", kind="overlay", underlying="T/price", overlay="{type: leveraged, factor: 2}")
    running.record(u=overlay, prices=closes(d06=(100, 50, 20)))
    running.run("calculate")
    assert checklist(DAY, at(1)).indices[1].carried == ["It is built on T, which had carried inputs"]


def test_the_provisional_level_is_what_a_release_publishes(running, office):
    running.record(prices=closes(d06=(160, 50, 20)))
    running.refusal("calculate")
    reply = office.committee[0].get("/admin/closes/T/")
    # 360,000 over 300,000
    assert words(table(reply, "Provisional level"))[0] == [
        "USD price return",
        "1000.00",
        "1200.00",
        "+20.00%",
        "not published",
    ]
    assert len(table(reply, "Open proposals")) == 1
    office.decide("release")
    assert running.calculated("T", "--return", "price")[-1] == 1200


def test_the_list_of_actions_keeps_its_parameters(running, office):
    running.record(actions="ex_date,security,action,amount\n2024-03-06,A,special_dividend,3\n2024-03-07,B,dividend,1")

    def listed(query):
        return [row[1:4] for row in words(table(office.auditor.get(f"/admin/actions/?{query}"), ""))]

    alder, birch = ["A", "Alder", "Special dividend"], ["B", "Birch", "Dividend"]
    assert listed("") == []
    assert listed("security=a") == listed("since=2024-03-01&until=2024-03-06") == [alder]
    assert listed("q=birch") == listed("since=2024-03-01&action=dividend") == [birch]
