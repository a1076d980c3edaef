"""What users stored with a release must open in every later one."""

import json
from pathlib import Path

import pytest

from events.schemas.payloads import SCHEMAS
from governance.models import Announcement, Proposal
from tests.support.ledger import closes

LOGS = sorted(Path(__file__).parent.glob("version-*.jsonl"))


@pytest.mark.parametrize("file", LOGS, ids=lambda file: file.stem)
def test_a_released_log_restores_to_its_levels_and_carries_on(ledger, file):
    head = ledger.run("restore_log", file).out
    assert ledger.run("verify").out == head
    assert ledger.run("levels", "T", "--full-precision").out == file.with_suffix(".csv").read_text()
    assert Proposal.objects.filter(outcome="restate").exists()
    assert Announcement.objects.filter(status="released").exists()
    ledger.record(prices=closes(d07=(230, 50)))
    assert ledger.calculated() == [1000, 1105, 1600, 1650]  # (1000 × A + 100,000) / 200, with A at 100, 121, 220, 230


def test_every_event_type_and_version_is_in_a_log():
    events = [json.loads(line) for file in LOGS for line in file.read_text().splitlines()[1:]]
    assert {(name, schema.version) for name, schema in SCHEMAS.items()} <= {(e["type"], e["version"]) for e in events}
