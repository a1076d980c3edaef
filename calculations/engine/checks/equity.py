"""Checks on an equity index's days. Floats only narrow the search here: each finding is confirmed exactly."""

import datetime as dt
from bisect import bisect_left
from collections.abc import Iterator
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from calculations.engine.checks.common import check_fx, check_missing, check_move, some
from calculations.engine.checks.findings import Finding
from calculations.engine.equity.spans import Span, opening_price
from calculations.engine.facts import Table
from calculations.engine.market.actions import END_OF_DAY, Moment
from calculations.engine.market.market import Market
from calculations.engine.reviews.weighting import unit_values
from events.numbers import ZERO, percent, plain
from events.schemas.actions import Action
from events.schemas.market import ShareRecord

Floats = NDArray[np.float64]
_MARGIN = 0.999  # on a limit, so that rounding in floats hides no finding


def check_span(market: Market, span: Span) -> Iterator[Finding]:
    opening, currencies, prices = span.opening, span.currencies, _rough_prices(market, span)
    found = [
        *(Finding(opening.day, "decision", "", note) for note in opening.notes),
        *_moves(market, span, prices),
        *_carried_prices(market, span),
        *check_fx(market, span.rules, currencies, opening.previous, span.days),
        *_large_dividends(market, span, prices),
        *_share_jumps(market, span),
    ]
    for day, owed in span.dividends.items():
        found += check_fx(market, span.rules, {one.currency for one in owed} - currencies, span.day_before(day), [day])
    return (finding for finding in found if finding.day not in span.hidden or finding.check == "max_move")


def _rough_prices(market: Market, span: Span) -> Floats:
    """The members' opening prices, then a row for each day's close."""
    block = market.prices.block(span.members, [span.opening.previous, *span.days], span.opening.prices)
    prices = block.millionths / 1e6
    for cell, price in block.adjusted.items():
        prices[cell] = float(price)
    return prices


def _moves(market: Market, span: Span, prices: Floats) -> Iterator[Finding]:
    limit = span.rules.checks.max_move
    for row, column in np.argwhere(abs(prices[1:] / prices[:-1] - 1) > float(limit) * _MARGIN).tolist():
        day, security = span.days[row], span.members[column]
        before, after = opening_price(market, span, security, day), market.prices.price(security, day)
        own = (d for d in market.actions.dividends_due(span.day_before(day), day) if d.security == security)
        paid = sum((market.prices.cash_in(dividend, market.currency_of(security)) for dividend in own), ZERO)
        if after > before or after + paid < before * (1 - limit):
            yield from check_move(day, "max_move", security, before, after, limit)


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
            values = {id_: unit * span.index_shares[id_] for id_, unit in unit_values(market, due, day).items()}
            weight = sum((values[security] for security in missing), ZERO) / sum(values.values())
            yield from check_missing(day, missing, len(due), weight, span.rules.checks.max_missing)


def _large_dividends(market: Market, span: Span, prices: Floats) -> Iterator[Finding]:
    limit, period = span.rules.checks.max_dividend, (span.opening.previous, span.days[-1])
    shares = []
    for action in market.actions.dividends_due(*period) if set(span.rules.returns) != {"price"} else ():
        if action.security in span.index_shares:
            day = span.days[row := bisect_left(span.days, market.actions.applied_on(action))]
            largest = prices[row, bisect_left(span.members, action.security)] * float(limit) * _MARGIN
            if action.currency or float(action.amount or 0) > largest:
                shares.append((action.security, day, _dividend_yield(market, span, action, day)))
    for step in span.opening.steps:
        if step.cause.name == "special_dividend":
            move = step.moves[0]
            shares.append((move.security, span.days[0], 1 - move.price_after / move.price_before))
    for security, day, share in shares:
        if share > limit:
            message = f"The dividend of {security} is {percent(share)} of its price; the limit is {percent(limit)}"
            yield Finding(day, "max_dividend", security, message, holds=True)


def _dividend_yield(market: Market, span: Span, dividend: Action, day: dt.date) -> Decimal:
    security = dividend.security
    currency = market.currency_of(security)
    rate = market.fx.rate(dividend.currency or currency, currency, day, market.source_on(day), security)
    return (dividend.amount or ZERO) * rate / opening_price(market, span, security, day)


def _worth_a_look(records: Table[ShareRecord], actions: Table[Action], limit: float) -> Table[ShareRecord]:
    """All but the records that are plainly near the one before, with no action between."""
    found, last, own, acquired = (
        Table[ShareRecord](),
        dict[str, ShareRecord](),
        actions.by("security"),
        actions.by("other"),
    )
    for record in records:
        if record.shares:
            before, last[record.security] = last.get(record.security), record
            between = (
                table[record.security].between(before.date, record.date)
                for table in (own, acquired)
                if before and record.security in table
            )
            if not before or abs(record.shares / (before.shares or 1) - 1) > limit * _MARGIN or any(between):
                found.append(record)
    return found


def _share_jumps(market: Market, span: Span) -> Iterator[Finding]:
    limit, records = span.rules.checks.max_share_change, market.facts.rows(ShareRecord, market.since)
    actions = market.actions.capital_changes(min(market.since, records.days[0]) if records else market.since)
    looked: dict[Decimal, tuple[Table[Action], Table[ShareRecord]]] = records.view("jumps", dict)
    if (kept := looked.get(limit)) is None or kept[0] is not actions:
        kept = looked[limit] = actions, _worth_a_look(records, actions, float(limit))
    for record in kept[1].between(span.opening.previous, span.days[-1]):
        if record.shares and record.security in span.index_shares:
            expected = market.shares.before(record.security, Moment(record.date, END_OF_DAY))
            if expected and abs(record.shares / expected - 1) > limit:
                message = (
                    f"The share count of {record.security} goes from {plain(expected)} to {record.shares} "
                    f"with no action to explain it; the limit is {percent(limit)}"
                )
                day = span.days[bisect_left(span.days, record.date)]
                yield Finding(day, "max_share_change", record.security, message, holds=True)
