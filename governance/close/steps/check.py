"""Gathering all that bears on whether a draft's new days may be published."""

import datetime as dt

from calculations.models import Progress
from events.numbers import ZERO
from governance.close.steps.decide import Component, Evidence
from governance.close.steps.replay import Draft
from governance.close.steps.resume import Attempt
from governance.models import Release
from governance.proposals.register import Motion
from governance.restatements.cases import largest_bp
from indices.methodology.phrases import DAY


def _components(attempt: Attempt, draft: Draft) -> list[Component]:
    codes = {*attempt.progress.components, *draft.start.facts.indices_read} - {attempt.code}
    if not codes:
        return []
    return [
        Component(one.index, one.status, one.next_day or (one.day + DAY if one.day else dt.date.min))
        for one in Progress.objects.filter(index__in=codes)
    ]


def check(attempt: Attempt, draft: Draft, case: Motion | None) -> Evidence:
    findings = draft.result.findings() if draft.result else []
    released = set()
    if serious := [found for found in findings if found.holds]:
        releases = Release.objects.filter(index=attempt.code, day__gte=serious[0].day)
        released = set(releases.values_list("day", "finding"))
    return Evidence(
        now=attempt.now,
        closes_at=attempt.closes_at,
        last=attempt.last,
        reached=draft.reached,
        limit=attempt.limit,
        fault=draft.stop,
        components=_components(attempt, draft),
        case_bp=largest_bp(case.terms.differences) if case and draft.result else ZERO,
        hold_above_bp=attempt.rules.recalculation.hold_above_bp,
        findings=findings,
        released=released,
    )
