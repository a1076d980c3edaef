import time

import pytest

from events import log
from events.models import Event
from events.storage.locks import named_lock
from governance.feeds import folders, recording
from governance.feeds.inbox import receive
from tests.support.ledger import closes

DAY = closes(d06=(102, 50)) + "\n"


def outcomes():
    return {arrival.name: arrival.outcome for arrival in receive()}


def test_a_bad_file_is_set_aside_and_stops_no_other(ledger, office, inbox, feed):
    feed()
    (inbox / "eod1.csv").write_text(closes(d05=(999, 50)))
    (inbox / "eod2.csv").write_text(DAY)
    (inbox / "stray.csv").write_text(DAY)
    assert outcomes() == {"eod1.csv": "set aside", "eod2.csv": "recorded", "stray.csv": "set aside"}
    assert ledger.calculated() == [1000, 1005, 1010]
    assert "contradicts event" in office.operations[0].get("/admin/").text
    assert "indexledger_files_set_aside 2" in office.auditor.get("/metrics/").text
    assert len([one for one in office.mail() if "set aside" in one["Subject"]]) == 2
    assert outcomes() == {}
    (inbox / "eod").mkdir()
    next(inbox.glob("_set-aside/*/stray.csv")).rename(inbox / "eod/stray.csv")
    assert outcomes() == {"stray.csv": "repeated"}
    assert "stray.csv" not in office.operations[0].get("/admin/").text


def test_a_file_that_is_being_written_waits(inbox, feed, settings, monkeypatch):
    feed(files="eod*")
    settings.SETTLE_SECONDS, now = 30, time.time()
    for name, text in {"eod.csv": DAY, "eod.csv.part": DAY, "eod-cut.csv": closes(d07=(102, 50)).strip()[:-1]}.items():
        (inbox / name).write_text(text)
    assert outcomes() == {}
    monkeypatch.setattr(time, "time", lambda: now + 40)
    assert outcomes() == {"eod.csv": "recorded"}


def test_a_file_that_grows_while_it_is_read_is_not_recorded(inbox, feed, monkeypatch):
    feed()
    read, head = recording.read_paths, log.head()
    with (inbox / "eod.csv").open("w") as writer:
        print(DAY.strip()[:-1], end="", file=writer, flush=True)
        monkeypatch.setattr(
            recording, "read_paths", lambda *a, **k: (read(*a, **k), print("0", file=writer, flush=True))[0]
        )
        assert outcomes() == {}
    assert log.head() == head


@pytest.mark.parametrize("where", [(recording, "record"), (folders.Queued, "remove")])
def test_a_crash_records_it_once(inbox, feed, monkeypatch, where):
    def crash(*_):
        raise KeyboardInterrupt

    feed()
    (inbox / "eod.csv").write_text(DAY)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(*where, crash)
        receive()
    assert outcomes() == {"eod.csv": "recorded"}
    assert Event.objects.filter(channel="feed").count() == 1


def test_a_second_scheduler_leaves_the_inbox_to_the_first(inbox, feed, settings):
    if "sqlite" not in settings.DATABASES["default"]["ENGINE"]:
        pytest.skip("A session may take its own advisory lock again.")
    feed()
    (inbox / "eod.csv").write_text(DAY)
    with named_lock("inbox"):
        assert outcomes() == {}


def test_a_file_sent_again_does_not_bring_back_a_withdrawn_close(ledger, inbox, feed):
    feed()
    (inbox / "eod.csv").write_text(DAY)
    ledger.run("receive")
    ledger.run("withdraw", "prices", "2024-03-06", "A", "--reason", "Wrong")
    (inbox / "eod.csv").write_text(DAY)
    assert outcomes() == {"eod.csv": "repeated"}


@pytest.mark.parametrize(
    ("is_approved", "text", "outcome"),
    [
        (True, "date,security,shares\n2024-03-08,A,5000", "recorded"),
        (False, "date,security,shares\n2024-03-08,A,5000", "proposed"),
        (True, "date,security,shares\n2024-03-05,A,5000", "proposed"),
        (True, "ex_date,security,action,amount\n2024-03-21,A,dividend,1", "proposed"),
    ],
)
def test_what_a_feed_may_record_alone(office, inbox, feed, is_approved, text, outcome):
    if is_approved:
        proposal = office.upload("f.yaml", "feed: eod\nfiles: eod.csv").json()["proposal"]
        office.vote(office.operations[1], proposal, "approve")
    else:
        feed()
    (inbox / "eod.csv").write_text(text)
    assert outcomes() == {"eod.csv": outcome}
    assert len(office.proposals()) == (outcome == "proposed")
    digest = Event.objects.get(channel="feed").source_digest
    assert office.auditor.get(f"/api/v1/sources/{digest}").getvalue() == text.encode()


def test_a_feed_is_late_until_a_new_day_comes(office, inbox, feed, clock):
    def is_late(time):
        clock(time)
        return 'feed_late{feed="eod"} 1' in office.auditor.get("/metrics/").text

    clock("2099-03-05 10:00")  # a Thursday
    feed("expected: {by: '18:00', timezone: America/New_York, holidays: [2099-03-06]}")
    assert [is_late(time) for time in ("2099-03-05 22:59", "2099-03-05 23:01")] == [False, True]
    (inbox / "eod-old.csv").write_text(closes(d05=(101, 50)))
    receive()
    assert is_late("2099-03-05 23:02")
    (inbox / "eod.csv").write_text(DAY)
    receive()
    assert [is_late(time) for time in ("2099-03-08 23:30", "2099-03-09 22:01")] == [False, True]
