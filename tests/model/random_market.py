"""A small random market that is dense with holidays, gaps and corporate actions."""

import datetime as dt
from fractions import Fraction

from tests.model.facts import Action, Attribute, Close, History, Quote, Security, Session, Shares, Tax
from tests.model.market import DAY, REMOVALS, Market, half_up, in_order, share_ratio

FIRST_DAY = dt.date(2024, 2, 26)
EXCHANGES = ("QQAA", "QQBB", "QQCC")
FIXING = "FIXING"
CURRENCIES = ("USD", "EUR", "GBp", "GBP", "JPY")
COUNTRIES = ("US", "DE", "KR")
SOURCES = (None, "fix")
ANCHORS = ("A", "B", "C")  # never removed, so that no index empties and a cap can be met
OTHERS = ("D", "E", "F", "G")
# No pair has two common currencies: the rules do not say which would be used.
PAIRS = {
    ("EUR", "USD"): ("1.08", 0.7),
    ("USD", "EUR"): ("0.926", 0.2),
    ("GBP", "USD"): ("1.27", 0.7),
    ("EUR", "GBP"): ("0.85", 0.4),
    ("USD", "JPY"): ("150", 0.8),
}
KINDS = ("dividend",) * 4 + ("split", "bonus", "special_dividend", "spin_off", "rights", "rights", "suspension")
RATIOS = ((2, 1), (3, 2), (1, 2), (1, 4), (5, 4), (1, 3), (2, 7))


def between(random, low, high, places=4):
    return Fraction(random.randint(round(low * 10**places), round(high * 10**places)), 10**places)


class RandomMarket:
    """When `flat`, FX stands still, there are no ordinary dividends, and prices move only by their adjustments."""

    def __init__(self, random, length, flat):
        self.random, self.flat = random, flat
        days = [FIRST_DAY + offset * DAY for offset in range(length)]
        while days[-1].weekday() > 4:
            days.pop()
        self.history = History(days)
        self.add = self.history.rows.append
        self.prices, self.counts, self.suspended, self.unborn = {}, {}, set(), ["K", "L", "M"]
        self.backdrop(days)
        self.market = Market(self.history)
        for security in (*ANCHORS, *OTHERS):
            # Of like size, or a dividend owed by one that has left could be worth more than all the rest.
            units = 100 if self.market.currency(security) in ("GBp", "JPY") else 1
            self.list_security(security, between(random, 40, 400, 2) * units, days[0])
        for day in days:
            if day > days[0] and (day.weekday() < 5 or self.chance(0.3)):
                self.actions(day)
                self.records(day)
            self.closes(day)

    def chance(self, probability):
        return self.random.random() < probability

    def backdrop(self, days):
        random = self.random
        for security in (*ANCHORS, *OTHERS, *self.unborn):
            self.add(Security(security, security, *map(random.choice, (EXCHANGES, CURRENCIES, COUNTRIES))))
        for calendar in (*EXCHANGES, FIXING):
            self.add(Session(days[0], calendar, "open"))
            for day in days[4:-1]:  # the days on which indices start stay open
                if self.chance(0.12 if day.weekday() < 5 else 0.04):
                    self.add(Session(day, calendar, "closed" if day.weekday() < 5 else "open"))
        for country in COUNTRIES:
            for table in (None, "treaty"):
                for day in (days[0], *random.sample(days[1:], 2)):
                    self.add(Tax(day, country, between(random, 0, 0.35), table))
        for source in SOURCES:
            for pair, (rate, frequency) in PAIRS.items():
                for day in days[:1] if self.flat else days:
                    if day in (days[0], days[-1]) or (day.weekday() < 5 and self.chance(frequency)):
                        self.add(Quote(day, *pair, Fraction(rate) * between(random, 0.996, 1.004), source))

    def list_security(self, security, price, day):
        self.prices[security], self.counts[security] = price, self.random.randint(10**5, 10**6)
        self.add(Shares(day, security, Fraction(self.counts[security]), between(self.random, 0.3, 1)))
        self.add(Attribute(day, security, "farm" if security == "A" else self.random.choice(("farm", "mine"))))

    def money(self, security, low, high):
        """A part of the security's price, sometimes in another currency."""
        own = self.market.currency(security)
        currency = self.random.choice(CURRENCIES) if self.chance(0.3) else None
        rate = self.market.rate(own, currency or own, FIRST_DAY, None)
        return half_up(self.prices[security] * between(self.random, low, high) * rate, 6), currency

    def actions(self, day):
        for security in list(self.prices):
            kinds = set(self.random.sample(KINDS, self.random.choice((1, 1, 2, 3)))) if self.chance(0.13) else set()
            if security in OTHERS and self.chance(0.2 if kinds else 0.005):
                kinds.add(self.random.choice((*REMOVALS, "acquisition", "acquisition")))
            for blank in sorted((Action(day, security, kind) for kind in sorted(kinds)), key=in_order):
                if action := self.action(blank):
                    self.add(action)
                    self.follow(action)

    def action(self, blank):
        random, security = self.random, blank.security
        new, old = random.choice(RATIOS)
        match blank.action:
            case "split" | "bonus":
                return blank._replace(new=new, old=old)
            case "dividend" if not self.flat:
                amount, currency = self.money(security, 0.005, 0.04)
                pay_date = blank.ex_date + random.randint(0, 12) * DAY
                return blank._replace(amount=amount, currency=currency, pay_date=pay_date)
            case "special_dividend":
                amount, currency = self.money(security, 0.02, 0.15)
                return blank._replace(amount=amount, currency=currency)
            case "rights":
                price, currency = self.money(security, 0.5, 1.25)
                return blank._replace(new=new, old=old, price=price, currency=currency)
            case "spin_off" if self.unborn:
                price, currency = self.money(security, 0.05 * old / new, 0.2 * old / new)
                return blank._replace(new=new, old=old, price=price, currency=currency, other=self.unborn.pop())
            case "suspension" if security not in ANCHORS:
                return blank._replace(action="resumption") if security in self.suspended else blank
            case "acquisition" | "delisting" | "bankruptcy":
                if blank.action == "acquisition" and self.chance(0.8):
                    blank = blank._replace(new=new, old=old, other=random.choice(ANCHORS))
                if blank.action == "bankruptcy":
                    return blank._replace(price=Fraction(0))
                price, currency = self.money(security, 0.5, 1.3)
                return blank._replace(price=price, currency=currency) if self.chance(0.5) else blank
        return None

    def follow(self, action):
        security = action.security
        self.prices[security] = self.market.adjusted(self.prices[security], action)
        self.counts[security] *= share_ratio(action)
        if action.action == "spin_off":
            self.list_security(action.other, self.market.converted(action, action.price, action.other), action.ex_date)
        elif action.action in ("suspension", "resumption"):
            self.suspended ^= {security}
        elif action.action in REMOVALS:
            del self.prices[security]

    def records(self, day):
        listed_today = {row.security for row in self.history.of(Shares) if row.date == day}
        for security in (security for security in self.prices if security not in listed_today):
            shares = half_up(self.counts[security] * between(self.random, 0.92, 1.08)) if self.chance(0.08) else None
            iwf = between(self.random, 0.3, 1) if self.chance(0.04) else None
            if shares or iwf:
                self.add(Shares(day, security, shares, iwf))
            if security != "A" and self.chance(0.02):
                self.add(Attribute(day, security, self.random.choice(("farm", "mine"))))

    def closes(self, day):
        for security, price in self.prices.items():
            trades = self.market.is_open(self.market.securities[security].exchange, day)
            trades = trades and security not in self.suspended and self.chance(0.85)
            if day in (self.history.days[0], self.history.days[-1]):
                trades = True
            elif self.flat:
                trades = trades and price == half_up(price, 6)
            if trades:
                self.prices[security] = half_up(price * (1 if self.flat else between(self.random, 0.96, 1.04)), 6)
                self.add(Close(day, security, self.prices[security]))
