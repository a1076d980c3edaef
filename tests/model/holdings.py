"""Which shares an index holds from day to day. Divisors and levels follow from that, in levels.py."""

import datetime as dt
from copy import deepcopy
from fractions import Fraction

from tests.model import actions, reviews
from tests.model.days import Day, Holding
from tests.model.facts import Decision, Treatment
from tests.model.market import ENDINGS, Market, half_up, in_order

DEFAULT_TREATMENTS = {"spin_off": "drop_value", "rights": "subscribe", "acquisition": "drop"}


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
    """`days` has a Day for each calculation day. `void` has the decisions that could not apply.

    `postponed` has the days on which a failed session put off a review, and `foreseen` the records used ahead.
    """

    def __init__(self, history, rules, universe=None):
        self.rules, self.universe, self.scheme = rules, universe, rules["weighting"]["scheme"]
        self.market = Market(history, source_of(rules))
        self.decisions = [row for row in history.of(Decision) if row.index == rules["code"]]
        self.treatments = {row[1:4]: row for row in history.of(Treatment) if row.index == rules["code"]}
        self.void, self.postponed, self.foreseen, self.live = [], [], [], {}
        start = rules.get("first_value_date", rules["base"]["date"])
        scheduled = (review for rule in rules.get("reviews", []) for review in self.dates(rule))
        self.reviews = [review for review in scheduled if (review.select or review.weigh) >= start]
        first = [row for row in self.decisions if row.date <= start and self.is_live(row.security, start)]
        self.stated = {row.security: row.weight for row in first if row.weight}
        self.live = self.weighed({row.security for row in first} or self.select(start), start, stated=self.stated)
        self.days = [Day(start, held=shares_of(self.live))]
        for day in (day for day in history.days if day >= start):
            if day > start and is_calculated(self.market, rules, self.reviewed_members(day), day):
                self.days.append(self.open(self.days[-1].date, day))
            self.prepare_reviews(day)

    def pending(self):
        return [review for review in self.reviews if review.frozen is not None]

    def baskets(self):
        return [self.live, *(review.frozen for review in self.pending())]

    def reviewed_members(self, day):
        return next((review.frozen for review in self.pending() if review.effective < day), self.live)

    def members_on(self, day):
        return next(past.held for past in reversed(self.days) if past.date <= day)

    def is_business_day(self, day):
        calendar = self.rules["calendar"]
        return day.weekday() < 5 if calendar == "members" else self.market.is_open(calendar, day)

    def dates(self, rule):
        return list(reviews.schedule(rule, self.rules["base"]["date"].year, self.is_business_day))

    def select(self, day):
        traded = [s for s in self.market.securities if self.market.has_traded(s, day)]
        universe = self.universe.members_on(day) if self.universe else traded
        return reviews.select(self.market, self.rules, [s for s in universe if self.is_live(s, day)], self.live, day)

    def is_live(self, security, day):
        kinds = [action.action for action, _ in self.actions(dt.date.min, day) if action.security == security]
        last = next((kind for kind in reversed(kinds) if kind in (*ENDINGS, "relisting")), None)
        return self.market.price(security, day) is not None and last not in ENDINGS

    def holding(self, security, shares, day):
        return Holding(shares, self.market.outstanding(security, day), self.market.iwf(security, day), day)

    def weighed(self, members, day, stated=None, first_open=None):
        basket = {security: self.holding(security, None, day) for security in members}
        for security, holding in basket.items() if first_open else ():
            holding.count, holding.iwf = self.market.foreseen(security, day, first_open)
            records = (row for row in self.market.records if row.security == security)
            holding.foreseen = tuple(row for row in records if day < row.date <= first_open)
            self.foreseen += holding.foreseen
        for security, shares in reviews.weigh(self.market, self.rules, basket, day, stated).items():
            basket[security].shares = shares
        return basket

    def must_wait(self, review, day):
        members = {*self.live, *(review.frozen or review.selected or ())}
        exchanges = {self.market.securities[s].exchange for s in members if self.is_live(s, day)}
        failed = any(self.market.sessions.get((exchange, day)) == "failed" for exchange in exchanges)
        if failed and review.rule.get("needs_all_exchanges"):
            self.postponed.append(day)
        shut = not all(self.market.is_open(exchange, day) for exchange in exchanges)
        return review.rule.get("needs_all_exchanges") and (failed or shut)

    def prepare_reviews(self, day):
        for review in self.reviews:
            if day == review.select:
                review.selected = self.select(day)
            if day == review.effective and self.must_wait(review, day):
                review.postpone(self.is_business_day)
            if day == review.weigh:
                members = [s for s in review.selected or self.live if self.is_live(s, day)]
                ahead = self.rules["weighting"].get("shares_as_of") == "effective"
                review.frozen = self.weighed(
                    members, day, first_open=review.day_after(self.is_business_day) if ahead else None
                )

    def open(self, previous, date):
        """The rules make no exception, but a child at 0 moves the level by itself unless it stays beside its parent."""
        if self.scheme != "price" and any(previous < action.ex_date <= date for action in self.market.unpriced):
            before = deepcopy((self.live, self.reviews, self.void))
            day = self.opened(previous, date, at_zero=True)
            if all(day.held.get(security) == shares for security, shares in day.at_zero.items()):
                return day
            self.live, self.reviews, self.void = before
        return self.opened(previous, date, at_zero=False)

    def opened(self, previous, date, at_zero):
        counted_to = previous
        for review in self.pending():
            if review.effective < date:
                # Frozen shares ignore share records, so those since the weighing are looked at now.
                self.live, review.frozen, counted_to = review.frozen, None, review.weigh
        self.scheduled_updates(previous, date)
        day = Day(date, reviewed=shares_of(self.live))
        day.opening = {security: self.market.price(security, previous) for security in self.market.securities}
        day.closed = dict(day.opening)
        for action, treatment in self.actions(previous, date):
            actions.apply(self, action, treatment, day, at_zero)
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
            return any(previous <= update.effective < date for update in self.dates(rule))

        for security, holding in self.live.items():
            ahead = [row for row in holding.foreseen if row.date > previous]  # an update must not undo these
            if is_due("otherwise") and not any(row.shares for row in ahead):
                self.recount(holding, self.market.outstanding(security, previous))
            if is_due("iwf") and not any(row.iwf for row in ahead):
                self.rescale(holding, iwf=self.market.iwf(security, previous))

    def share_records(self, previous, date):
        rule = self.rules.get("share_changes")
        for record in self.market.records if rule else []:
            holding = self.live.get(record.security)
            if previous < record.date <= date and holding and record not in holding.foreseen:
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

    def remove(self, security):
        for basket in self.baskets():
            basket.pop(security, None)
        for review in self.reviews:
            if review.selected:
                review.selected.discard(security)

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
        for review in self.pending():
            if not review.select:  # a review that keeps the members keeps a newcomer too
                self.add(review.frozen, added, previous, day)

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
