"""Facts about markets. The columns are those of the input files: see docs/input-files.md."""

import datetime as dt
import re
from dataclasses import dataclass

from events.schemas.currencies import major_unit
from events.schemas.payloads import Number
from events.schemas.rows import Code, Currency, Fraction, Month, Row, SecurityId, Whole, Word, fact, need


@fact
@dataclass(frozen=True, kw_only=True)
class Security(Row):
    """A listing. `security` is permanent; a later row with a `date` changes its ticker, name or domicile."""

    KIND = "securities"
    KEY = ("security", "date")
    FILLS_IN = True

    security: str
    name: str
    exchange: Code
    currency: Currency
    country: Code | None = None
    company: str | None = None
    type: str | None = None
    series: str | None = None
    isin: Code | None = None
    ticker: str | None = None
    date: dt.date | None = None

    @property
    def is_index(self) -> bool:
        return (self.type or "").lower() == "index"

    @property
    def follows(self) -> str | None:
        """The `CODE/return` series that supplies this security's closes."""
        return self.series if self.is_index else None

    def check(self) -> None:
        need(not self.follows or re.fullmatch(r"[^/]+/\w+", self.follows), "series", "must be written CODE/return")
        need(self.is_index or "/" not in (self.series or ""), "type", "must be 'index' for a security with a series")


@fact
@dataclass(frozen=True, kw_only=True)
class CheckPrice(Row):
    """A second source's close. Only the checks read it."""

    KIND = "check_prices"
    KEY = ("date", "security")

    date: dt.date
    security: SecurityId
    close: Number

    def check(self) -> None:
        need(self.close > 0, "close", "must be above zero")


@fact
@dataclass(frozen=True, kw_only=True)
class FxQuote(Row):
    """1 `base` = `rate` × `quote` at the close of `date`."""

    KIND = "fx"
    KEY = ("date", "base", "quote", "source", "tenor")

    date: dt.date
    base: Currency
    quote: Currency
    rate: Number
    source: str = ""
    tenor: Word = "spot"

    def check(self) -> None:
        need(self.rate > 0, "rate", "must be above zero")
        need(self.base != self.quote, "quote", "must differ from the base currency")
        need(self.tenor in {"spot", "1M"}, "tenor", "must be spot or 1M")
        for column, currency in (("base", self.base), ("quote", self.quote)):
            major = major_unit(currency)[0]
            need(major == currency, column, f"is a fraction of {major}: quote the rate for {major}")


@fact
@dataclass(frozen=True, kw_only=True)
class ShareRecord(Row):
    """Shares outstanding and the investable weight factor, after that day's actions."""

    KIND = "shares"
    KEY = ("date", "security")
    FILLS_IN = True

    date: dt.date
    security: SecurityId
    shares: Whole | None = None
    iwf: Fraction | None = None

    def check(self) -> None:
        need(self.shares is not None or self.iwf is not None, "shares", "and iwf are both empty")
        need(self.shares is None or self.shares > 0, "shares", "must be above zero")
        need(self.iwf is None or 0 < self.iwf <= 1, "iwf", "must be above 0 and at most 1 (write 85% or 0.85)")


@fact
@dataclass(frozen=True, kw_only=True)
class Attribute(Row):
    KIND = "attributes"
    KEY = ("date", "security", "name")

    date: dt.date
    security: SecurityId
    name: str
    value: str


@fact
@dataclass(frozen=True, kw_only=True)
class TaxRate(Row):
    KIND = "taxes"
    KEY = ("date", "country", "table")

    date: dt.date
    country: Code
    rate: Fraction
    table: str = ""

    def check(self) -> None:
        need(0 <= self.rate <= 1, "rate", "must be between 0 and 1 (write 15% or 0.15)")


@fact
@dataclass(frozen=True, kw_only=True)
class Session(Row):
    """One day of a calendar, overriding the library's. A disrupted one, or one that failed to open, counts as open."""

    KIND = "sessions"
    KEY = ("date", "calendar")

    date: dt.date
    calendar: Code
    status: Word

    def check(self) -> None:
        need(
            self.status in {"open", "closed", "disrupted", "failed"},
            "status",
            "must be open, closed, disrupted or failed",
        )


@fact
@dataclass(frozen=True, kw_only=True)
class Settlement(Row):
    KIND = "settlements"
    KEY = ("date", "commodity", "contract")

    date: dt.date
    commodity: str
    contract: Month
    price: Number
    disrupted: bool = False


@fact
@dataclass(frozen=True, kw_only=True)
class Production(Row):
    KIND = "production"
    KEY = ("year", "commodity")

    year: Whole
    commodity: str
    weight: Number

    @property
    def day(self) -> dt.date:
        return dt.date(self.year, 1, 1)

    def check(self) -> None:
        need(1900 <= self.year <= 2200, "year", "is not a four-digit year")
        need(self.weight >= 0, "weight", "cannot be negative")


@fact
@dataclass(frozen=True, kw_only=True)
class InterestRate(Row):
    KIND = "rates"
    KEY = ("date", "name")

    date: dt.date
    name: str
    rate: Fraction

    @property
    def subject(self) -> str:
        return self.name

    def check(self) -> None:
        need(-1 < self.rate < 1, "rate", "is 100% a year or more (write 5.3% or 0.053)")
