"""What single rulebooks ask for: a lag, a weekly screen and update, a committee's members, and looking through."""

import csv
import datetime as dt
from decimal import Decimal

import pytest

from calculations.engine.figures.measures import Measures
from calculations.engine.market.market import Market
from calculations.facts.stored import StoredFacts
from calculations.models import Progress
from governance.close.scheduler import sweep_once
from governance.models import Announcement, Proposal
from indices.methodology.parsing import parse_methodology
from indices.methodology.selection import Measure
from indices.methodology.versions import as_record
from tests.support.factories import signed_in
from tests.support.ledger import SHARES, closes, rules


def test_a_lag_counts_business_days(clock, ledger):
    """Good Friday and Easter Monday are closed, so Thursday 28 March is due on Tuesday 2 April."""
    times = "{zone: UTC, close_time: '09:00', publish_lag_days: 1}"
    clock("2024-04-02 08:59")
    ledger.start(
        t=rules(calendar="TARGET", times=times, base="{date: 2024-03-27, value: 1000}"),
        prices=closes(d27=(100, 50), d28=(110, 50)),
    )
    sweep_once()
    due = dt.datetime(2024, 4, 2, 9, tzinfo=dt.UTC)
    assert (ledger.levels(), Progress.objects.get().due) == ([1000], due)
    ledger.run("rebuild")
    assert Progress.objects.get().due == due
    clock("2024-04-02 09:00")
    sweep_once()
    assert ledger.levels() == [1000, 1050]


@pytest.mark.parametrize(("shut", "lowest"), [(False, 0), (True, 200)])
def test_each_week_takes_the_lowest_whole_week_with_a_session(ledger, shut, lowest):
    """Weeks end on 4 March and 26, 19 and 12 February. The 5th is in the month, but in no whole week."""
    volumes = {"02-05": 1, "02-06": 3, "02-12": 4, "02-26": 2, "03-04": 9}
    ledger.start(
        prices="date,security,close,volume\n" + "\n".join(f"2024-{day},A,100,{n}" for day, n in volumes.items()),
        sessions=shut and "date,calendar,status\n" + "\n".join(f"2024-02-{day},XNYS,closed" for day in range(13, 17)),
    )
    measures = Measures(Market(StoredFacts(), "T"), dt.date(2024, 3, 4))
    assert measures.of("A", Measure(field="weekly_value", months=1, each_week=True)) == lowest


def test_new_keys_are_not_stored_at_their_defaults():
    text = rules(selection="{screens: [{field: weekly_value, months: 1, min: 1}]}")
    stored = str(as_record(parse_methodology(text, "t"), text).rules)
    assert [key for key in ("each_week", "committee", "weekly_update") if key in stored] == []


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"selection": "{screens: [{field: daily_value, months: 1, each_week: true, min: 1}]}"}, "only for weekly"),
        ({"committee": "{}", "selection": "{rank: {by: float_cap, count: 1}}"}, "takes only a universe"),
        ({"committee": "{}", "reviews": "[{months: [3], select: first Friday, effective: third Friday}]"}, "select"),
    ],
)
def test_keys_that_do_not_go_together(ledger, keys, message):
    assert message in ledger.refusal("record", ledger.files(t=rules(**keys)))


def test_a_committees_index_without_members_says_what_to_record(ledger):
    ledger.start(t=rules(committee="{}"), members=None, prices=closes(d04=(100, 50, 25)))
    result = ledger.attempt("calculate")
    assert not result.ok
    assert "2024-03-04,T,SECURITY,add" in result.out + result.err


@pytest.fixture
def classes(clock, ledger, request):
    """A and B are one company, and C and D another. The index should hold two, and holds A."""
    clock("2024-03-05 23:00")
    ledger.start(
        t=rules(committee="{companies: 2}", candidates="{score: [{weight: 100%, mean_of: [{field: float_cap}]}]}"),
        securities="security,name,exchange,currency,company\n"
        + "\n".join(f"{id_},{id_},XNYS,USD,{company}" for id_, company in zip("ABCD", "XXYY", strict=True)),
        shares=SHARES + "\n2024-03-04,D,100",
        members="date,index,security,change\n2024-03-04,T,A,add",
        prices=closes(securities="ABCD", d04=(100, 50, 25, 10), d05=(110, 50, 25, 10)),
    )
    assert ledger.calculated() == [1000, 1100]
    return request.getfixturevalue("office")


def test_a_wrong_count_is_shown_and_holds_nothing(classes, ledger):
    words = "holds 1 company, where the methodology asks for 2"
    assert words in ledger.run("findings", "T").out
    assert words in classes.committee[0].get("/admin/").text
    assert words in classes.committee[0].get("/admin/index/T/").context["page"].warnings[0]


def test_share_classes_are_offered_together(classes, ledger):
    rows = [(row["securities"], row["score"], row["reason"]) for row in ledger.run("candidates", "T").rows]
    assert rows == [("C D", "101000.000000", "eligible"), ("B", "", "is another share class of a member")]

    def preview(**fields):
        form = {"index": "T", "date": "2024-03-12", "reason": "A vacancy", "do": "preview"} | fields
        return classes.committee[0].post("/admin/decide/membership/", form).text

    assert "would hold 1 company" in preview(joins="B")
    alone, whole = preview(joins="C"), preview(joins="C", all_classes="on")
    assert "would hold C without D" in alone
    assert "would hold" not in whole
    assert "Propose D separately" in preview(joins="C", all_classes="on", with_weight="5%")


def test_the_weekly_update_keeps_its_facts_current_and_its_news(clock, ledger, request):
    clock("2024-03-04 23:00")
    office = request.getfixturevalue("office")
    dividend = "ex_date,security,action,amount\n2024-03-{},dividend,1".format
    ledger.start(t=rules(weekly_update="Friday", notice_days="{max: 2}"), prices=closes(d04=(100, 50, 25)))
    client = signed_in("client", indices=["T"])
    ledger.record(secret="date,index,security,change\n2024-03-20,T,C,add", actions=dividend("21,C"))
    sweep_once()
    update = Announcement.objects.get(kind="weekly")

    def edit(text):
        form = {"title": update.title, "wording": text, "release_at": "2024-03-08 17:15"}
        return office.operations[0].post(f"/admin/announcements/{update.id}/", form)

    assert "cannot be edited" in edit(update.text.replace("- None.", "News in the wrong place")).text
    edit(f"Alder has a new chair.\n{update.text}\nBirch moves house.")
    ledger.record(actions=dividend("12,A"))
    sweep_once()
    assert office.vote(office.operations[1], Proposal.objects.get().id, "approve").json()["outcome"] == "approve"
    ledger.record(actions=dividend("22,B"), later=dividend("25,A"))
    clock("2024-03-08 22:15")
    sweep_once()
    sweep_once()
    [sent] = [message.get_content() for message in office.mail() if client.user.email in message["To"]]
    for words in ("new chair", "moves house", "2024-03-12 A", "2024-03-22 B"):
        assert words in sent
    assert [words for words in (" C:", "2024-03-25", "2024-03-20") if words in sent] == []
    assert Announcement.objects.get(kind="weekly", status="embargoed").title == "T: weekly update, 2024-03-15"

    ledger.record(t=rules(effective="2024-03-05"), prices=closes(d05=(100, 50, 25)))
    sweep_once()
    assert not Announcement.objects.filter(kind="weekly", status="embargoed").exists()


def test_a_blend_looks_through_to_what_is_public(clock, ledger, settings):
    """T's review adds C, a day after the blend's is announced. Each stock is worth 100,000, and T is half."""
    dates = "months: [3], weigh: first Wednesday, effective: third Friday"
    clock("2024-03-07 23:00")
    ledger.start(
        t=rules(reviews=f"[{{{dates}, select: first Wednesday, announce: second Friday}}]"),
        mix=rules(
            "MIX",
            kind="blend",
            components="[{weight: 50%, price: T/price}, {weight: 50%, price: X}]",
            reviews=f"[{{{dates}}}]",
        ),
        securities_of_indices="security,name,exchange,currency,type\nX,X,XNYS,USD,index",
        prices=closes(securities="ABCX", **{f"d0{day}": (100, 50, 25, 10) for day in (4, 5, 6, 7)}),
        actions="ex_date,security,action,amount\n2024-03-08,A,dividend,1\n2024-03-19,C,dividend,2",
    )
    client = signed_in("client", indices=["MIX"])

    def newest(ending):
        path = max((settings.HOME / "files/MIX/2024-03-07").glob(f"v*/*{ending}"))
        return list(csv.DictReader(path.read_text().splitlines(), delimiter="\t"))

    def seen():
        held, events = newest("_lookthrough.SDC"), newest(".SDE")
        for route, rows in (("pro-forma/look-through", held), ("corporate-events", events)):
            served = client.get(f"/api/v1/indices/MIX/{route}/").json()["results"]
            assert [row["security"] for row in served] == [row["security"] for row in rows]
        assert [row["security"] for row in newest("_proforma.SDC")] == ["T/price", "X"]
        assert {(row["component"], row["index_shares"]) for row in events} == {("T", "")}
        values = {row["security"]: round(Decimal(row["index_shares"]) * Decimal(row["price"]), 2) for row in held}
        assert values == {row["security"]: round(1000 * Decimal(row["weight"]), 2) for row in held}
        return values, [row["security"] for row in events]

    sweep_once()
    assert seen() == ({"A": 250, "B": 250, "X": 500}, ["A"])
    clock("2024-03-08 22:15")
    sweep_once()
    assert seen() == (dict.fromkeys("ABC", Decimal("166.67")) | {"X": 500}, ["A", "C"])
