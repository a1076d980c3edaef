"""What can be seen in a batch as it comes in: the close's own checks, and the published days that it reopens."""

import datetime as dt
from bisect import bisect_right
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import groupby, islice

from django.utils import timezone

from calculations.engine.checks.findings import Finding, check_move, some
from calculations.engine.checks.fx import Pair, check_pair
from calculations.engine.checks.scope import Scope
from calculations.engine.checks.table import check_securities
from calculations.engine.errors import CalculationError
from calculations.engine.market.market import Market
from calculations.facts.drafted import DraftFacts
from calculations.facts.reach import Inputs, holders_of, reopened_by
from events.recording.plan import Plan
from events.schemas.actions import Action
from events.schemas.market import CheckPrice, FxQuote, Security, Session, Settlement, ShareRecord, TaxRate
from events.schemas.rows import Recorded, Row, Withdrawn
from events.storage.bulk import chunks
from indices.calendars import library_knows
from indices.catalogue import versions_by_code
from indices.methodology.common import Checks, Methodology, Uses
from indices.methodology.equity import Equity
from indices.methodology.phrases import DAY
from indices.methodology.versions import Versions, as_record

MOST = 20
_DAYS_AT_ONCE = 250
_FEW_DAYS = 5  # a vendor's history often has rows for holidays, and they would crowd out the other warnings
_USUAL = Checks()
_CHECKED = (Action, CheckPrice, FxQuote, Security, Settlement, ShareRecord, TaxRate)


def no_index() -> Versions[Methodology]:
    """The engine sees the market through an index's rules. These have every default."""
    usual = {"code": "X", "name": "X", "kind": "equity", "base": {"date": "1900-01-01", "value": "1"}}
    usual |= {"currencies": ["USD"], "returns": ["price"], "calendar": "weekdays", "weighting": {"scheme": "price"}}
    return Versions("", [as_record(Equity.model_validate(usual), "")])


def _limits_for(securities: Collection[str], rules: Mapping[str, Checks]) -> dict[Checks, list[str]]:
    """Each is judged by the limits of the indices that hold it, or else by the defaults."""
    groups: dict[Checks, set[str]] = {_USUAL: set(securities)}
    if any(limits != _USUAL for limits in rules.values()):
        holders = holders_of(securities)
        groups[_USUAL] -= {security for held in holders.values() for security in held}
        for code, held in holders.items():
            groups.setdefault(rules.get(code, _USUAL), set()).update(held)
    return {limits: sorted(own) for limits, own in groups.items()}


def _by_limits(
    securities: Collection[str], dates: Collection[dt.date]
) -> Iterator[tuple[Checks, list[str], list[dt.date]]]:
    """A date is judged by the versions in force on it."""
    indices = versions_by_code()
    changes = sorted(
        {day for own in indices.values() for day in own.dates[1:] if own.on(day).checks != own.on(day - DAY).checks}
    )
    for _, group in groupby(sorted(dates), lambda date: bisect_right(changes, date)):
        period = list(group)
        rules = {code: versions.on(period[0]).checks for code, versions in indices.items()}
        yield from ((limits, own, period) for limits, own in _limits_for(securities, rules).items())


def _on_dates(market: Market, uses: Uses, securities: Collection[str], dates: Collection[dt.date]) -> Iterator[Finding]:
    for limits, own, period in _by_limits(market.currencies.keys() & securities, dates):
        for some_dates in chunks(period, _DAYS_AT_ONCE):
            previous, *days = sorted({*some_dates, *(date - DAY for date in some_dates)})
            with suppress(CalculationError):  # the close of an index that needs it will say why
                scope = Scope(market, limits, uses, own, previous, days)
                yield from (found for found in check_securities(scope) if found.day in some_dates)


def _of_rates(market: Market, rows: Sequence[Row]) -> Iterator[Finding]:
    for row in rows:
        if isinstance(row, FxQuote):
            pair = Pair(row.base, row.quote, row.source, row.tenor)
            yield from check_pair(market, _USUAL, pair, row.date - DAY, [row.date])
        elif isinstance(row, Settlement):
            own = market.facts.rows(Settlement, market.since).by("commodity", "contract")[row.commodity, row.contract]
            if before := own.latest(row.date - DAY):
                name = f"{row.commodity} {row.contract}"
                yield from check_move(row.date, "max_move", name, before.price, row.price, _USUAL.max_move)


def _findings(market: Market, plan: Plan, rows: Sequence[Row], priced: Collection[str]) -> Iterator[Finding]:
    taxes = [row for row in rows if isinstance(row, TaxRate)]
    uses = Uses(dividends=True, shares=True, iwf=True, tax_tables=frozenset(row.table for row in taxes))
    stated = {(row.day, row.security) for row in rows if isinstance(row, Action | ShareRecord | CheckPrice)}
    securities = {security for _, security in stated}
    if taxes:
        stated |= {(row.day, row.country) for row in taxes}
        securities |= {row.security for row in {row.country: row for row in market.facts.rows(Security)}.values()}
    if stated:
        found = _on_dates(market, uses, securities, {day for day, _ in stated})
        yield from (one for one in found if (one.day, one.subject) in stated)
    yield from _of_rates(market, rows)
    if priced:
        yield from _on_dates(market, Uses(dividends=True), priced, {batch.date for batch in plan.closes})


def _of_calendars(market: Market, plan: Plan) -> Iterator[str]:
    defined = market.facts.rows(Session).by("calendar")
    exchanges = {row.exchange: place for row, place in reversed(plan.changed(Security)) if not row.is_index}
    for exchange, place in exchanges.items():
        if exchange not in defined and not library_knows(exchange):
            yield f"{place}: no calendar is known for the exchange {exchange}. Check its MIC, or record its sessions."
    for action, place in plan.changed(Action):
        [exchange] = market.exchanges_of([action.security], action.ex_date)
        if market.calendars.is_known_to_be_shut(exchange, action.ex_date):
            yield f"{place}: {action.security} goes ex on {action.ex_date}, when {exchange} is shut. Is the date right?"


def _of_shut_days(market: Market, plan: Plan) -> Iterator[str]:
    if len(plan.closes) > _FEW_DAYS:
        return
    for batch in plan.closes:
        known, by_exchange = (
            [id_ for id_ in batch.roster.split("\n") if id_ in market.currencies],
            dict[str, list[str]](),
        )
        for security, exchange in zip(known, market.exchanges_of(known, batch.date), strict=True):
            by_exchange.setdefault(exchange, []).append(security)
        for exchange, own in sorted(by_exchange.items()):
            if market.calendars.is_known_to_be_shut(exchange, batch.date):
                yield f"A close of {some(own)} is dated {batch.date}, when {exchange} is shut. Is the date right?"


def _warnings(plan: Plan, priced: Collection[str]) -> Iterator[str]:
    rows = [given.row for given in plan.changes if isinstance(given.row, _CHECKED)]
    if not rows and not priced:
        return
    dates = [*(row.day for row in rows if not isinstance(row, Security)), *(batch.date for batch in plan.closes)]
    changes = [*(Withdrawn([row]) for row in plan.gone), Recorded([given.row for given in plan.changes])]
    facts = DraftFacts(changes, closes=plan.closes)
    market = Market(facts, "", min([*dates, timezone.now().date()]), no_index())
    yield from _of_calendars(market, plan)
    yield from _of_shut_days(market, plan)
    said = set()
    for found in _findings(market, plan, rows, priced):
        if found.holds and (text := f"{found.dated('On ').message}.") not in said:
            said.add(text)
            yield text


def _reopened(inputs: Inputs) -> Iterator[str]:
    """It names no last day, so that each day's publication does not change a proposal and void its votes."""
    by_day: dict[dt.date, list[str]] = {}
    for code, day in reopened_by(inputs).items():
        by_day.setdefault(day, []).append(code)
    for day, codes in sorted(by_day.items()):
        which = "every published day" if day == dt.date.min else f"the published days from {day} on"
        yield f"This reopens {which} of {some(codes)}: if a level changes, a restatement case opens."


def warn_of_doubtful_facts(plan: Plan) -> None:
    if plan.problems.count:
        return
    rows = [given.row for given in plan.changes]
    inputs = Inputs.of([*(row for row in rows if not isinstance(row, Security) or row.date), *plan.gone], plan.closes)
    found = list(islice(_warnings(plan, inputs.closes), MOST + 1))
    plan.warnings += found[:MOST]
    if len(found) > MOST:
        plan.warnings.append("There are more such warnings. A close lists those that bear on its index.")
    plan.warnings += islice(_reopened(inputs), MOST)
