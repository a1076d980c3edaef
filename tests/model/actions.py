"""What a corporate action does to an index's live and frozen shares, and to the prices that it opens at."""

from dataclasses import replace
from fractions import Fraction

from tests.model.days import Holding
from tests.model.market import DAY, ENDINGS
from tests.model.terms import ratio, share_ratio


def holding_it(index, security, action):
    return [basket for basket in index.baskets() if security in basket and basket[security].as_of < action.ex_date]


def apply(index, action, treatment, day, at_zero):
    """`at_zero` says whether a spun-off child with no price may join at 0."""
    if action.action == "succession":
        treatment = "keep_shares" if action.other in index.live else "succeed"
    if action.security in index.live:
        day.met.append((action, treatment))
    if action.action in ENDINGS:
        end(index, action, treatment, day)
    elif day.opening[action.security] is not None:
        adjust(index, action, treatment, day, at_zero)


def end(index, action, treatment, day):
    market, security, other = index.market, action.security, action.other
    if treatment == "issue_shares" and action.new:
        for holding in (basket[other] for basket in holding_it(index, other, action)):
            index.rescale(holding, count=holding.count * market.growth(action))
    elif treatment in ("keep_shares", "succeed") and action.new:
        if treatment == "succeed":
            day.opening[other] = market.inherited(action, day.opening[security])
        for basket in holding_it(index, security, action):
            receive(index, basket, action)
    if action.action == "succession":
        for review in index.reviews:
            if review.selected and security in review.selected:
                review.selected.add(other)
    if security in index.live and action.price is not None:
        day.leaves_at(security, market.converted(action, action.price))
    index.remove(security)


def receive(index, basket, action):
    held, other = basket[action.security], action.other
    if other in basket:  # the rules leave this out, but its next record would bring in the same shares again
        basket[other].count += index.market.outstanding(action.security, action.ex_date - DAY, action) * ratio(action)
    elif action.action == "succession":
        basket[other] = replace(held, shares=Fraction(0), count=held.count * ratio(action))
    else:
        basket[other] = replace(index.holding(other, Fraction(0), action.ex_date), as_of=held.as_of)
    basket[other].shares = 1 if index.scheme == "price" else basket[other].shares + held.shares * ratio(action)


def adjust(index, action, treatment, day, at_zero):
    market, security, price = index.market, action.security, day.opening[action.security]
    if treatment == "add_child" and action in market.unpriced and at_zero:
        action = action._replace(price=Fraction(0))
    adjusted = day.opening[security] = market.adjusted(price, action)
    if action.action == "spin_off":
        joins = treatment == "add_child" and security in index.live
        if joins or day.opening[action.other] is None:
            day.opening[action.other] = market.converted(action, action.price, action.other)
    if action.action == "rights" and adjusted == price:
        return
    for basket in holding_it(index, security, action):
        holding = basket[security]
        if treatment == "add_child":
            shares = 1 if index.scheme == "price" else holding.shares * ratio(action)
            basket[action.other] = Holding(shares, holding.count * ratio(action), holding.iwf, holding.as_of)
            if basket is index.live and not action.price:
                day.at_zero |= {security: holding.shares, action.other: shares}
        elif treatment != "drop_value" and index.scheme != "price":
            holding.shares *= price / adjusted if treatment == "keep_weight" else share_ratio(action)
            holding.count *= share_ratio(action)
