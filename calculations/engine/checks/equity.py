"""Checks on an equity index's days."""

from collections.abc import Iterator

import numpy as np

from calculations.engine.checks.decisions import lapsed_decisions
from calculations.engine.checks.entrants import RECENT_RECORDS, check_entrants
from calculations.engine.checks.findings import Finding, check_missing, some
from calculations.engine.checks.fx import Pair, check_fx, check_pair
from calculations.engine.checks.scope import Scope
from calculations.engine.checks.table import check_securities
from calculations.engine.equity.spans import Span
from calculations.engine.figures.measures import Measures
from calculations.engine.market.market import Market
from calculations.engine.reviews.companies import miscount
from events.numbers import ZERO
from events.schemas.currencies import major_unit
from indices.methodology.phrases import DAY


def check_span(market: Market, span: Span) -> Iterator[Finding]:
    opening, rules = span.opening, span.rules
    is_base_date = opening.previous == opening.day
    records_after = opening.day - RECENT_RECORDS if is_base_date else None
    scope = Scope(
        market, rules.checks, rules.uses, span.members, opening.previous, span.days, opening.prices, records_after
    )
    found = [
        *(Finding(opening.day, "decision", "", note) for note in opening.notes),
        *check_securities(scope),
        *_carried_prices(market, span),
        *check_fx(market, rules, span.currencies, opening.previous, span.days),
        *_other_rates(scope, span),
        *check_entrants(market, span),
        *_member_count(market, span),
        *lapsed_decisions(market, span),
    ]
    # What is wrong on a day with no level of its own still reaches the next.
    return (one for one in found if one.day not in span.hidden or (one.holds and one.check != "max_missing"))


def _member_count(market: Market, span: Span) -> Iterator[Finding]:
    """It holds nothing: a vacancy is usual between a takeover and the committee's next decision."""
    for day in span.days if span.rules.committee else ():
        if words := miscount(Measures(market, day), span.rules, span.members):
            yield Finding(day, "member_count", "", f"The index holds {words}")


def _other_rates(scope: Scope, span: Span) -> Iterator[Finding]:
    """Those that convert a dividend, or the price in an action's terms."""
    market = scope.market
    for day, owed in span.dividends.items():
        currencies = {one.currency for one in owed} - span.currencies
        yield from check_fx(market, span.rules, currencies, span.day_before(day), [day])
    for (day, security), actions in scope.capital_changes.items():
        own = major_unit(market.currency_of(security))[0]
        for action in actions:
            if action.currency and (stated := major_unit(action.currency)[0]) != own:
                eve = market.actions.applied_on(action) - DAY
                rate = Pair(stated, own, market.source_on(eve))
                if quoted := market.fx.date_of(*rate, eve):
                    failed = check_pair(market, scope.limits, rate, quoted - DAY, [eve])
                    yield from (found.dated("On ")._replace(day=day) for found in failed if found.holds)


def _carried_prices(market: Market, span: Span) -> Iterator[Finding]:
    prices, calendars, members = market.prices, market.calendars, span.members
    rows = [prices.closes.row_of.get(day, 0) for day in span.days]
    untraded = prices.closes.traded[rows].take(prices.columns(members), axis=1) == 0
    for security in prices.followers.keys() & span.index_shares.keys():
        closed = [prices.last_close(security, day) for day in span.days]
        untraded[:, members.index(security)] = [not c or c.date < day for c, day in zip(closed, span.days, strict=True)]
    exchanges = market.exchanges_of(members, span.days[0]) if untraded.any() else []
    for row in np.flatnonzero(untraded.any(axis=1)).tolist():
        day, carried = span.days[row], np.flatnonzero(untraded[row]).tolist()
        is_open = {name: calendars.expects_closes(name, day) for name in set(exchanges)}
        if shut := [members[at] for at in carried if not is_open[exchanges[at]]]:
            yield Finding(day, "carried_price", "shut", f"Carried, as their exchanges were shut: {some(shut, 50)}")
        silent = [members[at] for at in carried if is_open[exchanges[at]]]
        if halted := [security for security in silent if market.actions.is_suspended(security, day)]:
            yield Finding(day, "carried_price", "suspended", f"Carried while suspended: {some(halted, 50)}")
        if missing := [security for security in silent if security not in halted]:
            yield Finding(day, "carried_price", "", f"Carried, with no close: {some(missing, 50)}", incomplete=True)
            due = [security for security, name in zip(members, exchanges, strict=True) if is_open[name]]
            values = {id_: unit * span.index_shares[id_] for id_, unit in market.unit_values(due, day).items()}
            weight = sum((values[security] for security in missing), ZERO) / sum(values.values())
            yield from check_missing(day, missing, len(due), weight, span.rules.checks.max_missing)
