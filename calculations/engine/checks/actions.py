"""Checks on corporate actions."""

import datetime as dt
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise

import numpy as np

from calculations.engine.checks.findings import About, Finding, figure
from calculations.engine.checks.scope import MARGIN, Scope
from calculations.engine.errors import NotYetKnown
from calculations.engine.facts import Table
from calculations.engine.market.adjustments import PRICE_AFTER, Ratio
from events.numbers import percent
from events.schemas.actions import Action
from indices.methodology.phrases import DAY

_REPEATED_SPLIT = 31 * DAY  # vendors date one split by its ex-date, record date or pay date
_FAR_BETTER = 3
_DEAREST_OFFER = 3  # times the target's price


def _about(action: Action) -> About:
    return About("actions", action.ex_date, (action.security,))


def _dividends_above(share: Decimal, scope: Scope) -> dict[tuple[dt.date, str], list[Action]]:
    """Those that may be above this share of the price."""
    least = float(share) * MARGIN
    return {key: scope.dividends[key] for key, rough in scope.rough_yields.items() if rough > least}


def _too_large(scope: Scope, day: dt.date, dividends: list[Action], price: Decimal | None) -> Iterator[Finding]:
    security, limit = dividends[0].security, scope.limits.max_dividend
    if price and (share := scope.cash(dividends) / price) > limit:
        message = f"The dividend of {security} is {percent(share)} of its price; the limit is {percent(limit)}"
        terms = tuple(map(Action.in_words, dividends))
        yield Finding(day, "max_dividend", security, message, holds=True, inputs=terms, about=_about(dividends[0]))


def large_dividends(scope: Scope) -> Iterator[Finding]:
    for (day, security), own in _dividends_above(scope.limits.max_dividend, scope).items():
        yield from _too_large(scope, day, own, scope.opening_price(security, day))
    for (day, security), own in scope.capital_changes.items():
        if specials := [action for action in own if action.action == "special_dividend"]:
            yield from _too_large(scope, day, specials, scope.price_after(own[: own.index(specials[0])], security, day))


def _terms(scope: Scope, action: Action) -> tuple[object, ...]:
    action = action.announced
    ratio = Decimal(action.new) / action.old if action.new and action.old else None
    currency = action.currency or scope.market.currency_of(action.security)
    return ratio, action.amount, action.price, currency, action.other


def _are_twins(scope: Scope, one: Action, other: Action) -> bool:
    def is_near() -> bool:
        return abs(int(np.busday_count(one.ex_date, other.ex_date))) <= scope.limits.twin_days

    is_same = _terms(scope, one) == _terms(scope, other)
    return (is_same or is_near()) if one.action == "split" else (is_same and is_near())


def _neighbours(table: Table[Action], window: dt.timedelta) -> dict[tuple[str, str, dt.date], list[Action]]:
    """By security, kind and ex-date, those of that security and kind within the window, if there are several."""
    found = {}
    for (security, kind), own in table.by("security", "action").items():
        for day in {day for pair in pairwise(own.days) if pair[1] - pair[0] <= window for day in pair}:
            found[security, kind, day] = own.between(day - window - DAY, day + window)
    return found


def _twins_within(window: dt.timedelta, scope: Scope, dated: list[tuple[dt.date, Action]]) -> Iterator[Finding]:
    if not dated:
        return
    table = scope.market.actions.all(min(scope.market.since, min(one.ex_date for _, one in dated) - window))
    neighbours = table.view(("neighbours", window), lambda: _neighbours(table, window))
    for day, action in dated:
        for other in neighbours.get((action.security, action.action, action.ex_date), ()):
            if other is not action and _are_twins(scope, action, other) and other.key() != action.key():
                first, second = sorted((action, other), key=lambda one: (one.ex_date, one.key()))
                message = (
                    f"The {action.action.replace('_', ' ')} of {action.security} on {second.ex_date} "
                    f"({second.in_words()}) looks like a twin of the one on {first.ex_date}. "
                    "If they are one action, withdraw the other"
                )
                yield Finding(
                    day, "twin_action", action.security, message, holds=True, is_dated=True, about=_about(second)
                )


def twins(scope: Scope) -> Iterator[Finding]:
    """One action under two ids, or left behind when its ex-date moved. Either of the two may be the wrong one."""
    groups = [scope.capital_changes, scope.dividends] if scope.uses.dividends else [scope.capital_changes]
    dated = [
        (day, action)
        for group in groups
        for (day, _), own in group.items()
        for action in own
        if action.amount or action.action in PRICE_AFTER  # to be delisted or suspended twice does no harm
    ]
    usual = (scope.limits.twin_days * 7 // 5 + 3) * DAY
    yield from _twins_within(_REPEATED_SPLIT, scope, [(day, one) for day, one in dated if one.action == "split"])
    yield from _twins_within(usual, scope, [(day, one) for day, one in dated if one.action != "split"])


def _other_readings(scope: Scope, day: dt.date, security: str, paid: Decimal) -> Iterator[tuple[str, Decimal]]:
    """The price that the day would be expected to close at, had one action been keyed wrongly."""
    own = scope.capital_changes.get((day, security), [])
    if paid and (price := scope.price_after(own, security, day)):
        yield "without its dividend", price
    for action in own:
        name = action.action.replace("_", " ")
        readings = {f"without its {name}": [other for other in own if other is not action]}
        if action.new:
            turned = replace(action, new=action.old, old=action.new)
            readings[f"with the ratio of its {name} turned round"] = [turned if o is action else o for o in own]
        for words, actions in readings.items():
            if price := scope.price_after(actions, security, day):
                yield words, price - paid


def ex_date_closes(scope: Scope) -> Iterator[Finding]:
    """A close of 101 after one of 100 says that the 5 for 4 split, which would give 80, did not happen that day."""
    limit = scope.limits.max_ex_date_gap
    for day, security in sorted({*scope.capital_changes, *_dividends_above(limit / 2, scope)}):
        own, close = scope.capital_changes.get((day, security), []), scope.close(security, day)
        opening = scope.price_after(own, security, day)
        if not close or not opening or any(action.ex_date > day for action in own):  # brought forward by the committee
            continue
        paid = scope.cash(scope.dividends.get((day, security), ()))
        miss = abs(close - (opening - paid))
        others = sorted((abs(close - price), words) for words, price in _other_readings(scope, day, security, paid))
        if miss > limit * opening and others and others[0][0] * _FAR_BETTER < miss:
            message = (
                f"{security} closed at {figure(close)} on its ex-date, where {figure(opening - paid)} was expected. "
                f"That fits far better {others[0][1]}"
            )
            about = _about((own or scope.dividends[day, security])[0])
            yield Finding(day, "max_ex_date_gap", security, message, holds=True, about=about)


def _share_offer(scope: Scope, day: dt.date, action: Action) -> Iterator[str]:
    market, other, (new, old) = scope.market, action.other or "", Ratio.of(action)
    eve, changes = scope.day_before(day), market.actions.due(scope.day_before(day), day)
    own = [one for one in changes if one.security == action.security]
    price, close = scope.price_after(own, action.security, day), scope.close(other, day)
    if not price or not close:
        return
    with suppress(NotYetKnown):
        expected = price * old / new * market.fx_to_first(action.security, eve) / market.fx_to_first(other, eve)
        miss, turned = abs(close - expected), expected * new**2 / old**2
        is_turned = miss > scope.limits.max_ex_date_gap * expected and abs(close - turned) * _FAR_BETTER < miss
        if (action.action == "succession" and is_turned) or close > expected * _DEAREST_OFFER:
            yield (
                f"{other} closed at {figure(close)}, where the terms for {action.security} ({action.in_words()}) "
                f"give {figure(expected)}"
            )


def exchange_ratios(scope: Scope) -> Iterator[Finding]:
    """The shares that replace a security should be worth about what it was."""
    for action in scope.market.actions.due(scope.previous, scope.days[-1]):
        is_exchange = action.action in {"acquisition", "succession"} and action.new
        if is_exchange and scope.column(action.other or "") is not None:
            day = scope.day_of(scope.market.actions.applied_on(action))
            for message in _share_offer(scope, day, action):
                yield Finding(day, "max_ex_date_gap", action.security, message, holds=True, about=_about(action))
