from decimal import Decimal

from calculations.models import DivisorChange, HoldingSpan, SavedState
from events import log
from events.models import Event, PackedCloses
from indices import calendars
from indices.models import Level
from tests.support.ledger import MEMBERS, closes, exactly, rules

SWAP = MEMBERS + "\n2024-03-06,T,A,remove\n2024-03-06,T,C,add"
WEEK = closes(d04=(100, 50, 75), d05=(110, 50, 75), d06=(1, 50, 90), d07=(1, 55, 90))


def test_a_base_divisor_gives_the_first_level(ledger):
    ledger.start(
        t=rules(base="{date: 2024-03-04, divisor: 0.3}", weighting="{scheme: price}"), prices=closes(d04=(100, 51))
    )
    assert ledger.calculated() == [exactly(151, "0.3")]


def test_calculating_again_publishes_nothing(ledger):
    ledger.start(prices=WEEK, members=SWAP)
    ledger.run("calculate", "--through", "2024-03-05")
    assert ledger.levels() == [1000, 1050]
    ledger.run("calculate")
    head = log.head()
    ledger.run("calculate")
    assert log.head() == head
    assert ledger.levels()[2:] == [exactly(460_000 * 1050, 400_000), exactly(470_000 * 1050, 400_000)]


def test_a_divisor_change_keeps_its_cause_and_events(ledger):
    ledger.start(prices=WEEK, members=SWAP)
    ledger.run("calculate")
    decision = Event.objects.get(type="members.recorded", date="2024-03-06").position
    changes = list(DivisorChange.objects.order_by("pk"))
    assert [(change.cause, change.security) for change in changes] == [
        ("base", ""),
        ("removal", "A"),
        ("addition", "C"),
    ]
    assert changes[2].positions == [decision]
    assert exactly(changes[2].after) == exactly(400_000, 1050)
    text = ledger.run("explain", "T", "2024-03-06").out
    assert "C joins by decision" in text
    assert f"(events {decision})" in text


def test_constituents_give_the_level(ledger):
    ledger.start(prices=WEEK, members=SWAP)
    ledger.run("calculate")
    rows = ledger.run("constituents", "T", "--date", "2024-03-06").rows
    assert [(row["security"], row["price"], row["index_shares"]) for row in rows] == [
        ("C", "90", "4000"),
        ("B", "50", "2000"),
    ]
    assert Decimal(rows[0]["weight"]) == exactly(360, 460)
    assert "nearest earlier day is 2024-03-07" in ledger.refusal("constituents", "T", "--date", "2024-03-09")


def test_a_correction_leaves_published_levels_and_their_explanation_alone(ledger):
    ledger.start(prices=closes(d04=(100, 50), d05=(110, 50)))
    ledger.run("calculate")
    ledger.correct(prices=closes(d04=(150,), d06=(110, 50)))
    assert ledger.calculated() == [1000, 1050, 840]
    assert ledger.run("constituents", "T", "--date", "2024-03-04").rows[0]["price"] == "100"
    assert "corrected afterwards" in ledger.run("explain", "T", "2024-03-06").out
    ledger.run("verify")


def test_rebuild_derives_the_same_tables_and_appends_nothing(ledger):
    def tables():
        models = (Level, HoldingSpan, DivisorChange)
        return [sorted(map(repr, (row[1:] for row in model.objects.values_list()))) for model in models]

    ledger.start(prices=WEEK, members=SWAP)
    for day in ("04", "05", "06", "07"):
        ledger.run("calculate", "--through", f"2024-03-{day}")
    before, head = tables(), log.head()
    Level.objects.all().delete()
    ledger.run("rebuild")
    assert (tables(), log.head()) == (before, head)


def test_damaged_caches_change_no_level(ledger):
    ledger.start(prices=closes(d04=(100, 50), d05=(110, 50)))
    ledger.run("calculate")
    ledger.record(prices=closes(d06=(120, 50), d07=(120, 55)))
    PackedCloses.objects.filter(date="2024-03-06").update(closes=bytes(range(16)))
    PackedCloses.objects.filter(date="2024-03-07").delete()
    for saved in SavedState.objects.all():
        SavedState.objects.filter(pk=saved.pk).update(state=saved.state.replace("2000", "3000"))
    assert ledger.calculated() == [1000, 1050, 1100, 1150]


def test_a_recorded_calendar_outlives_the_library(ledger, monkeypatch):
    ledger.start(prices=closes(d04=(100, 50), d28=(100, 50)))
    ledger.run("calculate")
    monkeypatch.setattr(calendars, "from_library", None)
    ledger.record(prices=closes("2024-04", d01=(110, 50)))
    ledger.run("calculate")
    assert [row["date"] for row in ledger.run("levels", "T").rows][-2:] == ["2024-03-28", "2024-04-01"]


def test_one_failing_index_does_not_stop_the_others(ledger):
    members = MEMBERS + "\n2024-03-04,BAD,C,add"
    ledger.start(prices=closes(d04=(100, 50)), members=members, bad=rules("BAD"))
    assert "C has no close on or before 2024-03-04" in ledger.refusal("calculate")
    assert (ledger.levels("T"), ledger.levels("BAD")) == ([1000], [])
