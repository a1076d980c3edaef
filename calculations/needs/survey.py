"""Run an index, and look over everything that it reads."""

import datetime as dt
from decimal import localcontext

from calculations.engine.errors import CalculationError
from calculations.engine.facts import Facts
from calculations.engine.market.market import Market
from calculations.engine.replay import Replay, replay
from calculations.needs.derived import check_contracts, check_sources, check_underlying_members
from calculations.needs.equity import check_equity
from calculations.needs.market import Period, check_calendars, check_rates
from calculations.needs.report import Lacks, Needs, Screening
from events.errors import Refusal
from events.numbers import EXACT
from events.schemas.market import Settlement
from indices.methodology.derived import Futures, Overlay
from indices.methodology.equity import Equity
from indices.schemas import MethodologyRecord


class CannotRun(Refusal):
    """Its message is the whole report."""

    def __init__(self, needs: Needs) -> None:
        super().__init__(str(needs))
        self.needs = needs


def _period(market: Market, through: dt.date) -> Period:
    """From the first day to the last that the data reaches."""
    rules = market.versions.first
    dates = market.facts.rows(Settlement).days if isinstance(rules, Futures) else market.facts.closes().dates
    return Period(rules.start, max(rules.start, min(through, dates[-1] if dates else rules.start)))


def _check(market: Market, through: dt.date, failed_on: dt.date | None, lacks: Lacks) -> list[Screening]:
    period, versions = _period(market, through), list(market.versions)
    ends = [*market.versions.dates[1:], period.last]
    for rules, end in zip(versions, ends, strict=True):
        first = rules.effective or period.first
        own = Period(first, max(first, min(end, period.last)))
        names = {name for name in (rules.calendar, rules.skip_when_closed) if name and name != "members"}
        check_calendars(market, names, own, lacks)
        check_rates(market, rules, first, lacks)
        check_sources(market, rules, own, lacks)
        if isinstance(rules, Futures):
            check_contracts(market, rules, own, lacks)
        if isinstance(rules, Overlay):
            check_underlying_members(market, rules, own, lacks)
    return check_equity(market, period, failed_on, lacks) if isinstance(versions[0], Equity) else []


def _is_circular(facts: Facts, code: str, above: frozenset[str] = frozenset()) -> bool:
    if code in above:
        return True
    versions = Market(facts, code).versions if facts.rows_about(MethodologyRecord, code) else ()
    below = {other for rules in versions for other in rules.built_on()}
    return any(_is_circular(facts, other, above | {code}) for other in below)


def survey(facts: Facts, code: str, through: dt.date, failure: Refusal | None = None) -> Needs:
    """What the index lacks up to a day, beside the `failure` of an attempt to run it."""
    lacks, screenings = Lacks(), []
    if not _is_circular(facts, code):
        with localcontext(EXACT), lacks.noting("data"):
            failed_on = failure.day if isinstance(failure, CalculationError) else None
            screenings = _check(Market(facts, code), through, failed_on, lacks)
    return Needs(code, str(failure) if failure else None, list(lacks), screenings)


def replay_or_explain(facts: Facts, code: str, through: dt.date | None = None, today: dt.date = dt.date.max) -> Replay:
    """A replay with at least one day. Otherwise `CannotRun`, with everything that the index lacks."""
    try:
        result = replay(facts, code, through, today=today)
        if not result.days:
            raise CalculationError(f"The recorded closes do not reach the first day of {code}.")
    except Refusal as failure:
        raise CannotRun(survey(facts, code, min(through or today, today), failure)) from failure
    return result


def needs_of(facts: Facts, code: str, through: dt.date | None = None, today: dt.date = dt.date.max) -> Needs:
    try:
        result = replay_or_explain(facts, code, through, today)
    except CannotRun as refusal:
        return refusal.needs
    return survey(facts, code, result.days[-1])
