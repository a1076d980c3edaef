"""Testing drafts on the recorded facts. These run as jobs, and record nothing."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from django.utils import timezone

from calculations.facts.drafted import DraftFacts
from calculations.reports.benchmarks import index_benchmark, security_benchmark
from calculations.reports.trial import Line, Trial, trial_of
from events.errors import Refusal
from events.progress import stage, tracked
from events.schemas.payloads import Payload
from events.schemas.rows import Recorded, Rows, Withdrawn
from events.tables import facts
from governance.designs.drafts import Draft
from governance.designs.rules import change_of, launch_warnings
from indices.methodology.versions import rules_of
from indices.schemas import MethodologyRecord


class Against(NamedTuple):
    """The benchmark, which is an index, a security or nothing, and the return type to compare."""

    code: str = ""
    security: str = ""
    return_type: str = ""


@dataclass
class Tested:
    """With `problems` the draft would be refused, and may have no trial."""

    draft: Draft
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    trial: Trial | None = None
    benchmark: Line | None = None


def _as_if_always(record: MethodologyRecord) -> list[Payload]:
    """A new version is run from the base date, as the preview of its proposal runs it."""
    always = replace(record, date=None, rules={key: value for key, value in record.rules.items() if key != "effective"})
    later = [row for row in facts.recorded(MethodologyRecord, subject=record.index) if row.date]
    return [Recorded([always]), Withdrawn(later)] if later else [Recorded([always])]


def _tested(draft: Draft) -> Tested:
    try:
        change = change_of(draft)
    except Refusal as refusal:
        return Tested(draft, str(refusal).splitlines())
    record, plan = change.batch.rows[0].row, change.plan()
    assert isinstance(record, MethodologyRecord)
    members = [one for _, one in plan.events() if isinstance(one, Rows) and one.rows[0].KIND != record.KIND]
    today = rules_of(record).times.day_at(timezone.now())
    trial = trial_of(DraftFacts([*members, *_as_if_always(record)]), record.index, today)
    if plan.problems.count:  # what it lacks still helps, but not levels that leave out a mistyped member
        return Tested(draft, plan.problems.shown, trial=Trial(trial.needs) if trial.needs.failure else None)
    return Tested(draft, [], [*launch_warnings(rules_of(record)), *plan.warnings], trial)


def _benchmark(against: Against, like: Line) -> Line | None:
    with stage("Reading the benchmark"):
        if against.code:
            return index_benchmark(against.code, like)
        return security_benchmark(against.security, like) if against.security else None


def try_out(draft: Draft, against: Against) -> Tested:
    tested = _tested(draft)
    if tested.trial and tested.trial.lines:
        try:
            tested.benchmark = _benchmark(against, tested.trial.line(against.return_type))
        except Refusal as refusal:
            tested.warnings.append(f"The benchmark is left out. {refusal}")
    return tested


def try_each(drafts: list[Draft]) -> list[Tested]:
    return [_tested(draft) for draft in tracked(drafts, "Testing", "drafts")]
