"""What every kind of index has. docs/methodology.md explains each key."""

import datetime as dt
from decimal import Decimal
from typing import Literal, NamedTuple, Self
from zoneinfo import ZoneInfo

from pydantic import Field, model_validator

from indices.methodology.phrases import IsBusinessDay, add_business_days, is_weekday, parse_phrase
from indices.methodology.values import (
    CalendarName,
    Count,
    CurrencyCode,
    Date,
    Days,
    IndexCode,
    Months,
    PhraseText,
    Positive,
    PositiveShare,
    Section,
    Share,
    Zone,
    later_key,
    require,
)


class Series(NamedTuple):
    currency: str
    return_type: str

    def __str__(self) -> str:
        return f"{self.currency}/{self.return_type}"


class Base(Section):
    date: Date
    value: Positive | None = None
    divisor: Positive | None = None
    values: dict[str, Positive] = later_key({})

    def level_of(self, series: Series) -> Decimal | None:
        """Its own, else that of its currency's price series, else the base value."""
        return self.values.get(str(series)) or self.values.get(f"{series.currency}/price") or self.value


class ScheduleRule(Section):
    """Something that takes effect after one close in each of some months."""

    months: Months
    effective: PhraseText
    on_holiday: Literal["previous", "next"] = "previous"

    @model_validator(mode="after")
    def _stands_alone(self) -> Self:
        require(not parse_phrase(self.effective).needs_effective, "effective", "must name a day, such as third Friday")
        return self


class RankBuffer(Section):
    enter: Days | None = None
    stay: Count | None = None


class Review(ScheduleRule):
    select: PhraseText | None = None
    weigh: PhraseText | None = None
    announce: PhraseText | None = None
    postpone_when_disrupted: PositiveShare | None = None
    needs_all_exchanges: bool = False
    rank: RankBuffer | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        """Phrases may cross in some months, and are then held in order; crossing in all of them is a mistake."""
        months = [dt.date(2024, number, 1) for number in range(1, 13)]
        effective = [parse_phrase(self.effective).date(month, month, is_weekday) for month in months]
        later, later_key = effective, "effective"
        for key, text in (("weigh", self.weigh), ("select", self.select)):
            if text:
                days = [parse_phrase(text).date(*pair, is_weekday) for pair in zip(months, effective, strict=True)]
                require(any(map(dt.date.__le__, days, later)), key, f"'{text}' falls after the {later_key} date")
                later, later_key = days, key
        return self


class Checks(Section):
    max_move: Positive = Decimal("0.4")
    max_missing: Share = Decimal("0.2")
    max_fx_move: Positive = Decimal("0.1")
    max_fx_age: Days = 5
    max_dividend: Positive = Decimal("0.25")
    max_share_change: Positive = Decimal("0.5")
    max_source_gap: Positive = later_key(Decimal("0.005"))
    max_fx_gap: Positive = later_key(Decimal("0.02"))
    max_tax_change: Positive = later_key(Decimal("0.15"))
    max_ex_date_gap: Positive = later_key(Decimal("0.1"))
    twin_days: Days = later_key(4, le=60)


class Uses(NamedTuple):
    """Which facts about its securities an index's rules read, besides their closes and capital changes."""

    dividends: bool = False
    shares: bool = False
    iwf: bool = False
    tax_tables: frozenset[str] = frozenset()
    fields: frozenset[str] = frozenset()


class Times(Section):
    zone: Zone = "America/New_York"
    close_time: dt.time = dt.time(17, 5)
    publish_lag_days: Days = Field(default=0, le=30)
    announce_time: dt.time = dt.time(17, 15)

    def closes_at(self, day: dt.date, is_business_day: IsBusinessDay) -> dt.datetime:
        """With a lag of one, Friday's level is due on Monday."""
        published_on = add_business_days(day, self.publish_lag_days, is_business_day)
        return dt.datetime.combine(published_on, self.close_time, ZoneInfo(self.zone))

    def day_at(self, time: dt.datetime) -> dt.date:
        return time.astimezone(ZoneInfo(self.zone)).date()

    def announces_at(self, day: dt.date) -> dt.datetime:
        return dt.datetime.combine(day, self.announce_time, ZoneInfo(self.zone))


class NoticeDays(Section):
    min: Days = 0
    max: Days | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        require(self.max is None or self.min <= self.max, "max", "is below min")
        return self


class Recalculation(Section):
    hold_above_bp: Positive | None = None
    restate_within_days: Days = 0


class Methodology(Section):
    """One version of an index's rules."""

    code: IndexCode
    name: str = Field(min_length=1, max_length=200)
    kind: str
    description: str = ""
    effective: Date | None = None
    base: Base
    first_value_date: Date | None = None
    launch_date: Date | None = None
    currencies: list[CurrencyCode] = Field(min_length=1)
    fx_sources: dict[CurrencyCode, str] = {}
    returns: list[str] = Field(min_length=1)
    calendar: CalendarName
    skip_when_closed: CalendarName | None = None
    checks: Checks = Field(default_factory=Checks)
    times: Times = Field(default_factory=Times)
    notice_days: NoticeDays | None = None
    recalculation: Recalculation = Field(default_factory=Recalculation)
    tickers: dict[str, dict[str, str]] = {}

    @property
    def start(self) -> dt.date:
        return self.first_value_date or self.base.date

    @property
    def currency(self) -> str:
        """The first currency: that of screens, weights and price adjustments."""
        return self.currencies[0]

    @property
    def series(self) -> list[Series]:
        return [Series(currency, return_type) for currency in self.currencies for return_type in self.returns]

    @property
    def uses(self) -> Uses:
        return Uses()

    def fx_source(self, currency: str | None = None) -> str:
        return self.fx_sources.get(currency or self.currency, "")

    def sources(self) -> list[str]:
        """The series (`CODE/return`) and securities whose levels this index is built on."""
        return []

    def interest_rates(self) -> list[str]:
        """The names of the recorded rates that it earns or pays."""
        return []

    def built_on(self) -> set[str]:
        """The indices that these rules name."""
        return {source.partition("/")[0] for source in self.sources() if "/" in source}

    def review_rules(self) -> list[Review]:
        return []

    def _needs_base_value(self) -> bool:
        return True

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key, values in (("currencies", self.currencies), ("returns", self.returns)):
            require(len(set(values)) == len(values), key, "names one twice")
        require(
            set(self.fx_sources) <= set(self.currencies), "fx_sources", "names a currency that is not in currencies"
        )
        require(self.start <= self.base.date, "first_value_date", "is after the base date")
        require(self.base.value or not self._needs_base_value(), "base", "needs a value, such as 1000")
        require(not self.base.divisor or self.kind == "equity", "base", "takes a divisor only for an equity index")
        require(self.calendar != "members" or self.kind == "equity", "calendar", "'members' is for equity indices")
        require(not self.effective or self.effective > self.start, "effective", "must be after the index's first day")
        names = [str(series) for series in self.series]
        require(set(self.tickers) <= set(names), "tickers", f"must be listed by series: {', '.join(names)}")
        if not self.effective:  # a later version may have dropped a series
            require(set(self.base.values) <= set(names), "base", f"values must be listed by series: {', '.join(names)}")
        is_set_twice = self.base.divisor and f"{self.currency}/price" in self.base.values
        require(
            not is_set_twice, "base", f"the divisor gives the level of {self.currency}/price: leave it out of values"
        )
        months = [month for review in self.review_rules() for month in review.months]
        require(len(set(months)) == len(months), "reviews", "has two reviews in one month")
        return self
