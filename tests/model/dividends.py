"""The dividends that an index earns, and when they count."""

from fractions import Fraction
from itertools import pairwise

from tests.model.market import DAY
from tests.model.terms import ratio, share_ratio


def per_share(market, dividend, due):
    """The amount for each share that is held once the actions that are `due` at the same open have applied."""
    amount, security = dividend.amount, dividend.security
    for action in (action for action in due if action.security == security):
        if action.ex_date > dividend.ex_date:  # the amount is per share as it traded on its own ex-date
            amount /= market.count_after(security, Fraction(1), action)
        elif action.ex_date == dividend.ex_date and action.action == "rights":
            price = market.price(security, action.ex_date - DAY, action)
            if dividend.action == "dividend":  # a special one is out of the price already
                price -= market.converted(dividend, dividend.amount)
            if market.converted(action, action.price) < price:
                amount /= share_ratio(action)
    return amount


def out_of_the_price(market, dividend, days):
    """The date from which the index no longer values a dividend as part of the price. None if there is none."""
    security = dividend.security
    if not market.is_suspended(security, dividend.ex_date):
        return dividend.ex_date
    for day in (day for day in days if day.date >= dividend.ex_date):
        if succession := day.succession_of(security):
            security = succession.other
        if security not in day.held:
            return day.date if security in day.losses else None
        if any(dividend.ex_date <= close.date <= day.date for close in market.closes.get(security, [])):
            return day.date
    return None


def entitled(day, security):
    """The index shares that earn a security's dividend, even if a successor has replaced them at the same open."""
    if succession := day.succession_of(security):
        return day.held.get(succession.other, 0) / ratio(succession)
    return day.held.get(security, 0)


def dividends(market, rules, days):
    """Each dividend that the index earns: the first date on which it may count, its currency, gross and net."""
    policy = rules.get("dividends", {})

    def tax(action):
        return market.tax(action.security, action.ex_date, policy.get("tax_table"))

    def currency(action):
        return action.currency or market.currency(action.security)

    for previous, day in pairwise(days):
        due = [action for action in market.actions if previous.date < action.ex_date <= day.date]
        for action in due:
            if not (shares := entitled(day, action.security)):
                continue
            if action.action == "special_dividend" and policy.get("tax_special"):
                yield action.ex_date, currency(action), 0, -tax(action) * shares * per_share(market, action, due)
            elif action.action == "dividend" and (date := out_of_the_price(market, action, days)):
                gross = shares * per_share(market, action, due)
                if market.securities[action.security].country in policy.get("pay_date_countries", []):
                    date = max(date, action.pay_date)
                yield date, currency(action), gross, gross * (1 - tax(action))
