"""Corporate actions, and the terms that each one takes."""

import datetime as dt
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from events.numbers import plain
from events.schemas.payloads import Number
from events.schemas.rows import KEY_SEPARATOR, Currency, RatioPart, Row, SecurityId, Word, cell_text, fact, need


class Terms(NamedTuple):
    order: int  # on one ex-date, lower goes first
    words: str
    required: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()
    treatments: tuple[str, ...] = ()  # the first is the default


ACTIONS = {
    "split": Terms(1, "{new} new shares for each {old} held", ("new", "old")),
    "bonus": Terms(2, "{new} more shares for each {old} held, at no cost", ("new", "old")),
    "dividend": Terms(3, "a dividend of {amount} a share", ("amount",), ("currency", "pay_date")),
    "special_dividend": Terms(4, "a special dividend of {amount} a share", ("amount",), ("currency", "pay_date")),
    "spin_off": Terms(
        5,
        "{new} shares of {other} for each {old} held",
        ("new", "old", "other"),
        ("price", "currency"),
        ("drop_value", "keep_weight", "add_child"),
    ),
    "rights": Terms(
        6,
        "the right to buy {new} new shares at {price} for each {old} held",
        ("new", "old", "price"),
        ("currency",),
        ("subscribe", "keep_weight", "drop_value"),
    ),
    "acquisition": Terms(
        7,
        "taken over",
        (),
        ("new", "old", "other", "amount", "price", "currency"),
        ("drop", "issue_shares", "keep_shares"),
    ),
    "succession": Terms(
        8, "succeeded by {other}, with {new} of its shares for each {old} held", ("new", "old", "other")
    ),
    "delisting": Terms(9, "delisted", (), ("price", "currency")),
    "bankruptcy": Terms(10, "bankrupt", (), ("price", "currency")),
    "suspension": Terms(11, "trading is suspended"),
    "resumption": Terms(12, "trading resumes"),
    "relisting": Terms(13, "listed again"),
}
MULTIPLYING = frozenset({"split", "bonus"})
REMOVALS = frozenset({"acquisition", "succession", "delisting", "bankruptcy"})
BASES = ("new", "old")
_LONGEST_RATIO = 10**15
TERM_COLUMNS = ("new", "old", "other", "amount", "price", "currency", "pay_date")


def whole_ratio(new: Decimal, old: Decimal) -> tuple[int, int]:
    """0.1301 for 1 is kept exactly, as 1301 for 10000. Whole numbers stay as they were written."""
    if new == int(new) and old == int(old):
        return int(new), int(old)
    need(new > 0, "new", "must be above zero")
    need(old > 0, "old", "must be above zero")
    ratio = Fraction(new) / Fraction(old)
    need(ratio.denominator <= _LONGEST_RATIO, "new", "has more than 15 decimals")
    return ratio.numerator, ratio.denominator


@fact
@dataclass(frozen=True, kw_only=True)
class Action(Row):
    """Amounts and prices are per share as it trades on the ex-date, in `currency` or else the security's own.

    With `basis` old, the terms are for each share held the night before.
    """

    KIND = "actions"
    KEY = ("ex_date", "security", "action")

    ex_date: dt.date
    security: SecurityId
    action: Word
    new: RatioPart | None = None
    old: RatioPart | None = None
    amount: Number | None = None
    currency: Currency | None = None
    price: Number | None = None
    other: str | None = None
    pay_date: dt.date | None = None
    id: str | None = None
    basis: Word | None = None

    @property
    def announced(self) -> "Action":
        """With its terms as they were recorded."""
        return self

    @property
    def is_unpriced_spin_off(self) -> bool:
        return self.action == "spin_off" and not self.price

    @property
    def day(self) -> dt.date:
        return self.ex_date

    def key(self) -> str:
        return self.id or self.natural_key()

    def natural_key(self) -> str:
        return KEY_SEPARATOR.join((self.ex_date.isoformat(), self.security, self.action))

    def check(self) -> None:
        need(self.action in ACTIONS, "action", f"must be one of {', '.join(ACTIONS)}")
        terms = ACTIONS[self.action]
        for column in terms.required:
            need(getattr(self, column) is not None, column, f"is needed for a {self.action}")
        for column in ("new", "old", "amount", "price"):
            value = getattr(self, column)
            # A stray number often means the wrong action or a shifted column.
            need(value is None or column in terms.required + terms.optional, column, f"is no term of a {self.action}")
            may_be_zero = column == "price" or (column == "amount" and self.action == "dividend")
            if value is not None:
                need(value >= 0 if may_be_zero else value > 0, column, "must be above zero")
        need((self.new is None) == (self.old is None), "old", "and new must be given together")
        need(self.action != "acquisition" or not self.new or self.other, "other", "must name the acquirer")
        need(self.basis in {None, *BASES}, "basis", "must be old (for each share held the night before) or new")
        need(self.other != self.security, "other", "cannot be the security itself")
        need(self.pay_date is None or self.pay_date >= self.ex_date, "pay_date", "is before the ex-date")

    def in_words(self) -> str:
        """The terms as a person would say them: "2 new shares for each 1 held"."""
        unit = f"{self.currency} " if self.currency else ""
        terms = {column: cell_text(getattr(self, column)) for column in TERM_COLUMNS}
        terms |= {column: unit + terms[column] for column in ("amount", "price")}
        words = ACTIONS[self.action].words.format(**terms)
        if self.new == 1 and self.action != "succession":
            words = words.replace("shares", "share", 1)
        if self.action == "acquisition":
            paid = [f"{self.new} of its shares for each {self.old} held"] if self.new else []
            if self.amount:
                paid.append(f"{terms['amount']} a share in cash")
            if self.other:
                words += f" by {self.other}"
            words += f" for {' and '.join(paid) or 'cash'}"
        if self.action == "spin_off":
            words += f", each worth {terms['price']}" if self.price else ", with no price stated"
        if self.basis == "old" and (self.new or self.amount):
            words += ", on the shares held the night before"
        if self.action in REMOVALS and self.price is not None:
            words += f", and leaves at {unit}{plain(self.price)}"
        return words
