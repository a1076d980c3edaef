"""The dates of a review, who passes its screens, and what they weigh."""

import calendar
import datetime as dt
from dataclasses import dataclass
from fractions import Fraction

from tests.model.market import DAY


@dataclass
class Review:
    rule: dict
    select: dt.date | None
    weigh: dt.date
    effective: dt.date
    selected: set | None = None
    frozen: dict | None = None  # from the weighing until it takes effect

    def day_after(self, is_business_day):
        later = (self.effective + offset * DAY for offset in range(1, 60))
        return next(filter(is_business_day, later))

    def postpone(self, is_business_day):
        self.effective = self.day_after(is_business_day)
        if "weigh" not in self.rule:
            self.weigh = self.effective


def date_of(phrase, month, is_business_day, on_holiday="previous", effective=None):
    words = phrase.split()
    if phrase.endswith("business days before"):
        earlier = (effective - back * DAY for back in range(1, 60))
        return [day for day in earlier if is_business_day(day)][int(words[0]) - 1]
    days = (month.replace(day=number) for number in range(1, 29))
    named = [day for day in days if day.weekday() == getattr(calendar, words[1].upper())]
    day = named[["first", "second", "third", "fourth"].index(words[0])]
    while not is_business_day(day):
        day += DAY if on_holiday == "next" else -DAY
    return day


def schedule(rule, year, is_business_day):
    """The review in each of a rule's months."""
    for number in rule["months"] if rule else []:
        context = dt.date(year, number, 1), is_business_day, rule.get("on_holiday")
        effective = date_of(rule["effective"], *context)
        select, weigh = (key in rule and date_of(rule[key], *context, effective) for key in ("select", "weigh"))
        yield Review(rule, select or None, weigh or effective, effective)


def passes(market, rules, security, day, is_member=False):
    for screen in rules.get("selection", {}).get("screens", []):
        value = market.field(security, screen["field"], day, rules["currencies"][0])
        if "in" in screen and value not in screen["in"]:
            return False
        if "min" in screen and value < screen["min"] * (1 - (screen.get("buffer", 0) if is_member else 0)):
            return False
    return True


def select(market, rules, universe, members, day):
    passed = {s for s in universe if passes(market, rules, s, day, s in members)}
    return passed | set(rules["selection"].get("always", []))


def capped(weights, limit):
    while excess := sum(weight - limit for weight in weights.values() if weight > limit):
        rest = sum(weight for weight in weights.values() if weight < limit)
        weights = {s: limit if weight >= limit else weight * (1 + excess / rest) for s, weight in weights.items()}
    return weights


def weigh(market, rules, holdings, day, stated=None):
    """The index shares of each member, from the counts and IWFs of `holdings`."""
    scheme, currency = rules["weighting"]["scheme"], rules["currencies"][0]
    if scheme == "price":
        return dict.fromkeys(holdings, Fraction(1))
    prices = {s: market.price_in(currency, s, day) for s in holdings}
    sizes = {s: prices[s] * held.count * (1 if scheme == "market_cap" else held.iwf) for s, held in holdings.items()}
    total = sum(sizes.values())
    if stated:
        weights = {s: stated[s] / sum(stated.values()) for s in holdings}
    else:
        weights = {s: Fraction(1, len(sizes)) if scheme == "equal" else size / total for s, size in sizes.items()}
        weights = capped(weights, rules["weighting"].get("cap", {}).get("max", 1))
    return {s: weight * total / prices[s] for s, weight in weights.items()}
