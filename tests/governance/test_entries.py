"""The forms for one fact, and what previews say of dividends and members."""

import datetime as dt

import pytest

from tests.support.ledger import MEMBERS, closes, rules

CHANGES = "date,index,security,change\n"


@pytest.fixture
def running(ledger):
    """A and B are worth 100,000 each, and C would be worth 300,000."""
    ledger.start(
        t=rules(returns="[price, total, net]"),
        taxes="date,country,rate\n2024-01-01,US,0.3",
        prices=closes(d04=(100, 50, 75), d05=(100, 50, 75)),
    )
    ledger.run("calculate")
    return ledger


def impact(office):
    found = office.proposals()[0]["impact"]
    return found["summary"], found["warnings"], [table["rows"] for table in found["tables"]]


def errors(person, url, **fields):
    return (
        person.post(url, {"reason": "Why", "do": "preview"} | fields).context["page"].panels[-1].form.errors.as_text()
    )


@pytest.mark.parametrize(
    ("name", "kind", "fields", "corrected"),
    [
        (
            "security",
            "securities",
            {"security": "D", "name": "Dgwood", "exchange": "XLON", "currency": "GBP"},
            {"name": "Dogwood"},
        ),
        (
            "shares",
            "shares",
            {"security": "A", "date": "2024-03-07", "shares": "1100"},
            {"shares": "1200", "iwf": "0.85"},
        ),
        ("fx", "fx", {"base": "EUR", "quote": "USD", "date": "2024-03-05", "rate": "11"}, {"rate": "1.1"}),
        ("tax", "taxes", {"country": "CH", "date": "2024-03-05", "rate": "0.53"}, {"rate": "0.35"}),
    ],
)
def test_a_fact_is_added_and_corrected_by_two_people(running, office, name, kind, fields, corrected):
    def is_recorded(wanted):
        return any(wanted.items() <= row.items() for row in running.run("facts", kind).rows)

    for given in (fields, fields | corrected):
        _, proposal = office.propose(office.operations[0], f"/admin/enter/{name}/", **given)
        assert not is_recorded(given)
        assert office.vote(office.operations[1], proposal, "approve").status_code == 201
        assert is_recorded(given)
    assert not is_recorded(fields)


def test_bad_entries_name_their_cause(running, office):
    person = office.operations[0]
    assert "or both" in errors(person, "/admin/enter/shares/", security="A", date="2024-03-06")
    assert "between 0 and 1" in errors(person, "/admin/enter/tax/", country="US", date="2024-03-06", rate="30")
    assert "must differ" in errors(person, "/admin/enter/fx/", base="USD", quote="usd", date="2024-03-06", rate="1")
    listing = {"name": "Ash", "exchange": "XNYS", "currency": "USD"}
    assert "A is recorded already, as Alder" in errors(person, "/admin/enter/security/", security="a", **listing)
    assert 'value="Alder"' in person.get("/admin/enter/security/?security=A").text
    assert person.get("/admin/enter/").text.count("/admin/enter/tax/") >= 1


def test_a_dividend_to_come_shows_its_yield_and_effect(running, office):
    office.propose(office.operations[0], "/admin/actions/new/dividend/", security="A", ex_date="2024-03-20", amount="4")
    summary, warnings, (yields, effects, _) = impact(office)
    assert "A is Alder, listed on XNYS and priced in USD" in summary and warnings == []
    assert yields == [["A", "Alder", "2024-03-20", "4", "USD", "100", "USD", "4.00%"]]
    assert effects == [["T", "2024-03-20", "A", "50.0000%", "2.0000%", "1.4000%"]]  # 4,000 on 200,000, less 30%


def test_an_amended_dividend_shows_the_difference(running, office):
    running.record(actions="ex_date,security,action,amount,id\n2024-03-20,A,dividend,4,D1")
    office.propose(office.operations[0], "/admin/actions/amend/?key=D1", security="A", ex_date="2024-03-20", amount="3")
    assert impact(office)[2][1][0][4:] == ["-0.5000%", "-0.3500%"]


@pytest.mark.parametrize(("security", "share", "holds"), [("A", "1250%", True), ("C", "1666.67%", False)])
def test_a_dividend_above_the_price_is_warned_of(running, office, security, share, holds):
    assert (
        office.upload("a.csv", f"ex_date,security,action,amount\n2024-03-20,{security},dividend,1250").status_code
        == 202
    )
    warnings = " ".join(impact(office)[1])
    assert f"1250 USD a share, is {share} of its last close" in warnings
    assert ("T would be held on 2024-03-20" in warnings) == holds


def test_a_replacement_shows_names_weights_and_turnover(running, office):
    office.propose(
        office.committee[0], "/admin/decide/membership/", index="T", date="2024-03-20", leaves="B", joins="C"
    )
    summary, _, (members, *_) = impact(office)
    assert [row[2:] for row in members] == [
        ["B", "Birch", "leaves", "50.0000%", "0.0000%"],
        ["C", "Cedar", "joins", "0.0000%", "75.0000%"],
        ["", "All other members", "", "50.0000%", "25.0000%"],
    ]
    assert "The one-way turnover of T on 2024-03-20 is 75.00%" in summary


def test_adding_a_member_or_removing_another_is_refused_but_for_the_shell(running, office):
    said = errors(office.committee[0], "/admin/decide/membership/", index="T", date="2024-03-20", leaves="C", joins="A")
    assert "A is already a member of T at the open of 2024-03-20" in said and "C is not a member of T" in said
    for options in ({}, {"dry_run": True}):
        reply = office.upload("m.csv", CHANGES + "2024-03-05,T,A,add", **options)
        assert reply.status_code == 400 and "already a member" in reply.text
    assert office.proposals() == []
    running.record(members=CHANGES + "2024-03-20,T,A,add")


SPIN_OFF = "ex_date,security,action,new,old,other,price\n2024-03-12,A,spin_off,1,1,C,10"


@pytest.mark.parametrize(
    ("recorded", "changes", "status"),
    [
        ({}, MEMBERS.removeprefix(CHANGES), 200),  # repeated
        ({}, "2024-03-04,T,C,add", 200),  # of the first list
        ({}, "2024-03-12,T,C,add\n2024-03-20,T,C,remove", 200),
        ({}, "2024-03-12,T,C,add\n2024-03-20,T,C,add", 400),
        ({"members": CHANGES + "2024-03-12,T,B,remove"}, "2024-03-20,T,B,add", 200),
        ({"members": CHANGES + "2024-03-12,T,B,remove"}, "2024-03-20,T,B,remove", 400),
        ({"actions": "ex_date,security,action\n2024-03-12,B,delisting"}, "2024-03-12,T,B,remove", 200),
        ({"actions": "ex_date,security,action\n2024-03-12,B,delisting"}, "2024-03-13,T,B,remove", 400),
        (
            {
                "actions": SPIN_OFF,
                "u": rules("U", actions="{spin_off: add_child}"),
                "members": CHANGES + "2024-03-04,U,A,add",
            },
            "2024-03-20,U,C,remove",
            200,
        ),
        (
            {
                "actions": SPIN_OFF,
                "u": rules("U", actions="{spin_off: add_child}"),
                "members": CHANGES + "2024-03-04,U,A,add",
            },
            "2024-03-20,U,C,add",
            400,
        ),
    ],
)
def test_members_are_those_of_the_date(running, office, recorded, changes, status):
    if recorded:
        running.record(**recorded)
    assert office.upload("m.csv", CHANGES + changes, dry_run=True).status_code == status


def test_a_review_counts_once_it_is_announced(running, office, monkeypatch):
    """It takes in C, the largest. Until that is announced, no reply may give it away."""
    running.record(
        u=rules("U", selection="{rank: {by: market_cap, count: 1}}"),
        members=CHANGES + "2024-03-04,U,A,add",
    )
    fields = {"date": "2024-03-12", "select": "2024-03-05", "weigh": "2024-03-05"}
    office.propose(office.committee[0], "/admin/decide/extra_review/", index="U", **fields)
    office.decide("approve")
    assert office.upload("m.csv", CHANGES + "2024-03-20,U,C,add", dry_run=True).status_code == 400
    monkeypatch.setattr("django.utils.timezone.now", lambda: dt.datetime(2024, 3, 5, 12, tzinfo=dt.UTC))
    replies = [office.upload("m.csv", CHANGES + f"2024-03-20,U,{id_},add", dry_run=True) for id_ in "BC"]
    assert all("not announced yet" in reply.text and reply.status_code == 200 for reply in replies)
