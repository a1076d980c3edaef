"""Gathering all that bears on whether a draft's new days may be published."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace

from calculations.engine.checks.findings import Finding, not_among
from calculations.engine.errors import CalculationError
from calculations.models import Progress
from calculations.replays.resuming import resume
from events.numbers import ZERO
from governance.close.steps.compare import Comparison
from governance.close.steps.decide import Component, Evidence, Released
from governance.close.steps.replay import Draft
from governance.close.steps.resume import Attempt
from governance.models import Release
from governance.proposals.pending import pending_correction
from governance.restatements.cases import largest_bp
from indices.methodology.phrases import DAY
from indices.published import last_ordinary_publication


def _components(attempt: Attempt, draft: Draft) -> list[Component]:
    codes = {*attempt.progress.components, *draft.start.facts.indices_read} - {attempt.code}
    if not codes:
        return []
    return [
        Component(one.index, one.status, one.next_day or (one.day + DAY if one.day else dt.date.min))
        for one in Progress.objects.filter(index__in=codes)
    ]


def _released(attempt: Attempt, components: Sequence[Component]) -> Released:
    """A sub-index meets its parent's findings again, and the committee need not release them twice."""
    codes = [attempt.code]
    if getattr(attempt.rules, "parent", None):
        codes += [component.code for component in components]
    return Released(Release.objects.filter(index__in=codes).values_list("day", "finding"))


def _of_late_facts(attempt: Attempt, draft: Draft, failed: Sequence[Finding]) -> list[Finding]:
    """Whatever failed when the last new day was published had been released, or was part of a back history."""
    on_published_days = [found for found in failed if found.day <= attempt.last]
    if not on_published_days or not (draft.start.late or attempt.progress.recheck_from):
        return []
    _, publication = last_ordinary_publication(attempt.code)
    first, last = on_published_days[0].day, on_published_days[-1].day
    try:
        accepted = resume(attempt.progress, publication.replayed_to, before=first).replay(last).findings()
    except CalculationError:  # a mended rule refuses what was published
        accepted = []
    return not_among(on_published_days, accepted)


def check(attempt: Attempt, draft: Draft, comparison: Comparison) -> Evidence:
    components, result = _components(attempt, draft), draft.result
    evidence = Evidence(
        now=attempt.now,
        closes_at=attempt.closes_at,
        last=attempt.last,
        reached=draft.reached,
        limit=attempt.limit,
        fault=draft.stop,
        components=components,
    )
    if result is None:
        return evidence
    findings, new_days = result.findings(), [day for day in result.days if day > attempt.last]
    failed = [found for found in findings if found.holds]
    released = _released(attempt, components) if failed else Released()
    return replace(
        evidence,
        next_day=new_days[0] if new_days else result.next_day(),
        case_bp=largest_bp(comparison.case.terms.differences) if comparison.case else ZERO,
        hold_above_bp=attempt.rules.recalculation.hold_above_bp,
        findings=findings,
        late_findings=_of_late_facts(attempt, draft, [found for found in failed if not released.covers(found)]),
        released=released,
        undecided_reviews={name: day for name, day in result.output.took_effect.items() if name in comparison.reruns},
        correction=pending_correction(attempt.code, attempt.last) if new_days else None,
        not_begun=result.first_day_after(attempt.today),
    )
