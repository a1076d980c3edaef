"""Why an index goes no further, and what its next day would publish at. Nothing is written."""

import datetime as dt
from contextlib import suppress
from decimal import Decimal, localcontext
from typing import NamedTuple

from calculations.engine.checks.findings import Finding
from calculations.engine.checks.fx import Pair
from calculations.engine.equity.calculator import EquityState
from calculations.engine.errors import CalculationError
from calculations.replays.resuming import progress_of
from events.numbers import EXACT
from events.schemas.market import FxQuote
from events.tables import facts
from governance.close.lacking import lacking
from governance.close.outcome import Status
from governance.close.steps.check import check
from governance.close.steps.compare import compare
from governance.close.steps.decide import Component, Evidence, Stop, decide
from governance.close.steps.replay import Draft, replay
from governance.close.steps.resume import Attempt, resume
from indices import published
from indices.methodology.common import Series
from indices.publishing import scaled


class Provisional(NamedTuple):
    series: Series
    last: Decimal | None  # as published
    level: Decimal


class Diagnosis(NamedTuple):
    last: dt.date  # the last published day
    day: dt.date  # the next
    stop: Stop | None
    findings: list[Finding]  # those that hold the day, and then what it lacks
    components: list[Component]  # that are not there yet
    proposals: list[int]  # that it waits for
    levels: list[Provisional]


def _findings(evidence: Evidence, day: dt.date) -> list[Finding]:
    own = [found for found in evidence.findings if found.day == day]
    holding = [found for found in own if found.holds and not evidence.released.covers(found)]
    blamed = {found.about for found in holding}
    lacking = [found for found in own if found.incomplete and found.about not in blamed]
    return [*(found.dated("On the published day ") for found in evidence.late_findings), *holding, *lacking]


def _lacking(draft: Draft, day: dt.date) -> list[Finding]:
    found: list[Finding] = []
    if draft.result and isinstance(state := draft.result.state, EquityState) and state.day < day:
        market, held = draft.result.calculator.market, state.composition.holdings.index_shares
        with localcontext(EXACT), suppress(CalculationError):  # it is the fault itself, met again
            found.extend(lacking(market, held, state.day, day, is_faulty=bool(draft.stop)))
    return found


def _reads_levels(draft: Draft) -> bool:
    """A parent or universe is replayed alongside, so its being held leaves this level as it would be."""
    result = draft.result
    return not result or not isinstance(result.state, EquityState) or bool(result.calculator.market.prices.followers)


def _levels(attempt: Attempt, draft: Draft, day: dt.date) -> list[Provisional]:
    last = published.by_series(published.levels(attempt.code, since=attempt.last, until=attempt.last))
    factors = attempt.splices.on(day)
    return [
        Provisional(series, last.get(series, {}).get(attempt.last), scaled(levels[day], factors.get(series)))
        for series, levels in (draft.result.output.levels.items() if draft.result else ())
        if day in levels
    ]


def quotes_behind(pair: Pair, day: dt.date, every_route: bool) -> list[Pair]:
    """As they were recorded: EUR/GBP may come from GBP/EUR, or from USD/EUR and USD/GBP."""
    quotes = (Pair(row.base, row.quote, row.source, row.tenor) for row in facts.recorded(FxQuote, since=day, until=day))
    alike, ends = [quote for quote in quotes if quote[2:] == pair[2:]], {pair.base, pair.quote}
    own = [quote for quote in alike if set(quote[:2]) == ends]
    if own and not every_route:
        return own
    with_base, with_quote = ({name for quote in alike if end in quote[:2] for name in quote[:2]} for end in pair[:2])
    common = (with_base & with_quote) - ends
    return own + [quote for quote in alike if ends.intersection(quote[:2]) and common.intersection(quote[:2])]


def diagnose(code: str) -> Diagnosis:
    """On the facts as they stand, which may be newer than the last close. The index must have a published day."""
    next_day = progress_of(code).next_day
    attempt = resume(code, next_day, on_time=False)
    draft = replay(attempt)
    evidence = check(attempt, draft, compare(attempt, draft))
    stop = decide(evidence)
    day = evidence.next_day or next_day or attempt.last
    behind = [one for one in evidence.components if one.status != Status.CEASED and one.next_day <= day]
    waited_for = [one.id for one in (attempt.proposals.hold, attempt.proposals.case, *attempt.proposals.reruns) if one]
    if evidence.correction:
        waited_for.append(evidence.correction.proposal)
    # A level that rests on a component's stale one is not what the day would publish at.
    levels = [] if behind and _reads_levels(draft) else _levels(attempt, draft, day)
    findings = [*_findings(evidence, day), *_lacking(draft, day)]
    return Diagnosis(attempt.last, day, stop, findings, behind, waited_for, levels)
