"""What is true of securities and currencies on a day, whichever index holds them."""

import datetime as dt
from fractions import Fraction
from functools import cache

from tests.model.facts import Action, Attribute, Close, Quote, Security, Session, Shares, Tax
from tests.model.terms import as_traded, ratio, share_ratio

DAY = dt.timedelta(1)
REMOVALS = ("acquisition", "delisting", "bankruptcy")
ENDINGS = (*REMOVALS, "succession")
SAME_DAY_ORDER = {"split": 0, "bonus": 0, "special_dividend": 1, "spin_off": 2, "rights": 3} | dict.fromkeys(ENDINGS, 5)
MINOR_UNITS = {"GBp": ("GBP", 100), "KWF": ("KWD", 1000)}


def half_up(value, places=0):
    return Fraction((value * 10**places + Fraction(1, 2)) // 1, 10**places)


def in_order(action):
    return action.ex_date, SAME_DAY_ORDER.get(action.action, 4), action.security


def latest(rows, day):
    return max((row for row in rows if row.date <= day), key=lambda row: row.date, default=None)


class Market:
    """Price adjustments are converted with the quotes of `source`."""

    def __init__(self, history, source=None):
        self.source = source
        self.securities = {row.security: row for row in history.of(Security)}
        self.sessions = {(row.calendar, row.date): row.status for row in history.of(Session)}
        self.records, self.taxes, self.attributes = history.of(Shares), history.of(Tax), history.of(Attribute)
        self.closes, self.quotes = {}, {}
        for row in history.of(Close):
            self.closes.setdefault(row.security, []).append(row)
        for row in history.of(Quote):
            self.quotes.setdefault((row.base, row.quote, row.source), []).append(row)
        self.rate, self.price = cache(self._rate), cache(self._price)
        announced, self.unpriced = sorted(history.of(Action), key=in_order), []
        self.actions = [self._priced(as_traded(action, announced)) for action in announced]
        self.successions = [action for action in self.actions if action.action == "succession"]

    def _priced(self, action):
        """A spin-off with no price takes the child's close on the ex-date."""
        if action.action != "spin_off" or action.price:
            return action
        [close] = (row.close for row in self.closes[action.other] if row.date == action.ex_date)
        self.unpriced.append(action._replace(price=close, currency=self.currency(action.other)))
        return self.unpriced[-1]

    def succeeds(self, security, day):
        """The succession by which a security took over from another, if there has been one."""
        return next((action for action in self.successions if action.other == security and action.ex_date <= day), None)

    def has_traded(self, security, day):
        if latest(self.closes.get(security, []), day):
            return True
        return bool(action := self.succeeds(security, day)) and self.has_traded(action.security, day)

    def is_open(self, calendar, day):
        return self.sessions.get((calendar, day), "open" if day.weekday() < 5 else "closed") != "closed"

    def is_suspended(self, security, day):
        kinds = [a.action for a in self.actions if a.security == security and a.ex_date <= day]
        return [kind for kind in kinds if kind in ("suspension", "resumption")][-1:] == ["suspension"]

    def _legs(self, base, quote, day, source):
        """The date and rate of the latest direct quote, then of the latest inverted one."""
        if row := latest(self.quotes.get((base, quote, source), []), day):
            yield row.date, row.rate
        if row := latest(self.quotes.get((quote, base, source), []), day):
            yield row.date, 1 / row.rate

    def _rate(self, base, quote, day, source):
        if base == quote:
            return Fraction(1)
        if base in MINOR_UNITS:
            return self.rate(MINOR_UNITS[base][0], quote, day, source) / MINOR_UNITS[base][1]
        if quote in MINOR_UNITS:
            return self.rate(base, MINOR_UNITS[quote][0], day, source) * MINOR_UNITS[quote][1]

        def freshest(candidates):
            return max(candidates, key=lambda candidate: candidate[0], default=None)  # the first wins a tie

        candidates = list(self._legs(base, quote, day, source))
        for common in sorted({currency for key in self.quotes for currency in key[:2]}):
            first = freshest(self._legs(base, common, day, source))
            second = freshest(self._legs(common, quote, day, source))
            if first and second:
                candidates.append((min(first[0], second[0]), first[1] * second[1]))
        return half_up(freshest(candidates)[1], 14)

    def currency(self, security):
        return self.securities[security].currency

    def converted(self, action, amount, security=None):
        """An action's amount or price in the currency of its security, or of another."""
        stated = action.currency or self.currency(action.security)
        return amount * self.rate(stated, self.currency(security or action.security), action.ex_date - DAY, self.source)

    def inherited(self, succession, price):
        """The price at which a successor opens."""
        return self.converted(succession, price / ratio(succession), succession.other)

    def adjusted(self, price, action):
        match action.action:
            case "split" | "bonus":
                return price / share_ratio(action)
            case "special_dividend":
                return price - self.converted(action, action.amount)
            case "spin_off":
                return price - self.converted(action, action.price) * action.new / action.old
            case "rights" if (offer := self.converted(action, action.price)) < price:
                return (price * action.old + offer * action.new) / (action.old + action.new)
        return price

    def _price(self, security, day, before=None):
        """The price at a close, or just before one of the next day's actions. None if there is none yet."""
        close = latest(self.closes.get(security, []), day)
        price = close and close.close
        for action in self.actions:
            if action == before or (not before and action.ex_date > day):
                break
            if price is None and action.action == "spin_off" and action.other == security:
                price = self.converted(action, action.price, security)
            elif price is None and action.action == "succession" and action.other == security:
                price = self.inherited(action, self.price(action.security, action.ex_date - DAY, action))
            elif price and action.security == security and (not close or action.ex_date > close.date):
                price = self.adjusted(price, action)
        return price

    def outstanding(self, security, day, before=None):
        """Shares outstanding at a close, or just before one of the next day's actions."""
        record = latest((row for row in self.records if row.security == security and row.shares), day)
        if not record and (action := self.succeeds(security, before.ex_date if before else day)):
            count = self.outstanding(action.security, action.ex_date - DAY, action) * ratio(action)
            record = Shares(action.ex_date, security, count)
        if not record:
            return None
        count = record.shares
        for action in self.actions:
            if action == before or (not before and action.ex_date > day):
                break
            if action.ex_date > record.date:
                count = self.count_after(security, count, action)
        return half_up(count)

    def count_after(self, security, count, action):
        eve = action.ex_date - DAY
        if action.action == "acquisition" and action.other == security and action.new:
            return count + self.outstanding(action.security, eve, action) * action.new / action.old
        if action.security != security:
            return count
        if action.action == "rights" and self.converted(action, action.price) >= self.price(security, eve, action):
            return count
        return count * share_ratio(action)

    def growth(self, acquisition):
        """The factor by which an acquirer's shares outstanding grow. One day's takeovers are not rounded between."""
        acquirer, day = acquisition.other, acquisition.ex_date
        takeovers = [a for a in self.actions if (a.ex_date, a.action, a.other) == (day, "acquisition", acquirer)]
        count = self.outstanding(acquirer, day - DAY, takeovers[0])
        for earlier in takeovers[: takeovers.index(acquisition)]:
            count = self.count_after(acquirer, count, earlier)
        return self.count_after(acquirer, count, acquisition) / count

    def iwf(self, security, day):
        record = latest((row for row in self.records if row.security == security and row.iwf), day)
        if not record and (action := self.succeeds(security, day)):
            return self.iwf(action.security, action.ex_date)
        return record.iwf if record else Fraction(1)

    def foreseen(self, security, day, until):
        """The count and IWF that will be in force on a later day, with the actions still to come taken out again."""
        record = latest((row for row in self.records if row.security == security and row.shares), until)
        count = self.outstanding(security, day)
        if record and record.date > day:
            count = record.shares
            for action in reversed([action for action in self.actions if day < action.ex_date <= record.date]):
                issued = self.count_after(security, Fraction(0), action)
                count = (count - issued) / (self.count_after(security, Fraction(1), action) - issued)
        return count, self.iwf(security, until)

    def tax(self, security, day, table):
        country = self.securities[security].country
        return latest((row for row in self.taxes if (row.country, row.table) == (country, table)), day).rate

    def price_in(self, currency, security, day):
        return self.price(security, day) * self.rate(self.currency(security), currency, day, self.source)

    def field(self, security, name, day, currency):
        if name in ("market_cap", "float_cap"):
            value = self.price_in(currency, security, day) * self.outstanding(security, day)
            return value * (self.iwf(security, day) if name == "float_cap" else 1)
        if name == "sector":
            row = latest((row for row in self.attributes if row.security == security), day)
            return row and row.sector
        return getattr(self.securities[security], name)
