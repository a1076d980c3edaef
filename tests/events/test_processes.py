"""The log under real, separate processes, on each database."""

import sys

import pytest

from tests.support.installation import eventually
from tests.support.ledger import closes

WRITER = """
import django, os, sys, time
os.environ["DJANGO_SETTINGS_MODULE"] = "config.settings"
django.setup()
from events import log
from events.schemas.access import RoleAssigned
me, gate = sys.argv[1:]
open(gate + me, "w").close()
while not all(os.path.exists(f"{gate}{other}") for other in range(4)):
    time.sleep(0.01)
for number in range(50):
    log.append(log.Origin(me, "shell"), RoleAssigned(f"{me}-{number}", "auditor", []))
    time.sleep(0.002)
"""
PRICES = closes(d04=("187.123457", "3456.789012"), d05=("189.654321", "3399.999999"), d06=("191.000003", "3512.3"))


def test_four_writers_leave_a_gapless_valid_chain(on_each_database, tmp_path):
    ledger = on_each_database
    ledger.run("migrate")
    writers = [ledger.spawn(command=[sys.executable, "-c", WRITER, str(n), str(tmp_path / "gate")]) for n in range(4)]
    assert [writer.wait(120) for writer in writers] == [0] * 4
    events = ledger.sql("SELECT position, actor FROM events_event ORDER BY position")
    assert [position for position, _ in events] == list(range(1, 201))
    assert len({actor for _, actor in events[:150]}) > 1, "the writers did not overlap"
    assert ledger.run("verify").out.startswith("200:")


def test_an_export_restores_to_the_same_head_and_levels(install, on_each_database, tmp_path):
    source, target, file = install(), on_each_database, tmp_path / "log.jsonl"
    source.start(prices=PRICES)
    levels, head = source.calculated(), source.run("export_log", file).out
    cut = tmp_path / "cut.jsonl"
    cut.write_text("".join(file.read_text().splitlines(keepends=True)[:-1]))
    assert "cut" in target.refusal("restore_log", cut)
    assert target.run("restore_log", file).out == head
    assert (target.levels(), target.run("verify").out) == (levels, head)
    assert "already has events" in target.refusal("restore_log", file)


@pytest.mark.services
def test_a_real_worker_publishes_the_same_digits(install, postgres_url, broker):
    embedded, distributed = install(), install(DATABASE_URL=postgres_url, **broker)
    for ledger in (embedded, distributed):
        ledger.start(prices=PRICES)
    distributed.spawn("worker")
    assert distributed.calculated() == embedded.calculated()
    assert len(distributed.levels()) == 3
    distributed.run("verify")


@pytest.mark.services
def test_the_stack_publishes_with_nobody_asking(install, postgres_url, broker):
    ledger = install(DATABASE_URL=postgres_url, INDEXLEDGER_SWEEP_SECONDS="1", **broker)
    ledger.start(prices=closes(d04=(100, 50), d05=(110, 50)))
    ledger.serve(command="stack")
    eventually(lambda: ledger.sql("SELECT 1 FROM indices_level"))
    assert ledger.levels() == [1000, 1050]


def test_bad_settings_get_a_message(install):
    assert "DATABASE_URL must look like" in install(DATABASE_URL="nonsense").refusal("levels", "T")


def test_a_mistyped_switch_is_named(install):
    said = install(INDEXLEDGER_REQUIRE_OTP="ture", INDEXLEDGER_HTTPS="No").run("--version").err
    assert said == "INDEXLEDGER_REQUIRE_OTP is 'ture', which counts as off. Set it to 1 or 0.\n"
