"""What each corporate action does to a price and to a count of shares."""

from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple

from events.numbers import ZERO
from events.schemas.actions import Action


class Ratio(NamedTuple):
    new: int
    old: int

    @classmethod
    def of(cls, action: Action) -> "Ratio":
        return cls(action.new or 1, action.old or 1)


def split_price(close: Decimal, cash: Decimal, ratio: Ratio) -> Decimal:
    """2 for 1, after a close of 100, gives 50."""
    return close * ratio.old / ratio.new


def bonus_price(close: Decimal, cash: Decimal, ratio: Ratio) -> Decimal:
    """1 more for each 4, after a close of 100, gives 80."""
    return close * ratio.old / (ratio.old + ratio.new)


def ex_dividend_price(close: Decimal, amount: Decimal, ratio: Ratio) -> Decimal:
    return close - amount


def ex_spin_off_price(close: Decimal, child: Decimal, ratio: Ratio) -> Decimal:
    """1 share worth 40 for each 2, after a close of 100, gives 80."""
    return close - child * ratio.new / ratio.old


def ex_rights_price(close: Decimal, offer: Decimal, ratio: Ratio) -> Decimal:
    """1 new for 4 at 40, after a close of 50, gives 48. Nobody takes up an offer at or above the close."""
    return (close * ratio.old + offer * ratio.new) / (ratio.old + ratio.new) if offer < close else close


PRICE_AFTER: dict[str, Callable[[Decimal, Decimal, Ratio], Decimal]] = {
    "split": split_price,
    "bonus": bonus_price,
    "special_dividend": ex_dividend_price,
    "spin_off": ex_spin_off_price,
    "rights": ex_rights_price,
}


def cash_term(action: Action) -> Decimal:
    """The action's one sum of money, in the action's currency."""
    return (action.amount if action.action.endswith("dividend") else action.price) or ZERO


def shares_after(shares: Decimal, action: Action) -> Decimal:
    """A holding after a split, a bonus, or rights that are taken up."""
    new, old = Ratio.of(action)
    return shares * (new if action.action == "split" else old + new) / old
