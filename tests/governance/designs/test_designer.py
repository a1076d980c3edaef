import statistics

import pytest

from events import log
from events.jobs import running
from events.tables.facts import last_fact
from governance.proposals.previews import Basis
from indices.models import Design
from tests.support.ledger import SECURITIES, closes, rules

NEW = "/admin/designs/new/"
PRICES = closes(d04=(100, 50, 25), d05=(110, 50, 25), d06=(110, 60, 20), d07=(121, 60, 20))
EQUAL = rules("E", weighting="{scheme: equal}")


@pytest.fixture
def member(ledger, office):
    """T holds A and B, and stands at 1000, 1050, 1150 and 1205."""
    ledger.start(prices=PRICES)
    ledger.run("calculate")
    return office.committee[0]


def submit(person, text=EQUAL, do="test", url=NEW, **fields):
    return person.post(url, {"title": "Mine", "text": text.replace("\n", "\r\n"), "do": do} | fields)


def saved(person, text=EQUAL, **fields):
    return Design.objects.get(id=submit(person, text, "save", **fields).url.split("/")[-2])


def panel(reply, title):
    return next(one for one in reply.context["page"].panels if one and one.title.startswith(title))


def table(reply, title):
    return [[getattr(cell, "text", cell) for cell in row] for row in panel(reply, title).rows]


def marks(reply):
    return sorted(reply.context["page"].panels[-1].form.fields["text"].widget.marks)


def test_a_test_sets_the_draft_beside_an_index_and_records_nothing(member):
    head = log.head()
    reply = submit(member, members="a, C", index="T")
    own, other = [1000, 1050, 950, 1005], [1000, 1050, 1150, 1205]
    assert [list(map(float, line)) for line in panel(reply, "Back-test").lines.values()] == [own, other]
    error = statistics.stdev(own[n + 1] / own[n] - other[n + 1] / other[n] for n in range(3)) * 252**0.5
    rows = table(reply, "Statistics")
    assert (rows[0], rows[-1]) == (["Return", "0.50%", "20.50%"], ["Tracking error", f"{error:.2%}", ""])
    assert table(reply, "Constituents") == [["A", "Alder", "US", "60.20%"], ["C", "Cedar", "US", "39.80%"]]  # 605 + 400
    assert table(reply, "Weights by country") == [["US", "2", "100.00%"]]
    assert log.head() == head


def test_a_benchmark_security_is_rebased_and_its_split_is_no_loss(ledger, member):
    ledger.record(
        securities="security,name,exchange,currency\nD,Deal,XNYS,USD",
        prices=closes(securities="D", d05=(80,), d06=(40,), d07=(44,)),
        actions="ex_date,security,action,new,old\n2024-03-06,D,split,2,1",
    )
    chart = panel(submit(member, members="A, C", security="d"), "Back-test")
    assert chart.lines["D USD/price"] == ["1050.00", "1050.00", "1155.00"]
    assert "Z has no close" in submit(member, security="Z").text
    assert "not both" in submit(member, security="D", index="T").text


def test_sectors_and_turnover_by_review(ledger, member):
    sectors = "".join(f"\n2024-03-04,{id_},{name}" for id_, name in (("A", "Wood"), ("B", "Bark")))
    ledger.record(attributes="date,security,sector" + sectors)
    text = rules("E", weighting="{scheme: equal}", reviews="[{months: [3], effective: first Tuesday}]")
    reply = submit(member, text, members="A\nB")
    [[_, review, joined, left, turnover]] = table(reply, "Turnover by review")
    assert (review, joined, left, turnover) == ("2024-03", "0", "0", "2.38%")  # 550 / 1050 back to a half
    assert table(reply, "Weights by sector") == [["Bark", "1", "52.17%"], ["Wood", "1", "47.83%"]]  # 1.2 and 1.1


def test_errors_are_at_their_lines(member):
    assert [mark.line for mark in marks(submit(member, rules("E", calendar="[", name="x")))] == [9]
    assert [mark.line for mark in marks(submit(member, rules("E", returns="[gross]", nmae="x")))] == [6, 9]
    [taken] = marks(submit(member, rules()))
    assert (taken.line, taken.words[:27]) == (1, "code: T is an index already")
    moved = rules(base="{date: 2024-03-05, value: 1000}")
    assert [mark.line for mark in marks(submit(member, moved, started_from="T"))] == [4]
    form = {"effective": "2024-03-08", "reason": "x", "text": "effective: 2024-03-06\n" + moved}
    assert [mark.line for mark in marks(member.post("/admin/decide/methodology/?index=T", form))] == [5]


@pytest.mark.parametrize(
    ("text", "members", "said"),
    [
        (rules("E", committee="{}"), "", "these rules do not choose the members"),
        (EQUAL, "A, NOPE", "is not a recorded security"),
        (EQUAL, "A 120%", "the weight"),
        (rules("E", weighting="{scheme: supplied}"), "A", "needs each weight"),
        (rules("E", parent="T"), "A", "takes its members from its rules"),
        (rules(), "A, C", "a new version keeps the members"),
        (rules("E", currencies="[EUR]"), "", "Data that is lacking"),
    ],
)
def test_what_cannot_run_says_why_and_shows_no_levels(member, text, members, said):
    reply = submit(member, text, members=members, started_from="T")
    assert said in reply.text
    assert not reply.context["page"].stats


def test_drafts_are_no_facts_and_survive_a_rebuild(ledger, office, member):
    before = Basis.now(), last_fact()
    broken, gone = saved(member, "code: ["), saved(member, title="Gone")
    member.post(f"/admin/designs/{gone.id}/discard/", {"revision": gone.revision})
    assert (Basis.now(), last_fact()) == before
    rows = list(Design.objects.values())
    ledger.run("rebuild")
    assert list(Design.objects.values()) == rows
    assert [row[0] for row in table(office.auditor.get("/admin/designs/"), "Drafts")] == ["Mine"]
    assert "discards the draft “Gone”" in office.auditor.get("/admin/log/").text
    url = f"/admin/designs/{broken.id}/"
    assert "not valid YAML" in marks(member.get(url))[0].words
    assert member.get(url + "propose/").url == url
    assert "not valid YAML" in office.auditor.get(url + "?test=1").text
    assert [office.operations[0].get(url).status_code, submit(office.auditor, do="save", url=url).status_code] == [
        403
    ] * 2
    assert "has been discarded" in submit(member, do="save", url=f"/admin/designs/{gone.id}/", revision=gone.id).text


def test_two_people_do_not_overwrite_each_other_unawares(office, member):
    design = saved(member)
    url, opened = f"/admin/designs/{design.id}/", design.revision
    submit(office.committee[1], EQUAL + "# theirs\n", "save", url, revision=opened)
    reply = submit(member, EQUAL + "# mine\n", "save", url, revision=opened)
    assert panel(reply, "What saving").lines[-2:] == ["-# theirs", "+# mine"]
    assert "after you opened it" in member.post(url + "discard/", {"revision": opened}).text
    assert Design.objects.get().text.endswith("# theirs\n")
    submit(member, EQUAL + "# mine\n", "", url, revision=opened, overwrite=panel(reply, "Rules").buttons[-1].value)
    assert Design.objects.get().text.endswith("# mine\n")


def test_two_drafts_are_compared(office, member):
    first, second = saved(member, members="A, C"), saved(member, members="A, B")
    reply = office.auditor.get("/admin/designs/compare/", {"first": first.id, "second": second.id})
    assert panel(reply, "Rules").lines[-2:] == ["-# First member: C", "+# First member: B"]
    assert table(reply, "Statistics")[0] == ["Return", "0.50%", "20.50%"]
    assert reply.context["page"].stats[0].value.text == "50.21%"  # A is 605 of 1205, and more of the other
    broken = saved(member, "code: [")
    assert (
        "cannot be back-tested" in member.get("/admin/designs/compare/", {"first": first.id, "second": broken.id}).text
    )


@pytest.mark.parametrize("keys", [{"committee": "{}"}, {"weighting": "{scheme: supplied}"}])
def test_a_first_index_is_launched_with_its_members(ledger, office, keys):
    ledger.record(securities=SECURITIES, prices=PRICES)
    design = saved(office.committee[0], rules(**{"weighting": "{scheme: equal}"} | keys), members="A 80%, B 20%")
    _, proposal = office.propose(office.committee[0], f"/admin/designs/{design.id}/propose/")
    assert Design.objects.get().proposal == proposal
    office.decide("approve")
    assert ledger.calculated()[:2] == [1000, 1080]
    assert "Propose a new version" in office.committee[0].get(f"/admin/designs/{design.id}/propose/").text


def test_a_draft_of_an_index_becomes_its_new_version(ledger, office, member):
    opened = panel(member.get(NEW + "?index=T"), "Rules").form.initial
    text = opened["text"].replace("float_cap", "equal")
    design = saved(member, text, members=opened["members"], started_from=opened["started_from"])
    office.propose(member, f"/admin/designs/{design.id}/propose/", effective="2024-03-08")
    assert [proposal["kind"] for proposal in office.proposals()] == ["methodology"]


def test_the_template_runs_on_the_recorded_data(ledger, office):
    member = office.committee[0]
    assert marks(member.get(NEW)) == []
    ledger.record(
        securities="security,name,exchange,currency\nA,Alder,XLON,GBX\nB,Birch,XLON,GBX\nC,Cedar,XNYS,USD",
        prices=closes(d01=(90,), d04=(100, 50, 25), d05=(110, 50, 25)),
    )
    text = panel(member.get(NEW), "Rules").form.initial["text"]
    assert all(words in text for words in ("date: 2024-03-04", "[GBP]", "calendar: XLON", "Europe/London"))
    assert list(panel(submit(member, text), "Back-test").lines.values()) == [["1000.00", "1050.00"]]
    assert member.get(NEW + "?preset=ecpi-withholding").status_code == 404


def test_a_preset_is_fitted_to_the_closes(member):
    text = panel(member.get(NEW + "?preset=blue-chips"), "Rules").form.initial["text"]
    assert "base: {date: 2024-03-06, value: 1000}" in text  # half way through four days


def test_a_copy_does_not_pass_its_back_test_off_as_live(member):
    copy = EQUAL + "launch_date: 2024-03-05\n"
    assert "will count as live" in submit(member, copy).text
    assert "will count as live" in member.get(f"/admin/designs/{saved(member, copy).id}/propose/").text


def test_a_slow_test_shows_progress_and_keeps_what_was_typed(member, monkeypatch, settings):
    settings.JOB_WAIT_SECONDS, run, waiting = 0, running.run, []
    monkeypatch.setattr(running, "run", waiting.append)
    url = submit(member, members="A, C", index="T").url
    assert "Waiting for its turn" in member.get(url).text
    run(waiting.pop())
    reply = member.get(url)
    assert table(reply, "Statistics")[0] == ["Return", "0.50%", "20.50%"]
    assert all(words in reply.text for words in ("code: E", "A, C</textarea>", '<option value="T" selected>'))
