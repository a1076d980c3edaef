"""Which shares an index holds from day to day. Divisors and levels follow from that, in levels.py."""

import datetime as dt
from dataclasses import dataclass, field, replace
from fractions import Fraction

from tests.model import reviews
from tests.model.facts import Decision, Treatment
from tests.model.market import REMOVALS, Market, half_up, in_order, latest, share_ratio

DEFAULT_TREATMENTS = {"spin_off": "drop_value", "rights": "subscribe", "acquisition": "drop"}


@dataclass
class Holding:
    shares: Fraction
    count: Fraction | None  # the shares outstanding, and the float factor, that the index is using
    iwf: Fraction
    as_of: dt.date  # the shares already reflect the actions up to this date


@dataclass
class Day:
    date: dt.date
    reviewed: dict = field(default_factory=dict)  # index shares after step 1
    held: dict = field(default_factory=dict)  # index shares after step 4
    opening: dict = field(default_factory=dict)  # the previous prices, adjusted
    losses: dict = field(default_factory=dict)  # from removals at a stated price, in the security's currency
    closed: dict = field(default_factory=dict)  # the previous prices, as they closed

    def leaves_at(self, security, price):
        """The stated price replaces the previous one in the market value before, on the terms of the day's actions."""
        overnight = self.reviewed[security] * self.closed[security] if security in self.reviewed else 0
        self.losses[security] = overnight * (1 - price / self.opening[security])


def shares_of(basket):
    return {security: holding.shares for security, holding in basket.items()}


def source_of(rules, currency=None):
    return rules.get("fx_sources", {}).get(currency or rules["currencies"][0])


def is_calculated(market, rules, members, day):
    exchanges = [market.securities[security].exchange for security in members]
    calendars = exchanges if rules["calendar"] == "members" else [rules["calendar"]]
    skipped = "skip_when_closed" in rules and not market.is_open(rules["skip_when_closed"], day)
    return not skipped and any(market.is_open(name, day) for name in calendars)


class Index:
    """`days` has a Day for each calculation day. `void` has the decisions that could not apply."""

    def __init__(self, history, rules, universe=None):
        self.rules, self.universe, self.scheme = rules, universe, rules["weighting"]["scheme"]
        self.market = Market(history, source_of(rules))
        self.decisions = [row for row in history.of(Decision) if row.index == rules["code"]]
        self.treatments = {row[1:4]: row for row in history.of(Treatment) if row.index == rules["code"]}
        self.void, self.selected, self.frozen = [], {}, {}
        start = rules.get("first_value_date", rules["base"]["date"])
        self.reviews = [
            dates for rule in rules.get("reviews", []) for dates in self.dates(rule) if (dates[0] or dates[1]) >= start
        ]
        self.live = {}
        members = {row.security for row in self.decisions if row.date <= start and self.is_live(row.security, start)}
        self.live = self.weighed(members or self.select(start), start)
        self.days = [Day(start, held=shares_of(self.live))]
        for day in (day for day in history.days if day >= start):
            if day > start and is_calculated(self.market, rules, self.reviewed_members(day), day):
                self.days.append(self.open(self.days[-1].date, day))
            self.prepare_reviews(day)

    def reviewed_members(self, day):
        return next((basket for effective, basket in self.frozen.items() if effective < day), self.live)

    def members_on(self, day):
        return next(past.held for past in reversed(self.days) if past.date <= day)

    def dates(self, rule):
        def is_business_day(day):
            if self.rules["calendar"] == "members":
                return day.weekday() < 5
            return self.market.is_open(self.rules["calendar"], day)

        return list(reviews.schedule(rule, self.rules["base"]["date"].year, is_business_day))

    def select(self, day):
        traded = [s for s, closes in self.market.closes.items() if latest(closes, day)]
        universe = self.universe.members_on(day) if self.universe else traded
        return reviews.select(self.market, self.rules, [s for s in universe if self.is_live(s, day)], self.live, day)

    def is_live(self, security, day):
        removed = (action.security for action, _ in self.actions(dt.date.min, day) if action.action in REMOVALS)
        return self.market.price(security, day) is not None and security not in removed

    def holding(self, security, shares, day):
        return Holding(shares, self.market.outstanding(security, day), self.market.iwf(security, day), day)

    def weighed(self, members, day):
        return {s: self.holding(s, n, day) for s, n in reviews.weigh(self.market, self.rules, members, day).items()}

    def prepare_reviews(self, day):
        for select, weigh, effective in self.reviews:
            if day == select:
                self.selected[effective] = self.select(day)
            if day == weigh:
                members = self.selected.pop(effective, self.live)
                self.frozen[effective] = self.weighed([s for s in members if self.is_live(s, day)], day)

    def open(self, previous, date):
        counted_to = previous
        for _, weigh, effective in self.reviews:
            if effective < date and effective in self.frozen:
                # Frozen shares ignore share records, so those since the weighing are looked at now.
                self.live, counted_to = self.frozen.pop(effective), weigh
        self.scheduled_updates(previous, date)
        day = Day(date, reviewed=shares_of(self.live))
        day.opening = {security: self.market.price(security, previous) for security in self.market.securities}
        day.closed = dict(day.opening)
        for action in self.actions(previous, date):
            self.apply(action, day)
        self.share_records(counted_to, date)
        self.decide(previous, day)
        day.held = shares_of(self.live)
        return day

    def rescale(self, holding, count=None, iwf=None):
        if count and holding.count and self.scheme != "price":
            holding.shares *= count / holding.count
        if iwf and self.scheme in ("float_cap", "equal"):
            holding.shares *= iwf / holding.iwf
        holding.count, holding.iwf = count or holding.count, iwf or holding.iwf

    def recount(self, holding, count):
        if count != half_up(holding.count):  # a fraction of a share is no difference
            self.rescale(holding, count=count)

    def scheduled_updates(self, previous, date):
        def is_due(key):
            rule = self.rules.get("share_changes", {}).get(key)
            return any(previous <= effective < date for _, _, effective in self.dates(rule))

        for security, holding in self.live.items():
            if is_due("otherwise"):
                self.recount(holding, self.market.outstanding(security, previous))
            if is_due("iwf"):
                self.rescale(holding, iwf=self.market.iwf(security, previous))

    def share_records(self, previous, date):
        rule = self.rules.get("share_changes")
        for record in self.market.records if rule else []:
            if previous < record.date <= date and (holding := self.live.get(record.security)):
                if record.shares and "at_once_from" in rule:
                    count = self.market.outstanding(record.security, date)
                    if abs(count / holding.count - 1) >= rule["at_once_from"]:
                        self.recount(holding, count)
                if record.iwf and "iwf" not in rule:
                    self.rescale(holding, iwf=self.market.iwf(record.security, date))

    def actions(self, previous, date):
        """Each action that is due, on the date and with the treatment that it has in this index."""
        due = []
        for action in self.market.actions:
            treatment = (DEFAULT_TREATMENTS | self.rules.get("actions", {})).get(action.action)
            if decided := self.treatments.get(action[:3]):
                action, treatment = action._replace(ex_date=decided.date or action.ex_date), decided.treatment
            if previous < action.ex_date <= date:
                due.append((action, treatment))
        return sorted(due, key=lambda pair: in_order(pair[0]))

    def apply(self, treated, day):
        action, treatment = treated
        security = action.security

        def holding_it(held):
            baskets = (self.live, *self.frozen.values())
            return [basket for basket in baskets if held in basket and basket[held].as_of < action.ex_date]

        if action.action in REMOVALS:
            if treatment == "issue_shares" and action.new:
                for holding in (basket[action.other] for basket in holding_it(action.other)):
                    self.rescale(holding, count=holding.count * self.market.growth(action))
            if security in self.live and action.price is not None:
                price = self.market.converted(action, action.price)
                day.leaves_at(security, price)
            self.remove(security)
            return
        if (price := day.opening[security]) is None:
            return
        adjusted = day.opening[security] = self.market.adjusted(price, action)
        if action.action == "spin_off" and (treatment == "add_child" or day.opening[action.other] is None):
            day.opening[action.other] = self.market.converted(action, action.price, action.other)
        if action.action == "rights" and adjusted == price:
            return
        for basket in holding_it(security):
            holding = basket[security]
            if treatment == "add_child":
                ratio = Fraction(action.new, action.old)
                shares = 1 if self.scheme == "price" else holding.shares * ratio
                basket[action.other] = Holding(shares, holding.count * ratio, holding.iwf, holding.as_of)
            elif treatment != "drop_value" and self.scheme != "price":
                holding.shares *= price / adjusted if treatment == "keep_weight" else share_ratio(action)
                holding.count *= share_ratio(action)

    def remove(self, security):
        for basket in (self.live, *self.frozen.values()):
            basket.pop(security, None)
        for members in self.selected.values():
            members.discard(security)

    def decide(self, previous, day):
        if self.universe:
            for security in self.universe.members_on(previous).keys() - self.universe.members_on(day.date).keys():
                self.remove(security)
        added = []
        for row in (row for row in self.decisions if previous < row.date <= day.date):
            security = row.security
            if row.change == "remove" and security in self.live:
                if row.price is not None:
                    day.leaves_at(security, row.price)
                self.remove(security)
            elif row.change == "add" and security not in self.live and self.is_live(security, day.date):
                added.append(row)
            else:
                self.void.append(row)
        self.add(self.live, added, previous, day)
        for select, _, effective in self.reviews:
            if not select and effective in self.frozen:  # a review that keeps the members keeps a newcomer too
                self.add(self.frozen[effective], added, previous, day)

    def add(self, basket, added, previous, day):
        def price(security):
            pair = self.market.currency(security), self.rules["currencies"][0]
            return day.opening[security] * self.market.rate(*pair, previous, self.market.source)

        for row in added:
            basket[row.security] = holding = self.holding(row.security, Fraction(1), day.date)
            if self.scheme in ("float_cap", "market_cap"):
                holding.shares = holding.count * (holding.iwf if self.scheme == "float_cap" else 1)
        weighted = [row for row in added if row.weight or self.scheme == "equal"]
        weights = {row.security: row.weight or Fraction(1, len(basket)) for row in weighted}
        others = sum(holding.shares * price(s) for s, holding in basket.items() if s not in weights)
        for security, weight in weights.items():
            basket[security].shares = weight * others / (1 - sum(weights.values())) / price(security)


def sub_index_days(market, rules, parent_days):
    """The parent's days, with only what passes the screens."""
    days = []
    for day in (day for day in parent_days if day.date >= rules["base"]["date"]):

        def passing(values, date):
            return {s: value for s, value in values.items() if reviews.passes(market, rules, s, date)}

        previous = days[-1].date if days else day.date
        parts = {"reviewed": passing(day.reviewed, previous), "losses": passing(day.losses, previous)}
        days.append(replace(day, held=passing(day.held, day.date), **parts))
    return days
