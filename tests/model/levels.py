"""Divisors, dividends and levels, from what an index holds each day."""

from fractions import Fraction
from itertools import pairwise

from tests.model.days import sub_index_days
from tests.model.dividends import dividends
from tests.model.holdings import Index, is_calculated, source_of
from tests.model.market import Market


def series(market, rules, days, dates, currency):
    """The price, total and net levels of each day in one currency, from 1. Dividends count only on `dates`."""

    def rate(base, date):
        return market.rate(base, currency, date, source_of(rules, currency))

    def value(shares, date, prices=None):
        return sum(
            n * (prices[s] if prices else market.price(s, date)) * rate(market.currency(s), date)
            for s, n in shares.items()
        )

    earned = list(dividends(market, rules, days))
    at_open = rules.get("dividends", {}).get("reinvest") == "open"
    divisor = value(days[0].held, days[0].date)
    levels = {days[0].date: dict.fromkeys(("price", "total", "net"), Fraction(1))}
    for previous, day in pairwise(days):
        eve = previous.date
        reviewed = value(day.reviewed, eve)
        divisor *= reviewed / value(previous.held, eve)
        lost = sum(loss * rate(market.currency(s), eve) for s, loss in day.losses.items())
        opened = value(day.held, eve, day.opening)
        divisor *= opened / (reviewed - lost)
        level, last = value(day.held, day.date) / divisor, levels[eve]
        levels[day.date] = {"price": level}
        due = [row for row in earned if next((date for date in dates if date >= row[0]), None) == day.date]
        for name, column in (("total", 2), ("net", 3)):
            paid = sum((row[column] * rate(row[1], eve if at_open else day.date) for row in due), Fraction(0))
            with_income = level * opened / (opened - paid) if at_open else level + paid / divisor
            levels[day.date][name] = last[name] * with_income / last["price"]
    return levels


def base_value(market, rules, first, currency, name):
    """A stated divisor is that of the first currency; the others start at the same level."""
    values = rules["base"].get("values", {})
    if own := values.get(f"{currency}/{name}") or values.get(f"{currency}/price"):
        return own
    if "value" in rules["base"]:
        return rules["base"]["value"]
    return (
        sum(n * market.price_in(rules["currencies"][0], s, first.date) for s, n in first.held.items())
        / (rules["base"]["divisor"])
    )


def run(history):
    """Each index that holds shares of its own, by code."""
    indices = {}
    for rules in (rules for rules in history.indices if "parent" not in rules):
        universe = rules.get("selection", {}).get("universe", {}).get("members_of")
        indices[rules["code"]] = Index(history, rules, indices.get(universe))
    return indices


def published(history):
    """{code: {(date, currency, return): level}}"""
    indices, result = run(history), {}
    for rules in history.indices:
        market, base = Market(history, source_of(rules)), rules["base"]
        days = indices[rules.get("parent", rules["code"])].days
        dates = [day.date for day in days]
        if "parent" in rules:
            days = sub_index_days(market, rules, days)
            dates = [days[0].date]
            dates += [day.date for day in days[1:] if is_calculated(market, rules, day.held, day.date)]
        result[rules["code"]] = rows = {}
        for currency in rules["currencies"]:
            levels = series(market, rules, days, dates, currency)
            for name in rules["returns"]:
                scale = base_value(market, rules, days[0], currency, name) / levels[base["date"]][name]
                rows |= {(str(date), currency, name): levels[date][name] * scale for date in dates}
    return result
