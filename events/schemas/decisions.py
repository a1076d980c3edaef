"""Facts that are a committee's decisions about one index."""

import datetime as dt
from dataclasses import dataclass

from events.schemas.actions import ACTIONS
from events.schemas.payloads import Number
from events.schemas.rows import Code, Fraction, Month, Row, SecurityId, Word, fact, need


@fact
@dataclass(frozen=True, kw_only=True)
class MemberChange(Row):
    KIND = "members"
    KEY = ("date", "index", "security")

    date: dt.date
    index: str
    security: SecurityId
    change: Word
    price: Number | None = None
    weight: Fraction | None = None

    def check(self) -> None:
        need(self.change in {"add", "remove"}, "change", "must be add or remove")
        need(self.price is None or self.price >= 0, "price", "cannot be negative")
        need(self.price != 0 or self.change == "remove", "price", "must be above zero for an addition")
        need(self.weight is None or self.change == "add", "weight", "belongs to an addition")
        need(self.weight is None or 0 < self.weight <= 1, "weight", "must be above 0 and at most 1 (write 5% or 0.05)")


@fact
@dataclass(frozen=True, kw_only=True)
class Treatment(Row):
    """How one index treats one action, and with `date`, that it does so early."""

    KIND = "treatments"
    KEY = ("index", "ex_date", "security", "action")

    index: str
    ex_date: dt.date
    security: SecurityId
    action: Word
    treatment: Word | None = None
    date: dt.date | None = None

    @property
    def day(self) -> dt.date:
        return self.date or self.ex_date

    def check(self) -> None:
        need(self.action in ACTIONS, "action", f"must be one of {', '.join(ACTIONS)}")
        allowed = ACTIONS[self.action].treatments or ("drop", "default")
        need(self.treatment in {None, *allowed}, "treatment", f"must be one of {', '.join(allowed)}")
        need(self.treatment or self.date, "treatment", "and date are both empty")
        need(self.day <= self.ex_date, "date", "can only bring an action forward, not delay it")


@fact
@dataclass(frozen=True, kw_only=True)
class ReviewException(Row):
    """Includes or excludes a security against the rules, or moves a review's effective date."""

    KIND = "exceptions"
    KEY = ("index", "review", "security")

    index: str
    review: Month
    change: Word
    security: SecurityId | None = None
    date: dt.date | None = None

    @property
    def day(self) -> dt.date:
        return min(dt.date.fromisoformat(f"{self.review}-01"), self.date or dt.date.max)

    def check(self) -> None:
        need(self.change in {"include", "exclude", "move"}, "change", "must be include, exclude or move")
        if self.change == "move":
            need(self.date, "date", "is needed to move a review")
            need(not self.security, "security", "must be empty when a review is moved")
        else:
            need(self.security, "security", f"is needed to {self.change} one")


@fact
@dataclass(frozen=True, kw_only=True)
class ExtraReview(Row):
    """A review outside the schedule, effective after the close of `date`. With no `select` it keeps the members."""

    KIND = "extra_reviews"
    KEY = ("index", "date")

    index: str
    date: dt.date
    select: dt.date | None = None
    weigh: dt.date | None = None

    @property
    def day(self) -> dt.date:
        return self.select or self.weigh or self.date

    def check(self) -> None:
        need((self.weigh or self.date) <= self.date, "weigh", "is after the effective date")
        need(self.day <= (self.weigh or self.date), "select", "is after the weighing")


@fact
@dataclass(frozen=True, kw_only=True)
class PortfolioRow(Row):
    """One holding of a supplied portfolio, which is all of the index from after the close of `effective`."""

    KIND = "portfolios"
    KEY = ("effective", "index", "security")

    effective: dt.date
    index: str
    security: SecurityId
    weight: Fraction | None = None
    shares: Number | None = None
    weigh: dt.date | None = None

    @property
    def day(self) -> dt.date:
        return self.weigh or self.effective

    def check(self) -> None:
        need((self.weight is None) != (self.shares is None), "weight", "or shares is needed, and not both")
        need(self.weight is None or 0 <= self.weight <= 1, "weight", "must be from 0 to 1 (write 5% or 0.05)")
        need(self.shares is None or self.shares >= 0, "shares", "cannot be negative")
        need(self.day <= self.effective, "weigh", "is after the effective date")


INCIDENTS = ("early_close", "failed_to_open", "not_published", "price_override")
PRICE_SOURCES = ("close", "last_trade", "previous_close", "judgment")


@fact
@dataclass(frozen=True, kw_only=True)
class Incident(Row):
    """A day on which an exchange, an index or one close was out of the ordinary, and which prices were used."""

    KIND = "incidents"
    KEY = ("date", "calendar", "index", "security")

    date: dt.date
    calendar: Code | None = None
    index: str | None = None
    security: SecurityId | None = None
    incident: Word
    price_source: Word

    def check(self) -> None:
        need(self.incident in INCIDENTS, "incident", f"must be one of {', '.join(INCIDENTS)}")
        need(self.price_source in PRICE_SOURCES, "price_source", f"must be one of {', '.join(PRICE_SOURCES)}")
        column = {"not_published": "index", "price_override": "security"}.get(self.incident, "calendar")
        need(getattr(self, column), column, "is needed")
