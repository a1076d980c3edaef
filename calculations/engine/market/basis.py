"""Terms that are stated for each share held the night before, put as they apply to a share on the ex-date."""

from dataclasses import dataclass, fields
from decimal import Decimal
from fractions import Fraction
from typing import Any

from calculations.engine.facts import Table
from events.numbers import EXACT, rounded
from events.schemas.actions import MULTIPLYING, REMOVALS, Action


@dataclass(frozen=True, kw_only=True)
class Converted(Action):
    original: Action

    @property
    def announced(self) -> Action:
        return self.original

    def in_words(self) -> str:
        return self.original.in_words()


def _ratio(action: Action) -> Fraction:
    return Fraction(action.new or 0, action.old or 1)


def _divided(action: Action, growth: Fraction) -> Converted:
    def per_share(value: Decimal | None) -> Decimal | None:
        return value and rounded(EXACT.divide(EXACT.multiply(value, growth.denominator), growth.numerator), 30)

    terms: dict[str, Any] = {field.name: getattr(action, field.name) for field in fields(Action)}
    terms["amount"] = per_share(action.amount)
    if action.new:
        terms["new"], terms["old"] = (_ratio(action) / growth).as_integer_ratio()
    if action.action in REMOVALS:  # any other price is that of a new share
        terms["price"] = per_share(action.price)
    return Converted(**terms, original=action)


def _of_one_day(actions: list[Action]) -> dict[str, Action]:
    """Bonuses of 3 and 2 for 10 make 1.5 shares of each, so cash of 15 for an old share is 10 for a new one."""
    converted: dict[str, Action] = {}
    growth = Fraction(1)
    for bonus in (action for action in actions if action.action == "bonus" and action.basis == "old"):
        converted[bonus.key()] = _divided(bonus, growth)
        growth += _ratio(bonus)
    for action in actions:
        if action.action == "split":
            growth *= _ratio(action)
        elif action.action == "bonus" and action.basis != "old":
            growth *= 1 + _ratio(action)
    for action in actions:
        if action.basis == "old" and action.action not in MULTIPLYING:
            converted[action.key()] = _divided(action, growth)
    return converted


def _convert(table: Table[Action]) -> Table[Action]:
    converted: dict[str, Action] = {}
    for day in {(action.security, action.ex_date) for action in table if action.basis == "old"}:
        converted |= _of_one_day(table.by("security", "ex_date")[day])
    return Table(converted.get(action.key(), action) for action in table) if converted else table


def as_traded(table: Table[Action]) -> Table[Action]:
    return table.view("as traded", lambda: _convert(table))
