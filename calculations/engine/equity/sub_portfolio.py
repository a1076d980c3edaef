"""A sub-index: those of its parent's index shares that pass its screens.

It opens on each of the parent's days, so that it never misses a change, and publishes those on its own calendar.
"""

import datetime as dt
from collections.abc import Callable, Collection
from dataclasses import replace
from decimal import Decimal

from calculations.engine.equity.opening import Move, Opening, Rebalance, Step
from calculations.engine.equity.own_portfolio import OwnPortfolio, new_version
from calculations.engine.equity.portfolio import Portfolio
from calculations.engine.errors import CalculationError
from calculations.engine.figures.measures import Measures
from calculations.engine.market.market import Market
from calculations.engine.results import Cause
from calculations.engine.reviews.screens import passing, screened, why_none
from calculations.engine.state import Composition, Holdings
from events.numbers import ZERO
from events.schemas.market import Attribute, Security
from indices.methodology.equity import Equity
from indices.methodology.phrases import DAY


class SubPortfolio(Portfolio):
    def __init__(self, market: Market, portfolio_of: Callable[[str], Portfolio]) -> None:
        super().__init__(market)
        self._code = self.versions.first.parent or ""
        self._parent = portfolio_of(self._code)
        # Actions apply when the parent applies them, and adjust prices at its rates.
        market.actions, market.prices = self._parent.market.actions, self._parent.market.prices

    def _passing(self, securities: Collection[str], members: Collection[str], day: dt.date) -> set[str]:
        rules = self.versions.on(day)
        measures, screens = Measures(self.market, day, rules.figures), rules.selection.screens
        return set(passing(measures, screens, list(securities), members))

    def _composed(self, parent: Composition, members: Collection[str]) -> Composition:
        shares = {id_: number for id_, number in parent.holdings.index_shares.items() if id_ in members}
        if not shares:
            rules = self.versions.on(parent.day)
            measures = Measures(self.market, parent.day, rules.figures)
            why = why_none(measures, screened(measures, rules.selection.screens, list(parent.holdings.index_shares)))
            raise CalculationError(
                f"No member of {self._code} passes the screens of {self.market.code} on {parent.day}. {why}"
            )
        return Composition(parent.day, Holdings(shares), parent.day, followed={self._code: parent})

    def start(self) -> Composition:
        day = self.versions.first.start
        parent = self._parent.advanced(None, day)
        if parent.day != day:
            raise CalculationError(f"{self.market.code} starts on {day}, when its parent {self._code} has no level.")
        return self._checked_start(self._composed(parent, self._passing(parent.holdings.index_shares, (), day)))

    def scheme_on(self, day: dt.date) -> str | None:
        return self._parent.scheme_on(day)

    def runs_on(self, composition: Composition, day: dt.date) -> bool:
        return self._parent.runs_on(composition.followed[self._code], day)

    def close(self, composition: Composition, day: dt.date) -> Composition:
        parent = self._parent.close(composition.followed[self._code], day)
        return replace(composition, day=day, followed={self._code: parent})

    def _next_description(self, after: dt.date) -> dt.date:
        """The next date on which a security may be classified anew, or the screens change."""
        facts, since = self.market.facts, self.market.since
        versions = (date for date in self.versions.dates if date > after)
        return min(facts.rows(Attribute, since).next_day(after), facts.rows(Security).next_day(after), *versions)

    def opened(self, composition: Composition, day: dt.date, prices_children: bool) -> tuple[Composition, Opening]:
        before, members = composition.followed[self._code], set(composition.holdings.index_shares)
        parent, whole = self._parent.opened(before, day, True) if prices_children else self._parent.open(before, day)
        if not whole.rebalances and not whole.steps and self._next_description(composition.day) > day:
            return replace(composition, day=day, followed={self._code: parent}), Opening(composition.day, day)
        succeeded = (step.cause.security for step in whole.steps if step.cause.name == "succession")
        successors = {self.market.actions.successor(id_, day) for id_ in succeeded if id_ in members}
        seen = {id_ for rebalance in whole.rebalances for id_ in rebalance.index_shares}
        seen |= {move.security for step in whole.steps for move in step.moves}
        joiners = self._passing(seen - before.holdings.index_shares.keys(), successors, day)
        inside = members | joiners
        at_zero = [action for action in whole.at_zero if action.security in inside or action.other in inside]
        if any(not {action.security, action.other} <= inside for action in at_zero):
            return self.opened(composition, day, prices_children=True)  # a child is free only beside its parent
        opening = Opening(
            composition.day, day, prices=dict(whole.prices), at_zero=at_zero, successions=whole.successions
        )
        if self.versions.on(day) is not self.versions.on(composition.day):
            opening.rebalances.append(Rebalance(new_version(self, day), composition.holdings.index_shares))
        for cause, shares in whole.rebalances:
            opening.rebalances.append(Rebalance(cause, {id_: n for id_, n in shares.items() if id_ in inside}))
        for cause, moves, keeps_value in whole.steps:
            if own := tuple(move for move in moves if move.security in inside):
                opening.steps.append(Step(cause, own, keeps_value and own == moves))
        held = parent.holdings.index_shares
        rescreens = whole.rebalances or self._next_description(composition.day) <= day
        passing = self._passing(held, members | successors, day) if rescreens else inside & held.keys()
        reclassified = passing ^ (inside & held.keys())
        if any({action.security, action.other} & reclassified for action in whole.at_zero):
            return self.opened(composition, day, prices_children=True)
        for security in sorted(reclassified):
            opening.steps.append(self._reclassified(security, held[security], security in passing, opening))
        return self._composed(parent, passing), opening

    def _reclassified(self, security: str, shares: Decimal, joins: bool, opening: Opening) -> Step:
        price = opening.prices.get(security) or self.market.prices.price(security, opening.previous)
        changed = self.market.facts.rows(Attribute, self.market.since).between(opening.previous, opening.day)
        events = tuple({row.position for row in changed if row.security == security})
        words = f"{security} {'now passes' if joins else 'no longer passes'} the screens"
        move = Move(security, ZERO if joins else shares, shares if joins else ZERO, price, price)
        return Step(Cause("addition" if joins else "removal", words, events, security), (move,), False)

    def next_change(self, composition: Composition, horizon: dt.date) -> dt.date:
        horizon = min(horizon, self._next_description(composition.day) - DAY)
        return self._parent.next_change(composition.followed[self._code], horizon)

    def incoming(self, composition: Composition, day: dt.date) -> list[str]:
        return self._parent.incoming(composition.followed[self._code], day)

    def pro_forma(self, composition: Composition) -> tuple[str, dict[str, Decimal]] | None:
        found = self._parent.pro_forma(composition.followed[self._code])
        if found is None:
            return None
        passing = self._passing(found[1], composition.holdings.index_shares, composition.day)
        return found[0], {security: shares for security, shares in found[1].items() if security in passing}


def portfolio_in(market: Market) -> Portfolio:
    def portfolio_of(code: str) -> Portfolio:
        return portfolio_in(Market(market.facts, code, market.resumed_at))

    rules = market.versions.first
    is_sub_index = isinstance(rules, Equity) and rules.parent
    return SubPortfolio(market, portfolio_of) if is_sub_index else OwnPortfolio(market, portfolio_of)
