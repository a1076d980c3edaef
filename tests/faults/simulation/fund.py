"""A fund that sees only the client files, and follows docs/client-files.md in its own arithmetic."""

import csv
import os
from fractions import Fraction


def files_on_disk(home):
    """The folder of every version of every day."""
    days = (day for code in _folders(home / "files") for day in _folders(code))
    return {version for day in days for version in _folders(day)}


def _folders(path):
    entries = os.scandir(path) if os.path.isdir(path) else ()
    return [entry.path for entry in entries if entry.is_dir() and not entry.name.startswith(".")]


class Version:
    """One version of one day's files."""

    def __init__(self, path):
        self.path, (self.code, self.day, number) = path, path.split(os.sep)[-3:]
        self.number, self.texts = int(number[1:]), self.read()
        self.levels = {(row["currency"], row["return"]): row["full_level"] for row in self.rows(".SDL")}
        self.members = {row["security"] for row in self.rows("_close.SDC")}

    def read(self):
        texts = {}
        for entry in os.scandir(self.path):
            with open(entry.path, encoding="utf-8") as file:
                texts[entry.name] = file.read()
        return texts

    def rows(self, ending, **where):
        text = next((text for name, text in self.texts.items() if name.endswith(ending)), "")
        return [row for row in csv.DictReader(text.splitlines(), delimiter="\t") if where.items() <= row.items()]

    def __repr__(self):
        return f"{self.code}/{self.day}/v{self.number}"


def _sum(rows, column):
    return sum(Fraction(row[column]) for row in rows)


def _chained_from(eve, currency, return_type):
    if (currency, return_type) not in eve.levels:
        rows = eve.rows("_close.SDC", index_currency=currency)
        return _sum(rows, "market_value") / Fraction(rows[0]["divisor"])
    steps = eve.rows(".SDE", event="adjustment", currency=currency, **{"return": return_type})
    return Fraction(eve.levels[currency, return_type]) + _sum(steps, "amount")


def equity_level(eve, closes, fx, currency, return_type):
    """`closes` are by security, and `fx` by the currency that it converts."""
    held = eve.rows("_open.SDC", index_currency=currency)
    divisor = Fraction(held[0]["divisor"])
    price = sum(Fraction(row["index_shares"]) * closes[row["security"]] * fx[row["currency"]] for row in held) / divisor
    if return_type == "price":
        return price
    dividends = [row for row in eve.rows(".SDE") if row["index_shares"]]
    at_open = any(row["reinvest"] == "open" for row in dividends)
    rates = {row["currency"]: Fraction(row["fx"]) for row in held} if at_open else fx
    own, paid = {row["security"]: row["currency"] for row in held}, 0
    for row in dividends:
        kept = 1 - Fraction(row["withholding"]) if return_type == "net" else 1
        rate = rates[row["currency"] or own[row["security"]]]
        paid += Fraction(row["index_shares"]) * Fraction(row["amount"]) * rate * kept
    value = _sum(held, "market_value")
    grown = price * value / (value - paid) if at_open else price + paid / divisor
    return _chained_from(eve, currency, return_type) * grown / _chained_from(eve, currency, "price")


def derived_level(eve, level_of, fx, currency, return_type):
    """`level_of` gives a component's level on the day."""
    held = eve.rows("_open.SDC", index_currency=currency, **{"return": return_type})
    value = 0
    for row in held:
        close = 1 if row["security"] == "(cash)" else level_of(row["security"])
        value += Fraction(row["index_shares"]) * close * (1 if row["currency"] == currency else fx[row["currency"]])
    return value / Fraction(held[0]["divisor"])


class Fund:
    def __init__(self, home):
        self.home, self.versions = home, {}

    def download(self):
        """Returns the versions that are new."""
        new = [Version(path) for path in sorted(files_on_disk(self.home) - self.versions.keys())]
        self.versions |= {version.path: version for version in new}
        return new

    def days(self, code):
        """The highest version of each day that has a level, in date order."""
        own = sorted((one for one in self.versions.values() if one.code == code), key=lambda one: (one.day, one.number))
        return [version for version in {one.day: one for one in own}.values() if version.levels]


def market_data(day, currency):
    """The closes and FX of a day. Nothing else is taken from its own files."""
    rows = day.rows("_close.SDC", index_currency=currency)
    closes = {row["security"]: Fraction(row["price"]) for row in rows}
    return closes, {row["currency"]: Fraction(row["fx"]) for row in rows}
