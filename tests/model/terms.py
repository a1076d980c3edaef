"""From the terms of a notice to terms for each share as it trades on the ex-date."""

from fractions import Fraction
from math import prod


def ratio(action):
    return Fraction(action.new) / action.old


def share_ratio(action):
    """Shares after for each share before, if the action takes place."""
    if action.action == "split":
        return ratio(action)
    return 1 + ratio(action) if action.action in ("bonus", "rights") else Fraction(1)


def as_traded(action, actions):
    """The same action on `basis: new`. It keeps its `basis`, as a note of how it was announced."""
    if action.basis != "old" or action.action == "split":
        return action
    same_day = [other for other in actions if other[:2] == action[:2]]
    added_up = [other for other in same_day if (other.action, other.basis) == ("bonus", "old")]
    if action.action == "bonus":
        return action._replace(old=action.old * (1 + sum(map(ratio, added_up[: added_up.index(action)]))))
    compounded = [other for other in same_day if other.action in ("split", "bonus") and other not in added_up]
    growth = (1 + sum(map(ratio, added_up))) * prod(map(share_ratio, compounded), start=Fraction(1))
    return action._replace(amount=action.amount and action.amount / growth, old=action.old and action.old * growth)
