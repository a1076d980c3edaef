"""What an index holds on a day, and what happened to it at the open."""

import datetime as dt
from dataclasses import dataclass, field, replace
from fractions import Fraction

from tests.model import reviews


@dataclass
class Holding:
    shares: Fraction
    count: Fraction | None  # the shares outstanding, and the float factor, that the index is using
    iwf: Fraction
    as_of: dt.date  # the shares already reflect the actions up to this date
    foreseen: tuple = ()  # share records that the review used before their dates


@dataclass
class Day:
    date: dt.date
    reviewed: dict = field(default_factory=dict)  # index shares after step 1
    held: dict = field(default_factory=dict)  # index shares after step 4
    opening: dict = field(default_factory=dict)  # the previous prices, adjusted
    losses: dict = field(default_factory=dict)  # from removals at a stated price, in the security's currency
    closed: dict = field(default_factory=dict)  # the previous prices, as they closed
    at_zero: dict = field(default_factory=dict)  # the index shares of children that joined at 0, and of their parents
    met: list = field(default_factory=list)  # each action of a member, with its treatment

    def leaves_at(self, security, price):
        """The stated price replaces the previous one in the market value before, on the terms of the day's actions."""
        overnight = self.reviewed[security] * self.closed[security] if security in self.reviewed else 0
        self.losses[security] = overnight * (1 - price / self.opening[security])

    def succession_of(self, security):
        """The action by which another line took a member's place, if any. One that was a member takes no place."""
        return next((a for a, treatment in self.met if a.security == security and treatment == "succeed"), None)


def sub_index_days(market, rules, parent_days):
    """The parent's days, with only what passes the screens."""
    days = []
    for day in (day for day in parent_days if day.date >= rules["base"]["date"]):

        def passing(values, date):
            return {s: value for s, value in values.items() if reviews.passes(market, rules, s, date)}

        previous = days[-1].date if days else day.date
        parts = {"reviewed": passing(day.reviewed, previous), "losses": passing(day.losses, previous)}
        held, opening = passing(day.held, day.date), dict(day.opening)
        for action, treatment in day.met:
            is_at_zero = treatment == "add_child" and action in market.unpriced and not opening[action.other]
            if is_at_zero and (action.security in parts["reviewed"]) != (action.other in held):
                # The rules make no exception, but with only one of the two the level would move by itself.
                opening[action.security] = market.adjusted(opening[action.security], action)
                opening[action.other] = action.price
        days.append(replace(day, held=held, opening=opening, **parts))
    return days
