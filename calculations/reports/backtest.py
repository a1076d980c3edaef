"""A draft methodology on the recorded facts. Nothing is recorded."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

from django.utils import timezone

from calculations.engine.checks.findings import Finding
from calculations.engine.replay import Replay
from calculations.facts.drafted import DraftFacts
from calculations.needs.report import Needs
from calculations.needs.survey import CannotRun, needs_of, replay_or_explain, survey
from calculations.reports.statistics import as_percent, statistics_of, total_turnover, trades_of, yearly_turnover
from events.errors import Refusal
from events.progress import stage
from events.reading.batch import Batch, Given
from events.recording.record import plan_batch
from events.schemas.payloads import Payload
from events.schemas.rows import Recorded, Withdrawn
from events.tables import facts
from indices.methodology.versions import rules_of
from indices.published import Levels
from indices.schemas import MethodologyRecord

SUMMARY_COLUMNS = ("series", "return", "return a year", "volatility", "drawdown", "turnover", "turnover a year")


@dataclass
class Backtest:
    levels: Levels
    turnover: Decimal | None
    findings: list[Finding]

    @classmethod
    def of(cls, result: Replay) -> "Backtest":
        return cls(result.output.levels, total_turnover(trades_of(result)), result.findings())

    def summary(self) -> Iterator[list[str]]:
        for series, levels in self.levels.items():
            yearly = yearly_turnover(self.turnover, levels)
            yield [str(series), *map(as_percent, (*statistics_of(levels), self.turnover, yearly))]


@dataclass
class _Draft:
    facts: DraftFacts
    code: str
    today: dt.date


def _checked(draft: Given, through: dt.date | None) -> _Draft:
    """A draft with `effective` is a further version of its index; one without stands in for all its versions."""
    record = draft.row
    assert isinstance(record, MethodologyRecord)
    changes: list[Payload] = [Recorded([record])]
    versions = facts.recorded(MethodologyRecord, subject=record.index)
    later = [row for row in versions if row.date]
    today = rules_of(record).times.day_at(timezone.now())
    if later and not record.date:
        return _Draft(DraftFacts([*changes, Withdrawn(later)]), record.index, today)
    drafted = DraftFacts(changes)
    try:
        plan_batch(Batch([draft]), correct=True).problems.refuse_any("The draft would be refused")
    except Refusal as refusal:
        if record.date and not versions:  # there is no first version to survey
            raise
        raise CannotRun(survey(drafted, record.index, min(through or today, today), refusal)) from refusal
    return _Draft(drafted, record.index, today)


def backtest(draft: Given, through: dt.date | None = None) -> Backtest:
    checked = _checked(draft, through)
    with stage(f"Back-testing {checked.code}"):
        return Backtest.of(replay_or_explain(checked.facts, checked.code, through, checked.today))


def draft_needs(draft: Given, through: dt.date | None = None) -> Needs:
    try:
        checked = _checked(draft, through)
    except CannotRun as refusal:
        return refusal.needs
    return needs_of(checked.facts, checked.code, through, checked.today)
