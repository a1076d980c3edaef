"""A draft methodology on the recorded facts. Nothing is recorded."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

from django.utils import timezone

from calculations.engine.checks.findings import Finding
from calculations.engine.replay import Replay, replay
from calculations.facts.drafted import DraftFacts
from calculations.reports.statistics import as_percent, statistics_of, total_turnover, years_of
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
        if not result.days:
            raise Refusal(f"The recorded closes do not reach the first day of {result.calculator.market.code}.")
        return cls(result.output.levels, total_turnover(result), result.findings())

    def summary(self) -> Iterator[list[str]]:
        for series, levels in self.levels.items():
            yearly = (
                float(self.turnover) / years_of(levels) if self.turnover is not None and years_of(levels) >= 1 else None
            )
            yield [str(series), *map(as_percent, (*statistics_of(levels), self.turnover, yearly))]


def backtest(draft: Given, through: dt.date | None = None) -> Backtest:
    """A draft with `effective` is a further version of its index; one without stands in for all its versions."""
    record = draft.row
    assert isinstance(record, MethodologyRecord)
    changes: list[Payload] = [Recorded([record])]
    later = [row for row in facts.recorded(MethodologyRecord, subject=record.index) if row.date]
    if later and not record.date:
        changes.append(Withdrawn(later))
    else:
        plan_batch(Batch([draft]), correct=True).problems.refuse_any("The draft cannot run")
    today = rules_of(record).times.day_at(timezone.now())
    with stage(f"Back-testing {record.index}"):
        return Backtest.of(replay(DraftFacts(changes), record.index, through, today=today))
