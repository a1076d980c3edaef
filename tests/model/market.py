"""What is true of securities and currencies on a day, whichever index holds them."""

import datetime as dt
from fractions import Fraction
from functools import cache

from tests.model.facts import Action, Attribute, Close, Quote, Security, Session, Shares, Tax

DAY = dt.timedelta(1)
REMOVALS = ("acquisition", "delisting", "bankruptcy")
SAME_DAY_ORDER = {"split": 0, "bonus": 0, "special_dividend": 1, "spin_off": 2, "rights": 3} | dict.fromkeys(
    REMOVALS, 5
)


def half_up(value, places=0):
    return Fraction((value * 10**places + Fraction(1, 2)) // 1, 10**places)


def in_order(action):
    return action.ex_date, SAME_DAY_ORDER.get(action.action, 4), action.security


def latest(rows, day):
    return max((row for row in rows if row.date <= day), key=lambda row: row.date, default=None)


def share_ratio(action):
    """Shares after for each share before, if the action takes place."""
    if action.action == "split":
        return Fraction(action.new, action.old)
    return Fraction(action.old + action.new, action.old) if action.action in ("bonus", "rights") else Fraction(1)


class Market:
    """Price adjustments are converted with the quotes of `source`."""

    def __init__(self, history, source=None):
        self.source = source
        self.securities = {row.security: row for row in history.of(Security)}
        self.actions = sorted(history.of(Action), key=in_order)
        self.sessions = {(row.calendar, row.date): row.status for row in history.of(Session)}
        self.records, self.taxes, self.attributes = history.of(Shares), history.of(Tax), history.of(Attribute)
        self.closes, self.quotes = {}, {}
        for row in history.of(Close):
            self.closes.setdefault(row.security, []).append(row)
        for row in history.of(Quote):
            self.quotes.setdefault((row.base, row.quote, row.source), []).append(row)
        self.rate, self.price = cache(self._rate), cache(self._price)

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
        if base == "GBp":
            return self.rate("GBP", quote, day, source) / 100
        if quote == "GBp":
            return self.rate(base, "GBP", day, source) * 100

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
            elif price and action.security == security and (not close or action.ex_date > close.date):
                price = self.adjusted(price, action)
        return price

    def outstanding(self, security, day, before=None):
        """Shares outstanding at a close, or just before one of the next day's actions."""
        record = latest((row for row in self.records if row.security == security and row.shares), day)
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
        return record.iwf if record else Fraction(1)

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
