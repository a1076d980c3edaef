"""What happens to holdings between one close and the next day's open."""

import datetime as dt
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from calculations.engine.market.market import Market
from calculations.engine.results import Cause
from calculations.engine.state import Holdings, kept
from events.numbers import ZERO
from events.schemas.actions import Action


class Move(NamedTuple):
    """One member before and after a step. `gain` is what the index makes or loses if it leaves at a stated price."""

    security: str
    shares_before: Decimal
    shares_after: Decimal
    price_before: Decimal
    price_after: Decimal
    gain: Decimal = ZERO

    @property
    def change(self) -> Decimal:
        """The change in market value that the divisor must absorb."""
        return self.shares_after * self.price_after - self.shares_before * self.price_before - self.gain


class Step(NamedTuple):
    cause: Cause
    moves: tuple[Move, ...]
    keeps_value: bool  # the divisor stays, to the last digit


class Rebalance(NamedTuple):
    """New index shares for all members at once, at the previous close."""

    cause: Cause
    index_shares: dict[str, Decimal]


@dataclass
class Opening:
    previous: dt.date
    day: dt.date
    rebalances: list[Rebalance] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)
    prices: dict[str, Decimal] = field(default_factory=dict)  # the adjusted previous prices
    notes: list[str] = field(default_factory=list)
    at_zero: list[Action] = field(default_factory=list)  # spin-offs whose child joins at no price
    successions: dict[str, Action] = field(default_factory=dict)  # by those whose price a successor takes over

    def trades_at_zero(self) -> bool:
        """Whether another step moves a child that joined at no price, or its parent, whose price still holds it."""
        unpriced = {id_ for action in self.at_zero for id_ in (action.security, action.other)}
        others = (step for step in self.steps if step.cause.name not in {"split", "bonus"}) if unpriced else ()
        moved = [move.security for step in others for move in step.moves if move.security in unpriced]
        return len(moved) > len(unpriced)

    def entrants(self, members: Mapping[str, Decimal]) -> set[str]:
        """Who joins these members at its market price: by a review, a decision, or as payment in a takeover."""
        reviewed = {id_ for cause, shares in self.rebalances if cause.review for id_ in shares.keys() - members.keys()}
        moves = (move for step in self.steps if step.cause.name in {"addition", "acquisition"} for move in step.moves)
        return reviewed | {move.security for move in moves if not move.shares_before}


class Book:
    """Holdings on their way through an opening, with each price as adjusted so far."""

    def __init__(
        self, market: Market, holdings: Holdings, priced_on: dt.date, scheme: str | None, prices_children: bool = True
    ) -> None:
        """Unless it `prices_children`, one that is spun off with no price joins at 0."""
        self.prices_children = prices_children
        self.market, self.holdings, self.priced_on, self.scheme = market, holdings, priced_on, scheme
        self.steps: list[Step] = []
        self.prices: dict[str, Decimal] = {}
        self.at_zero: list[Action] = []
        self.successions: dict[str, Action] = {}
        self._passed: dict[str, list[Action]] = {}
        self._opened_at: dict[str, Decimal] = {}
        self._owned = False

    def __contains__(self, security: str | None) -> bool:
        return security in self.holdings.index_shares

    def shares(self, security: str) -> Decimal:
        return self.holdings.index_shares.get(security, ZERO)

    def price(self, security: str) -> Decimal:
        if security not in self.prices:
            self.prices[security] = self.market.prices.price(security, self.priced_on)
        for action in self._passed.pop(security, ()):
            self.prices[security] = self.market.prices.after(action, self.prices[security])
        return self.prices[security]

    def pass_over(self, action: Action) -> None:
        """Note a non-member's action, in case it joins later in this opening."""
        self._passed.setdefault(action.security, []).append(action)

    def join_at(self, security: str, price: Decimal) -> None:
        self._passed.pop(security, None)
        self.prices[security] = price

    def editable(self) -> Holdings:
        if not self._owned:
            old = self.holdings
            self.holdings, self._owned = Holdings(dict(old.index_shares), dict(old.counts), dict(old.iwfs)), True
        return self.holdings

    def move(
        self, security: str, shares: Decimal, price: Decimal | None = None, leaves_at: Decimal | None = None
    ) -> Move:
        """Set a member's index shares (zero removes it) and, if given, its price."""
        holdings, before = self.editable(), self.price(security)
        # The return to the stated price is earned on what was held overnight, whatever changed the holding since.
        overnight = self._opened_at.setdefault(security, self.shares(security) * before)
        gain = ZERO if leaves_at is None or not before else overnight * (leaves_at / before - 1)
        move = Move(security, self.shares(security), shares and kept(shares), before, price or before, gain)
        self.prices[security] = move.price_after
        if shares:
            holdings.index_shares[security] = move.shares_after
        else:
            for column in (holdings.index_shares, holdings.counts, holdings.iwfs):
                column.pop(security, None)
        return move

    def note(self, cause: Cause, moves: Iterable[Move], keeps_value: bool = False) -> None:
        if moves := tuple(moves):
            self.steps.append(Step(cause, moves, keeps_value))
