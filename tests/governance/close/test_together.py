"""Indices that are closed in one group stay independent of each other."""

from contextlib import contextmanager
from unittest.mock import patch

import pytest

from calculations.replays import checkpoints
from events.models import Event
from events.storage.locks import named_locks
from governance import tasks
from governance.clients import files
from governance.close import together
from governance.close.steps import deliver
from governance.close.together import close_together
from tests.support.ledger import closes, rules

CODES = ["IA", "IB", "IC"]


@pytest.fixture
def running(ledger, monkeypatch):
    """Each index holds one security."""
    monkeypatch.setattr(together, "GATHERING", 600)
    members = "date,index,security,change\n" + "\n".join(f"2024-03-04,{code},{code[1]},add" for code in CODES)
    ledger.start(t=None, members=members, prices=closes(d04=(100, 100, 100)), **{code: rules(code) for code in CODES})
    ledger.run("calculate")
    return ledger


def closed():
    return [(outcome.status, outcome.published) for outcome in close_together(CODES)]


def test_a_group_is_published_by_one_append_and_only_once(running):
    running.record(prices=closes(d05=(101, 102, 103)))
    assert closed() == [("published", 1)] * 3
    assert len({event.recorded_at for event in Event.objects.order_by("-position")[:3]}) == 1
    assert [outcome["published"] for outcome in tasks.close_many(CODES * 2)] == [0] * 3
    assert tasks.close("IA", None, False)["published"] == 0
    assert [running.levels(code)[1:] for code in CODES] == [[1010], [1020], [1030]]
    running.run("verify")


def test_a_held_index_does_not_hold_the_others(running):
    running.record(prices=closes(d05=(101, 500, 103)))
    assert closed() == [("published", 1), ("held", 0), ("published", 1)]


@pytest.mark.parametrize(
    ("module", "name"),
    [(together, "work_out"), (checkpoints, "thin_out"), (deliver, "foresee")],
    ids=["before the commit", "in it", "after it"],
)
def test_a_defect_in_one_index_does_not_stop_or_undo_the_others(running, module, name):
    running.record(prices=closes(d05=(101, 102, 103)))
    usual = getattr(module, name)

    def faulty(first, *rest):
        if getattr(first, "code", first) == "IB":
            raise ZeroDivisionError
        return usual(first, *rest)

    with patch.object(module, name, faulty):
        assert closed() == [("published", 1), ("failed", 0), ("published", 1)]
    assert len(running.levels("IB")) == (2 if name == "foresee" else 1)
    running.run("calculate")
    assert [running.levels(code)[1:] for code in CODES] == [[1010], [1020], [1030]]
    running.run("verify")


def test_a_group_holds_no_lock_while_it_waits_for_one(running):
    running.record(prices=closes(d05=(101, 102, 103)))
    steps = []

    @contextmanager
    def locks(names, wait=True):
        free = [name for name in names if wait or name != "index IB"]
        steps.extend(f"{'wait for' if wait else 'take'} {name[-2:]}" for name in free)
        with named_locks(free, wait=wait) as taken:
            yield taken
        steps.extend(f"free {name[-2:]}" for name in free)

    with patch.object(together, "named_locks", locks), patch.object(together, "named_lock", lambda one: locks([one])):
        assert closed() == [("published", 1)] * 3
    assert steps == ["wait for IA", "take IC", "free IC", "free IA", "wait for IB", "take IC", "free IC", "free IB"]


@pytest.mark.parametrize(
    "step", ["governance.close.together.commit", "governance.close.steps.deliver.release_overtaken"]
)
def test_a_fact_that_comes_during_a_close_is_in_its_files(running, step):
    running.record(prices=closes(d05=(101, 102, 103)))
    usual = together.commit if step.endswith("commit") else lambda index: None

    def interrupted(argument):
        running.record(actions="ex_date,security,action,new,old\n2024-03-06,A,split,2,1")
        return usual(argument)

    with patch(step, interrupted):
        list(close_together(["IA"]))
    [opening] = files.root().glob("IA/2024-03-05/v1/*_open.SDC")
    assert "\t50.5\t" in opening.read_text()


def test_a_repeated_close_renders_files_only_if_they_are_damaged(running):
    running.record(prices=closes(d05=(101, 102, 103)))
    closed()
    [damaged] = files.root().glob("IB/2024-03-05/v1/*.SDL")
    damaged.write_text("")
    with patch.object(files, "_write_day", wraps=files._write_day) as write_day:
        closed()
    assert [call.args[0].code for call in write_day.call_args_list] == ["IB"]
