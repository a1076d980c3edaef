"""A restatement case: its cause, every affected level, and the outcome that the methodology suggests."""

import datetime as dt
from collections.abc import Iterable, Sequence
from dataclasses import replace
from decimal import Decimal

from calculations.engine import mends
from events.models import Event
from events.numbers import ZERO, counted, fixed
from governance.proposals.register import Motion
from governance.restatements.causes import causes_of, in_a_sentence
from governance.restatements.differences import size_in_bp
from governance.restatements.splices import Splices
from governance.schemas import Difference, Impact, ImpactTable, Terms
from indices import published
from indices.methodology.common import Methodology
from indices.models import shown

MOST_CAUSES = 100
_FAILS = "A late fact fails a check, so the next new day is held."


def largest_bp(found: Iterable[Difference]) -> Decimal:
    return max((abs(size) for size in map(size_in_bp, found) if size is not None), default=ZERO)


def _causes(positions: Sequence[int]) -> ImpactTable:
    events = Event.objects.filter(position__in=positions[:MOST_CAUSES]).defer("payload").order_by("position")
    rows = [[f"#{e.position}", e.type, str(e.date or ""), e.actor, e.source_name, e.reason] for e in events]
    more = f" (the first {MOST_CAUSES} of {len(positions):,})" if len(positions) > MOST_CAUSES else ""
    return ImpactTable(f"Cause{more}", ["event", "type", "about", "actor", "file", "reason"], rows)


def _row(one: Difference) -> list[str]:
    levels = ["none" if level is None else shown(level) for level in (one.published, one.corrected)]
    size = size_in_bp(one)
    return [str(one.date), one.currency, one.return_type, *levels, "" if size is None else fixed(size, 2)]


def effects_of(found: Sequence[Difference]) -> str:
    """Such as "change 4 published levels, by up to 2.50 basis points, and withdraw 1 level"."""
    gone, new = (sum(getattr(one, side) is None for one in found) for side in ("corrected", "published"))
    effects = []
    if changed := len(found) - gone - new:
        effects.append(
            f"change {counted(changed, 'published level')} by up to {fixed(largest_bp(found), 2)} basis points"
        )
    if gone:
        effects.append(f"take away {counted(gone, 'published level')}")
    if new:
        effects.append(f"add {counted(new, 'level')}")
    return " and ".join(effects)


def _summary(code: str, terms: Terms, period: str) -> str:
    causes = ["later facts"] if terms.causes or not terms.mends else []
    causes += map(mends.in_words, terms.mends)
    return f"In {code}, on {period}, {' and '.join(causes)} would {effects_of(terms.differences)}."


def with_warnings(case: Motion, failed: Sequence[str]) -> Motion:
    """A case says which checks its late facts fail."""
    usual = [warning for warning in case.impact.warnings if not warning.startswith(_FAILS)]
    return case._replace(impact=replace(case.impact, warnings=[*usual, *(f"{_FAILS} {one}." for one in failed[:20])]))


def suggestion(rules: Methodology, age: int) -> str:
    """`age` is the number of published days that a correction reaches back."""
    return "restate" if 0 < age <= rules.recalculation.restate_within_days else "let_stand"


def case_motion(rules: Methodology, terms: Terms, splices: Splices) -> Motion:
    """`terms.day` is the last day that was published before the correction."""
    code, found, last_before = rules.code, terms.differences, terms.day or dt.date.min
    days, first = sorted({one.date for one in found}), found[0]
    around = published.levels(code, currency=first.currency, return_type=first.return_type)
    around = around.filter(date__range=(days[0] - dt.timedelta(30), max(last_before, days[-1])))
    old = next(iter(published.by_series(around).values()), {})
    own = [one for one in found if (one.currency, one.return_type) == (first.currency, first.return_type)]
    new = {day: level for day, level in (old | {one.date: one.corrected for one in own}).items() if level is not None}
    name = f"{first.currency}/{first.return_type}"
    dates, lines = published.chart_points({f"published {name}": old, f"corrected {name}": new})
    age = sum(day >= days[0] for day in old)
    period = f"{len(days):,} days from {days[0]} to {days[-1]}" if len(days) > 1 else str(days[0])
    impact = Impact(
        summary=[_summary(code, terms, period), *in_a_sentence(causes_of(code, terms.causes[:MOST_CAUSES]))],
        warnings=[
            f"To restate {series} on {day} is to undo the splice onto it, and so to restate every later level too."
            for series, day in splices.ended_by(found).items()
        ],
        tables=[
            _causes(terms.causes),
            ImpactTable(
                "Affected levels",
                ["date", "currency", "return", "published", "corrected", "bp"],
                list(map(_row, found)),
            ),
        ],
        dates=dates,
        lines=lines,
    )
    return Motion(f"Restatement of {code}: {period}", terms, impact, suggestion(rules, age))
