"""A small random market that is dense with holidays, gaps and corporate actions."""

import datetime as dt
from fractions import Fraction

from tests.model.facts import Action, Attribute, Close, History, Quote, Security, Session, Shares, Tax
from tests.model.market import DAY, ENDINGS, Market, half_up, in_order
from tests.model.terms import as_traded, ratio, share_ratio

FIRST_DAY = dt.date(2024, 2, 26)
EXCHANGES = ("QQAA", "QQBB", "QQCC")
FIXING = "FIXING"
CURRENCIES = ("USD", "EUR", "GBp", "GBP", "JPY", "KWF")
COUNTRIES = ("US", "DE", "KR")
SOURCES = (None, "fix")
ANCHORS = ("A", "B", "C")  # never removed, so that no index empties and a cap can be met
OTHERS = ("D", "E", "F", "G")
OUTSIDER = "X"  # never removed either, and no committee adds it: an acquirer that need not be a member
# No pair has two common currencies: the rules do not say which would be used.
PAIRS = {
    ("EUR", "USD"): ("1.08", 0.7),
    ("USD", "EUR"): ("0.926", 0.2),
    ("GBP", "USD"): ("1.27", 0.7),
    ("EUR", "GBP"): ("0.85", 0.4),
    ("USD", "JPY"): ("150", 0.8),
    ("KWD", "USD"): ("3.25", 0.6),
}
KINDS = ("dividend",) * 4 + ("split", "bonus", "special_dividend", "spin_off", "rights", "rights", "suspension")
RATIOS = ((2, 1), (3, 2), (1, 2), (1, 4), (5, 4), (1, 3), (2, 7), (Fraction("0.1301"), 1), (1, Fraction("2.5")))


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
        self.prices, self.counts, self.suspended, self.unborn = {}, {}, set(), ["K", "L", "M", "N"]
        self.successors, self.delisted, self.quiet_until, self.must_close = ["S", "T"], {}, {}, set()
        self.backdrop(days)
        self.market = Market(self.history)
        for security in (*ANCHORS, *OTHERS, OUTSIDER):
            # Of like size, or a dividend owed by one that has left could be worth more than all the rest.
            units = 100 if self.market.currency(security) in ("GBp", "JPY", "KWF") else 1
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
        for security in (*ANCHORS, *OTHERS, OUTSIDER, *self.unborn, *self.successors):
            self.add(Security(security, security, *map(random.choice, (EXCHANGES, CURRENCIES, COUNTRIES))))
        for calendar in (*EXCHANGES, FIXING):
            self.add(Session(days[0], calendar, "open"))
            for day in days[4:-1]:  # the days on which indices start stay open
                if self.chance(0.12 if day.weekday() < 5 else 0.04):
                    self.add(Session(day, calendar, "closed" if day.weekday() < 5 else "open"))
                elif calendar != FIXING and day.weekday() in (2, 4) and self.chance(0.12):  # the days of reviews
                    self.add(Session(day, calendar, "failed"))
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

    def can_trade(self, security, day):
        exchange = self.market.securities[security].exchange
        is_open = self.market.is_open(exchange, day) and self.market.sessions.get((exchange, day)) != "failed"
        return is_open and security not in self.suspended

    def actions(self, day):
        for security in [security for security in self.prices if day > self.quiet_until.get(security, FIRST_DAY)]:
            kinds = set(self.random.sample(KINDS, self.random.choice((1, 1, 2, 3)))) if self.chance(0.13) else set()
            if security in OTHERS and self.chance(0.3 if kinds else 0.01):
                kinds.add(self.random.choice((*ENDINGS, "acquisition", "acquisition", "succession", "delisting")))
            blanks = [Action(day, security, kind) for kind in sorted(kinds)]
            if "bonus" in kinds and self.chance(0.3):
                blanks = [blank for blank in blanks if blank.action != "bonus"]
                blanks += [Action(day, security, "bonus", id=f"{security}-{day}-{number}") for number in (1, 2)]
            self.announce(sorted(blanks, key=in_order))
        for security in [security for security in self.delisted if self.chance(0.15)]:
            if day > self.quiet_until[security]:
                self.add(Action(day, security, "relisting"))
                self.prices[security], self.quiet_until[security] = self.delisted.pop(security), day + 6 * DAY

    def announce(self, blanks):
        """One security's actions of one day. Some notices give their terms for each share held the night before."""
        on_old = any(blank.action in ("split", "bonus") for blank in blanks) and self.chance(0.6)
        announced = []
        for blank in blanks:
            if not (action := self.action(blank, is_last=blank == blanks[-1])):
                continue
            # The rules do not say whether the basis applies to the stated price of a removal.
            has_terms = (action.new or action.amount) and not (action.action in ENDINGS and action.price)
            if on_old and has_terms and self.chance(0.85):
                action = self.on_old_basis(action, announced)
            announced.append(action)
            self.add(action)
            self.follow(as_traded(action, announced))

    def on_old_basis(self, action, announced):
        """Of about the same size, so that no price falls below zero."""
        action = action._replace(basis="old")
        if action.action in ("split", "bonus"):
            return action
        traded = as_traded(action, announced)
        if action.amount:
            return action._replace(amount=half_up(action.amount**2 / traded.amount, 6))
        return action._replace(new=half_up(action.new * traded.old / action.old, 4))

    def action(self, blank, is_last):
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
                action = blank._replace(new=new, old=old, price=price, currency=currency, other=self.unborn.pop())
                self.list_security(action.other, self.market.converted(action, price, action.other), action.ex_date)
                pair = (security, action.other)
                if (
                    self.flat
                    or not is_last
                    or not all(self.can_trade(s, blank.ex_date) for s in pair)
                    or self.chance(0.2)
                ):
                    return action
                # Nothing else may reach the same open: the rules give no price to adjust, if the child joins at 0.
                self.quiet_until |= dict.fromkeys(pair, blank.ex_date + 5 * DAY)
                self.must_close |= set(pair)
                return action._replace(price=random.choice((None, Fraction(0))), currency=None)
            case "succession":
                is_new = self.successors and self.chance(0.65)
                return blank._replace(
                    new=new, old=old, other=self.successors.pop() if is_new else random.choice(ANCHORS)
                )
            case "suspension" if security not in ANCHORS:
                return blank._replace(action="resumption") if security in self.suspended else blank
            case "acquisition" | "delisting" | "bankruptcy":
                if blank.action == "acquisition" and self.chance(0.8):
                    blank = blank._replace(new=new, old=old, other=random.choice((*ANCHORS, *[OUTSIDER] * 3)))
                if blank.action == "bankruptcy":
                    return blank._replace(price=Fraction(0))
                price, currency = self.money(security, 0.5, 1.3)
                return blank._replace(price=price, currency=currency) if self.chance(0.5) else blank
        return None

    def follow(self, action):
        security = action.security
        if action.action == "spin_off" and not action.price:
            action = action._replace(price=self.prices[action.other], currency=self.market.currency(action.other))
        self.prices[security] = self.market.adjusted(self.prices[security], action)
        self.counts[security] *= share_ratio(action)
        if action.action in ("suspension", "resumption"):
            self.suspended ^= {security}
        elif action.action in ENDINGS:
            price = self.prices.pop(security)
            if action.action == "delisting" and security not in self.suspended:
                self.delisted[security], self.quiet_until[security] = price, action.ex_date + DAY
            elif action.action == "succession" and action.other not in ANCHORS:
                self.succeed(action, price)

    def succeed(self, action, price):
        day, other = action.ex_date, action.other
        self.prices[other] = self.market.inherited(action, price)
        self.counts[other] = self.counts[action.security] * ratio(action)
        self.add(Attribute(day, other, self.random.choice(("farm", "mine"))))

    def records(self, day):
        listed_today = {row.security for row in self.history.of(Shares) if row.date == day}
        described = {row[:2] for row in self.history.of(Attribute)}
        for security in (security for security in self.prices if security not in listed_today):
            shares = half_up(self.counts[security] * between(self.random, 0.92, 1.08)) if self.chance(0.08) else None
            iwf = between(self.random, 0.3, 1) if self.chance(0.04) else None
            if shares or iwf:
                self.add(Shares(day, security, shares, iwf))
            if security != "A" and self.chance(0.02) and (day, security) not in described:
                self.add(Attribute(day, security, self.random.choice(("farm", "mine"))))

    def closes(self, day):
        for security, price in self.prices.items():
            trades = self.can_trade(security, day) and (self.chance(0.85) or security in self.must_close)
            self.must_close.discard(security)
            if day in (self.history.days[0], self.history.days[-1]):
                trades = True
            elif self.flat:
                trades = trades and price == half_up(price, 6)
            if trades:
                self.prices[security] = half_up(price * (1 if self.flat else between(self.random, 0.96, 1.04)), 6)
                self.add(Close(day, security, self.prices[security]))
