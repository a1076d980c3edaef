"""Returns, volatility and yield, each in a security's own currency."""

import datetime as dt
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from calculations.engine.facts import ALWAYS
from calculations.engine.figures.sizes import Numbers
from calculations.engine.market.adjustments import PRICE_AFTER, Ratio, shares_after
from calculations.engine.market.calendars import next_open
from calculations.engine.market.market import RECENT, Market
from events.numbers import ONE, ZERO, rounded
from events.schemas.actions import MULTIPLYING, Action
from events.schemas.packing import Ints
from events.schemas.prices import NO_CLOSE
from indices.methodology.phrases import DAY, add_months

SESSIONS_A_YEAR = 252
_VOLATILITY_PLACES = 13


class _Prices(NamedTuple):
    """The latest closes, a row for each session. A day's growth is close ÷ the close before × any factor."""

    closes: Ints
    factors: dict[int, dict[int, Decimal]]  # by column, then row


class History:
    def __init__(self, market: Market, day: dt.date) -> None:
        self._market, self._day = market, day
        self.notes: dict[str, str] = {}  # by security, for the review's report

    def _by_exchange(self, securities: Sequence[str]) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for security, exchange in zip(securities, self._market.exchanges_of(securities, self._day), strict=True):
            found.setdefault(exchange, []).append(security)
        return found

    def _sessions_to(self, exchange: str, day: dt.date, count: int) -> list[dt.date]:
        sessions = [day + DAY]
        for _ in range(count):
            sessions.append(next_open(sessions[-1], lambda date: self._market.calendars.is_open(exchange, date), -DAY))
        return sessions[:0:-1]

    def _factors(self, security: str, sessions: Sequence[dt.date]) -> Iterator[tuple[int, Decimal]]:
        """For each first close after some actions: the one before ÷ that one as adjusted. A 2 for 1 split gives 2."""
        prices, actions = self._market.prices, self._market.actions
        last = prices.last_close(security, sessions[0])
        if last is None:
            return
        waiting = [one for one in actions.since_close(security, last.date, sessions[-1]) if one.action in PRICE_AFTER]
        while waiting and (traded := prices.first_close(security, waiting[0].ex_date, sessions[-1])):
            row = bisect_left(sessions, traded)
            before, now = (prices.last_close(security, day) or last for day in sessions[row - 1 : row + 1])
            adjusted = before.close
            for action in (action for action in waiting if action.ex_date <= now.date):
                adjusted = prices.after(action, adjusted)
            waiting = [action for action in waiting if action.ex_date > now.date]
            yield row, before.close / adjusted

    def _inherited(self, succession: Action, sessions: Sequence[dt.date], own: Ints) -> tuple[Ints, dict[int, Decimal]]:
        """A successor's closes, after those of its predecessor."""
        prices, successor = self._market.prices, succession.other or ""
        first = max(bisect_left(sessions, succession.ex_date), int((own == NO_CLOSE).sum()))
        earlier = self._prices([succession.security], sessions[:first])
        factors = earlier.factors.get(0, {})
        if first < len(sessions) and (last := prices.last_close(succession.security, sessions[first - 1])):
            ends_at = last.close  # it may have traded since, on a day that is no session of its successor
            for action in self._market.actions.since_close(succession.security, last.date, succession.ex_date):
                ends_at = prices.after(action, ends_at)
            opens_at = prices.of_successor(succession, ends_at)
            for action in self._market.actions.since_close(successor, succession.ex_date - DAY, sessions[first]):
                opens_at = prices.after(action, opens_at)
            factors[first] = last.close / opens_at
            factors |= {first + row: factor for row, factor in self._factors(successor, sessions[first:])}
        return np.concatenate((earlier.closes[:, 0], own[first:])), factors

    def _prices(self, securities: Sequence[str], sessions: Sequence[dt.date]) -> _Prices:
        market, factors = self._market, {}
        for since in (sessions[0] - RECENT, ALWAYS):
            closes = market.facts.closes(since)
            latest = closes.latest[[closes.row_at(day) for day in sessions]].take(closes.columns(securities), axis=1)
            if latest[0].all():
                break
        with_actions = market.actions.capital_changes(ALWAYS).by("security")
        for column, security in enumerate(securities):
            if not latest[0, column] and (succession := market.actions.succession_to(security, self._day)):
                latest[:, column], factors[column] = self._inherited(succession, sessions, latest[:, column])
            elif security in with_actions:
                factors[column] = dict(self._factors(security, sessions))
        return _Prices(latest, factors)

    def price_return(self, securities: Sequence[str], months: int, skip: int = 0) -> Numbers:
        """Daily returns compound to the last close ÷ the first × the factors between, which is exact."""
        start, end, found = add_months(self._day, -months - skip), add_months(self._day, -skip), {}
        for exchange, listed in self._by_exchange(securities).items():
            sessions = [*self._sessions_to(exchange, start, 1), *self._market.calendars.sessions(exchange, start, end)]
            closes, factors = self._prices(listed, sessions)
            for column, (first, last) in enumerate(zip(closes[0].tolist(), closes[-1].tolist(), strict=True)):
                if first:
                    growth = Decimal(last) / first
                    for factor in factors.get(column, {}).values():
                        growth *= factor
                    found[listed[column]] = growth - 1
        return [found.get(security) for security in securities]

    def volatility(self, securities: Sequence[str], count: int) -> Numbers:
        """In floats, by operations that IEEE 754 defines to the last bit and in a fixed order: so on any machine."""
        found = {}
        for exchange, listed in self._by_exchange(securities).items():
            closes, factors = self._prices(listed, self._sessions_to(exchange, self._day, count + 1))
            growth = closes[1:] / np.maximum(closes[:-1], 1)
            for column, own in factors.items():
                for row, factor in own.items():
                    growth[row - 1, column] *= float(factor)
            deviations = growth - sum(growth) / count  # Python's sum adds row by row; numpy's order may vary
            yearly = np.sqrt(sum(deviations * deviations) / (count - 1) * SESSIONS_A_YEAR)
            for security, first, value in zip(listed, closes[0].tolist(), yearly.tolist(), strict=True):
                if first:
                    found[security] = rounded(Decimal(value), _VOLATILITY_PLACES)
        return [found.get(security) for security in securities]

    def _per_share_now(self, dividend: Action, security: str, successions: Sequence[Action]) -> Decimal:
        market, day, amount = self._market, dividend.ex_date, dividend.amount or ZERO
        paid_in, wanted = dividend.currency or market.currencies[dividend.security], market.currencies[security]
        if paid_in != wanted:
            amount *= market.fx.rate(paid_in, wanted, day, market.source_on(day), f"the yield of {security}")
        changes, listing = market.actions.capital_changes(ALWAYS).by("security"), dividend.security
        while listing in changes:
            following = None
            for action in changes[listing].between(ALWAYS, self._day):
                if action in successions:
                    new, old = Ratio.of(action)
                    amount, following = amount * old / new, action.other
                elif action.ex_date > day and action.action in MULTIPLYING:
                    amount /= shares_after(ONE, action)
                elif action.ex_date > day and action.action == "spin_off":
                    self.notes[security] = f"its yield has dividends from before its spin-off of {action.ex_date}"
            listing = following if following and listing != security else ""
        return amount

    def dividend_yield(self, securities: Sequence[str], months: int) -> Numbers:
        """Of live securities."""
        market, after = self._market, add_months(self._day, -months)
        paid: dict[str, list[Action]] = {}
        for action in market.actions.all(min(after, market.since)).between(after, self._day):
            if action.action == "dividend":
                paid.setdefault(action.security, []).append(action)
        found, successors = [], market.actions.successors()
        for security, price in zip(securities, market.prices.on(securities, self._day), strict=True):
            successions = market.actions.predecessors(security, self._day) if security in successors else []
            is_new_line = not successions or not market.prices.last_close(security, successions[0].ex_date - RECENT)
            listings = {security, *(one.security for one in successions if is_new_line)}
            own = (dividend for listing in sorted(listings) for dividend in paid.get(listing, ()))
            found.append(sum((self._per_share_now(one, security, successions) for one in own), ZERO) / price)
        return found
