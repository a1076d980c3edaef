"""Additions and removals that would do nothing, by the engine's own account of who is a member by then."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from decimal import localcontext
from typing import NamedTuple

from calculations.engine.equity.calculator import EquityCalculator, EquityState
from calculations.engine.equity.own_portfolio import OwnPortfolio
from calculations.engine.replay import calculator_for
from calculations.engine.state import Composition, ReviewDates
from calculations.facts.drafted import DraftFacts
from calculations.facts.late import REACH_BACK
from calculations.replays.resuming import progress_of, resume
from calculations.reports.changes.unannounced import Public, unannounced_reviews
from events.errors import Refusal
from events.numbers import EXACT
from events.recording.plan import Plan
from events.schemas.decisions import MemberChange
from events.schemas.rows import Recorded, Withdrawn
from events.tables import facts
from indices.methodology.phrases import DAY


class Doubt(NamedTuple):
    change: MemberChange
    is_idle: bool  # else it depends on a review that is not announced, and so cannot be said


def _is_chosen(composition: Composition, security: str) -> bool:
    """To remove one that a review has chosen keeps it from joining."""
    return any(
        security in (review.frozen.index_shares if review.frozen else review.selected or ())
        for review in composition.reviews
    )


def _at_one_open(
    portfolio: OwnPortfolio, eve: Composition, changes: Sequence[MemberChange], unannounced: Sequence[ReviewDates]
) -> Iterator[Doubt]:
    day = portfolio.next_day(eve)
    steps = portfolio.open(eve, day)[1].steps
    moved = {step.cause.security for step in steps if step.cause.name in {"addition", "removal"}}
    for change in changes:
        is_removal = change.change == "remove"
        if any(dates.effective < day for dates in unannounced):
            yield Doubt(change, is_idle=False)
        elif change.security in moved or (is_removal and change.security in eve.holdings.index_shares):
            continue  # a member may be replaced at the very open at which it is taken over
        elif is_removal and any(dates.begins < day for dates in unannounced):
            yield Doubt(change, is_idle=False)
        elif not (is_removal and _is_chosen(eve, change.security)):
            yield Doubt(change, is_idle=True)


def _in_one_index(code: str, changes: Sequence[MemberChange], plan: Plan, public: Public) -> Iterator[Doubt]:
    rows, progress = [given.row for given in plan.changes], progress_of(code)
    dated = [row for row in (*rows, *plan.gone) if row.day > dt.date.min + 400 * DAY]
    first = min([*(row.day - REACH_BACK.get(row.KIND, 0 * DAY) for row in dated), *(own.date for own in plan.closes)])
    saved = resume(progress, before=first).checkpoint if progress.day else None
    drafts = [*(Withdrawn([row]) for row in plan.gone), *(Recorded([row]) for row in rows)]
    calculator = calculator_for(DraftFacts(drafts, closes=plan.closes), code, saved.day if saved else None)
    if not isinstance(calculator, EquityCalculator) or not isinstance(portfolio := calculator.portfolio, OwnPortfolio):
        return
    # Up to the first day they are its first list: there is no member yet, and a removal keeps one from being chosen.
    if not (days := sorted({change.date for change in changes if change.date > portfolio.versions.first.start})):
        return
    eve = saved.composition if isinstance(saved, EquityState) else portfolio.start()
    unannounced = [
        dates for dates in unannounced_reviews(calculator.market.facts, code, days[-1], public) if dates.select
    ]
    for day in days:
        eve = portfolio.advanced(eve, day - DAY)
        yield from _at_one_open(portfolio, eve, [change for change in changes if change.date == day], unannounced)


def _doubts(changes: Iterable[MemberChange], plan: Plan, public: Public) -> list[Doubt]:
    by_index: dict[str, list[MemberChange]] = {}
    for change in changes:
        by_index.setdefault(change.index, []).append(change)
    found: list[Doubt] = []
    for code, own in by_index.items():
        # If the facts give no members that far, the preview says why.
        with localcontext(EXACT), suppress(Refusal):
            found.extend(_in_one_index(code, own, plan, public))
    return found


def doubts_about(plan: Plan, public: Public) -> list[Doubt]:
    """Of the new changes. One that replaces a recorded change is left alone, since that is how one is undone."""
    replaced = {row.key() for row in plan.gone if isinstance(row, MemberChange)}
    return _doubts((change for change, _ in plan.changed(MemberChange) if change.key() not in replaced), plan, public)


def overtaken_by(plan: Plan, public: Public) -> list[MemberChange]:
    """Recorded changes that are still to come, and that would do nothing once the plan has moved their security."""
    gone = [row for row in plan.gone if isinstance(row, MemberChange)]
    gone_keys = {row.key() for row in gone}
    moved_on: dict[str, dict[str, dt.date]] = {}
    for change in (*gone, *(change for change, _ in plan.changed(MemberChange))):
        own = moved_on.setdefault(change.index, {})
        own[change.security] = min(change.date, own.get(change.security, dt.date.max))
    later = [
        change
        for code, own in moved_on.items()
        for change in facts.recorded(MemberChange, subject=code, since=(progress_of(code).day or dt.date.min) + DAY)
        if change.date > own.get(change.security, dt.date.max) and change.key() not in gone_keys
    ]
    return [change for change, is_idle in _doubts(later, plan, public) if is_idle]
