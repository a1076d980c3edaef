import re

import pytest

from events.reading.kinds import FILE_KINDS
from governance.pages.operations.upload_form import in_the_forms_words
from governance.proposals import uploads
from tests.support.installation import PROJECT
from tests.support.ledger import closes, rules

VENDOR = "Kurslista\nPapper;Serie;Slut\nA;EQ;11000\nA;BL;1\nB;EQ;5000\n"
CHOICES = {
    "meaning:Papper": "security",
    "meaning:Slut": "close",
    "set": "date=2024-03-06",
    "where": "Serie=EQ\r\n",
    "scale": "close=0.01",
}
FILLED = {
    "securities": "security=D name=Date exchange=XNYS currency=USD",
    "prices": "date=2024-03-06 security=A close=1",
    "check_prices": "date=2024-03-06 security=A close=1",
    "fx": "date=2024-03-06 base=EUR quote=USD rate=1.1",
    "shares": "date=2024-03-06 security=A shares=5",
    "attributes": "date=2024-03-06 security=A sector=Energy",
    "actions": "ex_date=2024-03-06 security=A action=dividend amount=1",
    "members": "date=2024-03-06 index=T security=C change=add",
    "portfolios": "effective=2024-03-06 index=P security=A weight=1",
    "treatments": "index=T ex_date=2024-03-20 security=B action=delisting date=2024-03-19",
    "exceptions": "index=T review=2024-03 change=exclude security=A",
    "taxes": "date=2024-03-06 country=US rate=0.3",
    "sessions": "date=2024-03-06 calendar=XNYS status=closed",
    "settlements": "date=2024-03-06 commodity=CL contract=2024-05 price=80",
    "production": "year=2024 commodity=CL weight=5",
    "rates": "date=2024-03-06 name=sofr rate=0.05",
}


@pytest.fixture
def upload(ledger, office):
    ledger.start(prices=closes(d04=(100, 50), d05=(100, 50)))
    ledger.run("calculate")

    def start(text, name="kurs_1.csv"):
        url = f"/admin/upload/{uploads.stash([(name, [text.encode()])])}/"
        return lambda **fields: office.operations[0].post(url, {"do": "preview"} | fields)

    return start


def panels(reply):
    return {panel.title: panel for panel in reply.context["page"].panels if panel}


def form_of(reply):
    return panels(reply)["How to read it"]


def test_unknown_columns_are_chosen_and_saved_as_a_feed(upload, office, ledger):
    send = upload(VENDOR)
    top = panels(first := send())["The first rows of kurs_1.csv"]
    assert (top.columns, top.rows[0]) == (["Papper", "Serie", "Slut"], ["A", "EQ", "11000"])
    assert "meaning:Slut" in form_of(first).form.fields
    fields = CHOICES | {"feed_name": "nordic", "feed_files": "kurs_*.csv"}
    button = form_of(send(**fields)).buttons[0]
    assert button.text == "Record, and propose the feed"
    assert send(**fields | {"scale": "", "do": button.value}).status_code == 200  # not what was previewed
    assert send(**fields, do=button.value).status_code == 302
    assert "2024-03-06,A,110," in ledger.run("facts", "prices").out
    [proposal] = office.proposals()
    assert office.vote(office.operations[0], proposal["id"], "approve").status_code == 403
    office.vote(office.operations[1], proposal["id"], "approve")
    assert office.upload("kurs_2.csv", VENDOR).json()["counts"] == {"prices": {"repeated": 2}}
    assert "There is a feed nordic already" in upload(VENDOR)(feed_name="nordic").text


def test_the_preview_shows_dates_moves_and_reach(upload):
    reply = upload(closes(d05=(101,), d06=(303, 45)))(correct="on")
    shown = panels(reply)
    assert shown["What it holds"].rows[0][:2] == ("prices", "2024-03-05 to 2024-03-06 (2 days)")
    assert [(row[0].text, row[-1].text) for row in shown["Largest moves"].rows] == [
        ("A", "+200.00%"),
        ("B", "-10.00%"),
        ("A", "+1.00%"),
    ]
    assert [(row[0], row[2]) for row in shown["Indices it reaches"].rows] == [("T", "2024-03-05")]
    assert any(warning.startswith("On 2024-03-06") for warning in reply.context["page"].warnings)


def test_a_column_can_be_left_unread_and_two_cannot_mean_the_same(upload):
    send = upload("date,security,close,volum\n2024-03-06,A,100,5\n")
    assert ("-volume", "not volume") in form_of(send()).form.fields["meaning:volum"].choices
    assert form_of(send(**{"meaning:volum": "-volume"})).buttons[0].text == "Record"
    assert "cannot both mean close" in send(**{"meaning:volum": "close", "meaning:close": "close"}).text


@pytest.mark.parametrize(
    ("text", "fields", "words"),
    [
        (VENDOR, {}, "choose what each column means"),
        ("security,close\nA,1\n", {}, "choose the column that means date or give date=VALUE under 'Constants'"),
        ("date,close\n2024-03-06,1\n", {}, "fill in 'Security'"),
        (closes(d05=(1,)), {}, "tick 'Correct recorded facts' and give a 'Reason'"),
        (closes(securities="Z", d06=(1,)), {}, "tick 'Skip unknown securities'"),
        ("date,security,close\n03/06/2024,A,1\n", {}, "choose the 'Date order'"),
        (closes(d06=(1,)), {"where": "x"}, "'Conditions' x must look like"),
        ("", {}, "it is empty"),
    ],
)
def test_messages_name_fields(upload, text, fields, words):
    errors = " ".join(form_of(upload(text)(**fields)).form.non_field_errors())
    assert words in errors
    assert "--" not in errors


def test_every_flag_that_the_reader_names_has_a_field():
    sources = (
        path.read_text() for folder in ("reading", "recording") for path in (PROJECT / "events" / folder).rglob("*.py")
    )
    flags = {flag for text in sources for flag in re.findall(r"--[a-z][a-z-]+", text)}
    assert [flag for flag in flags if "--" in in_the_forms_words(flag)] == []


@pytest.mark.parametrize("kind", FILE_KINDS)
def test_a_template_records_once_filled_in(ledger, office, kind):
    ledger.start(
        t=rules(reviews="[{months: [3], effective: third Friday}]"),
        p=rules("P", weighting="{scheme: supplied}"),
        actions="ex_date,security,action\n2024-03-20,B,delisting",
    )
    header = b"".join(office.operations[0].get(f"/admin/upload/templates/{kind}/").streaming_content).decode()
    values = dict(pair.split("=") for pair in FILLED[kind].split())
    row = ",".join(values.get(column, "") for column in header.strip().split(","))
    reply = office.upload(f"{kind} (1).csv", f"{header}{row}\n").json()
    assert reply.get("counts") == {kind: {"new": 1}}, reply
