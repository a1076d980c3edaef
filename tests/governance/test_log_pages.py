"""What auditors read, the lists' common behaviour, and the search box."""

import csv
import io
import re
from importlib import import_module

import pytest

from events import log
from events.models import Event
from events.pages.log import EventList
from events.pages.telling import story_of, type_in_words
from events.toolkit import lists
from tests.formats.test_formats import LOGS
from tests.support.ledger import closes


def rows(person, url, **query):
    text = b"".join(person.get(url, query | {"format": "csv"}).streaming_content).decode()
    return list(csv.DictReader(io.StringIO(text)))


@pytest.fixture
def split(ledger, office):
    """An approved split of B. Gives the proposal's id."""
    ledger.start(prices=closes(d04=(100, 50, 25)))
    ledger.run("calculate")
    fields = {"security": "B", "ex_date": "2024-03-20", "new": 2, "old": 1, "reason": "The filing"}
    _, id = office.propose(office.operations[0], "/admin/actions/new/split/", **fields)
    office.vote(office.operations[1], id, "approve")
    return id


def test_every_type_of_event_has_a_sentence_of_its_own(ledger):
    ledger.run("restore_log", LOGS[-1])
    import_module("config.urls")  # the pages register the sentences
    for event in Event.objects.all():
        sentence = story_of(event).told.sentence
        assert sentence != type_in_words(event.type) and "cannot be read" not in sentence
        assert not re.search(r"[a-z]_[a-z]|\.(recorded|withdrawn)", sentence), sentence


def test_a_proposal_its_vote_and_what_it_recorded_lead_to_each_other(split, office):
    opened, voted, closed, recorded = (Event.objects.get(position=split + n) for n in range(4))
    assert recorded.type == "actions.recorded"
    pages = [office.auditor.get(f"/admin/log/{event.position}/").text for event in (opened, voted, closed, recorded)]
    assert all(f'href="/admin/proposals/{split}/"' in page for page in pages)
    assert f"{voted.actor} votes “approve” on “B split" in pages[1]
    assert f'href="/admin/log/{recorded.position}/"' in pages[2]
    assert 'href="/admin/securities/B/"' in pages[3]
    assert f"#{split}" in [row["Event"] for row in rows(office.auditor, "/admin/log/", security="b")]
    whole = office.auditor.get(f"/admin/log/{recorded.position}/", {"format": "json"}).json()
    assert (whole["hash"], whole["payload"]["rows"][0]["new"]) == (recorded.hash, 2)


def test_the_log_is_filtered_searched_sorted_and_paged(split, office, monkeypatch):
    everything = [int(row["Event"][1:]) for row in rows(office.auditor, "/admin/log/")]
    assert everything == list(range(log.head().position, 0, -1))
    assert rows(office.auditor, "/admin/log/", o="0")[0]["Event"] == "#1"
    [published] = rows(office.auditor, "/admin/log/", type="levels.published", index="T")
    assert published["What happened"].startswith("T publishes 2024-03-04: USD price closes at 1000.00.")
    assert f"#{split}" in [row["Event"] for row in rows(office.auditor, "/admin/log/", q="the FILING")]
    assert [row["Event"] for row in rows(office.auditor, "/admin/log/", before=3)] == ["#2", "#1"]
    monkeypatch.setattr(EventList, "list_per_page", 2)
    monkeypatch.setattr(lists, "COUNTED", 3)
    for query in ({"p": 2}, {"page": 2}):
        [listing] = office.auditor.get("/admin/log/", query).context["page"].panels
        assert [row[0].text for row in listing.rows] == [f"#{at}" for at in everything[2:4]]
        assert (listing.position, [link.text for link in listing.pages]) == (
            "3 to 4 of over 6",
            ["First", "Previous", "Next"],
        )


@pytest.mark.parametrize(
    "query", ["p=0", "p=x", "p=9999999", "o=99.-x", "about_from=x", "before=-1", "q=%22", "_popup=1"]
)
def test_a_mistyped_address_breaks_no_list(split, office, query):
    assert office.auditor.get(f"/admin/log/?{query}").status_code in {200, 404}


def test_a_list_cannot_be_filtered_by_a_field_that_it_does_not_offer(split, office):
    assert len(rows(office.operations[0], "/admin/indices/index/", last_publication__gt=10**9)) == 1


def test_the_search_box_finds_what_the_role_may_open(split, office):
    def found(person, text):
        reply = person.get("/admin/find/", {"q": text})
        return reply.get("Location") or [panel.title for panel in reply.context["page"].panels[1:] if panel]

    fields = {"index": "T", "date": "2024-03-25", "joins": "C"}
    _, secret = office.propose(office.committee[0], "/admin/decide/membership/", **fields)
    assert found(office.operations[0], "birch") == "/admin/securities/B/"
    assert found(office.operations[0], "test INDEX") == "/admin/index/T/"
    assert found(office.auditor, "joins") == f"/admin/proposals/{secret}/"
    assert found(office.operations[0], "joins") == found(office.operations[0], f"#{secret}") == [""]
    assert found(office.auditor, "#1") == "/admin/log/1/"
    assert found(office.auditor, f"#{split}") == ["Proposals", "Events"]
