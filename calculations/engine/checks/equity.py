"""Checks on an equity index's days."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from calculations.engine.checks.decisions import lapsed_decisions
from calculations.engine.checks.entrants import RECENT_RECORDS, check_entrants
from calculations.engine.checks.findings import About, Finding, check_missing, some
from calculations.engine.checks.fx import Pair, check_fx, check_pair
from calculations.engine.checks.scope import Scope
from calculations.engine.checks.table import check_securities
from calculations.engine.equity.portfolio import LONGEST_SPAN
from calculations.engine.equity.spans import Span
from calculations.engine.figures.measures import Measures
from calculations.engine.market.market import Market
from calculations.engine.reviews.companies import miscount
from events.numbers import ZERO
from events.schemas.currencies import major_unit
from events.schemas.market import Security
from indices.methodology.phrases import DAY


def check_spans(market: Market, spans: Iterable[Span]) -> Iterator[Finding]:
    """Every action starts a span, so most are short. Those with the same members are checked together."""
    run: list[Span] = []
    for span in spans:
        if run and not _continues(market, run[0], span):
            yield from _check_run(market, run)
            run = []
        run.append(span)
    if run:
        yield from _check_run(market, run)


def _continues(market: Market, first: Span, span: Span) -> bool:
    is_alike = span.members == first.members and span.rules is first.rules
    is_near = span.days[-1] - first.days[0] <= LONGEST_SPAN
    # A run's exchanges are those of its first day.
    listings = market.facts.rows(Security).between(first.days[0], span.days[0])
    return is_alike and is_near and not listings and not _is_base_date(first)


def _is_base_date(span: Span) -> bool:
    return span.opening.previous == span.opening.day


def _check_run(market: Market, run: Sequence[Span]) -> Iterator[Finding]:
    first, days = run[0], [day for span in run for day in span.days]
    rules, previous = first.rules, first.opening.previous
    records_after = previous - RECENT_RECORDS if _is_base_date(first) else None
    opening_prices = {(span.days[0], id_): price for span in run for id_, price in span.opening.prices.items()}
    scope = Scope(market, rules.checks, rules.uses, first.members, previous, days, opening_prices, records_after)
    found = [
        *check_securities(scope),
        *check_fx(market, rules, first.currencies, previous, days),
        *_rates_of_terms(scope),
    ]
    for span in run:
        found += [
            *(Finding(span.opening.day, "decision", "", note) for note in span.opening.notes),
            *_carried_prices(market, span),
            *_rates_of_dividends(market, span),
            *check_entrants(market, span),
            *_member_count(market, span),
            *lapsed_decisions(market, span),
        ]
    # What is wrong on a day with no level of its own still reaches the next.
    hidden = {day for span in run for day in span.hidden}
    return (one for one in found if one.day not in hidden or (one.holds and one.check != "max_missing"))


def _member_count(market: Market, span: Span) -> Iterator[Finding]:
    """It holds nothing: a vacancy is usual between a takeover and the committee's next decision."""
    for day in span.days if span.rules.committee else ():
        if words := miscount(Measures(market, day), span.rules, span.members):
            yield Finding(day, "member_count", "", f"The index holds {words}")


def _rates_of_dividends(market: Market, span: Span) -> Iterator[Finding]:
    for day, owed in span.dividends.items():
        if currencies := {one.currency for one in owed} - span.currencies:
            yield from check_fx(market, span.rules, currencies, span.day_before(day), [day])


def _rates_of_terms(scope: Scope) -> Iterator[Finding]:
    """Those that convert the amount or price of an action."""
    market = scope.market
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
            message, about = f"Carried, with no close: {some(missing, 50)}", About("prices", day, tuple(missing))
            yield Finding(day, "carried_price", "", message, incomplete=True, about=about)
            due = [security for security, name in zip(members, exchanges, strict=True) if is_open[name]]
            values = {id_: unit * span.index_shares[id_] for id_, unit in market.unit_values(due, day).items()}
            weight = sum((values[security] for security in missing), ZERO) / sum(values.values())
            yield from check_missing(day, missing, len(due), weight, span.rules.checks.max_missing)
