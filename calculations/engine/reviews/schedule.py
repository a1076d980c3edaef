"""The dates of reviews and scheduled updates."""

import datetime as dt
import hashlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from operator import attrgetter
from typing import NamedTuple

from calculations.engine.errors import CalculationError
from calculations.engine.market.calendars import next_open
from calculations.engine.market.market import Market
from calculations.engine.state import ReviewDates
from events.schemas.chain import canonical
from events.schemas.decisions import ExtraReview, PortfolioRow, ReviewException
from indices.methodology.common import Methodology, Review, ScheduleRule
from indices.methodology.phrases import DAY, IsBusinessDay, add_business_days, add_months, is_weekday, parse_phrase
from indices.schemas import ReviewOutcome

# Holidays move a date by less than this, so a calendar is read only when a review is near.
_SLACK = 21 * DAY
_LONGEST_WAIT = 400 * DAY  # from a portfolio's weighing until it takes effect
_NO_RULE = Review(months=[1], effective="last business day")  # for a review with its own dates: it waits for nothing


class Update(NamedTuple):
    """After this close, `shares` or `iwf` is brought up to date."""

    close: dt.date
    column: str


class _RoughReview(NamedTuple):
    rules: Methodology
    rule: Review
    dates: ReviewDates


def _name(month: dt.date) -> str:
    return month.isoformat()[:7]


def _date(text: str, month: dt.date, effective: dt.date, rule: ScheduleRule, is_business_day: IsBusinessDay) -> dt.date:
    day = parse_phrase(text).date(month, effective, is_business_day)
    return day if is_business_day(day) else next_open(day, is_business_day, DAY if rule.on_holiday == "next" else -DAY)


def _after_weighing(weigh: dt.date, eve: dt.date, is_business_day: IsBusinessDay) -> dt.date:
    """The next business day, but no later than the review's eve. The days after that may be in an unknown year."""
    return add_business_days(weigh, 1, is_business_day) if weigh < eve else eve


def review_dates(rule: Review, month: dt.date, is_business_day: IsBusinessDay, moved: dt.date | None) -> ReviewDates:
    effective = moved or _date(rule.effective, month, month, rule, is_business_day)

    def resolve(text: str) -> dt.date:
        return _date(text, month, effective, rule, is_business_day)

    weigh = min(resolve(rule.weigh), effective) if rule.weigh else effective
    select = min(resolve(rule.select), weigh) if rule.select else None
    eve = add_business_days(effective, -1, is_business_day)
    announce = min(resolve(rule.announce), eve) if rule.announce else _after_weighing(weigh, eve, is_business_day)
    return ReviewDates(_name(month), select, weigh, announce, effective, weighs_when_effective=not rule.weigh)


def _extra(row: ExtraReview, is_business_day: IsBusinessDay) -> ReviewDates:
    """It is named by its date, as it may share its month with another."""
    weigh = row.weigh or row.date
    announce = _after_weighing(weigh, add_business_days(row.date, -1, is_business_day), is_business_day)
    return ReviewDates(row.date.isoformat(), row.select, weigh, announce, row.date)


def _months(first: dt.date, last: dt.date) -> Iterator[dt.date]:
    for number in range(first.year * 12 + first.month - 1, last.year * 12 + last.month):
        yield dt.date(number // 12, number % 12 + 1, 1)


class Schedule:
    def __init__(self, market: Market) -> None:
        self._market = market
        self._extras = {str(row.date): row for row in market.facts.rows_about(ExtraReview, market.code)}
        self.portfolios: dict[str, list[PortfolioRow]] = {}
        if any(getattr(rules, "is_supplied", False) for rules in market.versions):
            since = max(market.since, dt.date.min + _LONGEST_WAIT) - _LONGEST_WAIT
            for effective, rows in market.facts.rows_about(PortfolioRow, market.code, since).by("effective").items():
                if effective > market.versions.first.start and getattr(
                    market.versions.on(effective), "is_supplied", False
                ):
                    self.portfolios[name := str(effective)] = rows
                    self._extras[name] = ExtraReview(
                        index=market.code, date=effective, weigh=max(rows[0].day, market.versions.first.start)
                    )
        self._has_reviews = bool(self._extras) or any(rules.review_rules() for rules in market.versions)
        self._rules: dict[dt.date, _RoughReview | None] = {}
        self._dates: dict[str, ReviewDates] = {}
        self._around = cache(self._rough_dates)

    def exceptions(self, name: str) -> list[ReviewException]:
        return self._market.facts.rows_about(ReviewException, self._market.code).where("review", name)

    def _moved_to(self, month: dt.date) -> dt.date | None:
        return next((row.date for row in self.exceptions(_name(month)) if row.change == "move"), None)

    def _roughly(self, month: dt.date) -> _RoughReview | None:
        """The month's review, dated as if there were no holidays. It runs under the rules of its effective date."""
        if month not in self._rules:
            self._rules[month] = None
            for rules in self._market.versions:
                for rule in (rule for rule in rules.review_rules() if month.month in rule.months):
                    rough = review_dates(rule, month, is_weekday, self._moved_to(month))
                    if self._market.versions.on(rough.effective) is rules:
                        self._rules[month] = _RoughReview(rules, rule, rough)
        return self._rules[month]

    def rule(self, name: str) -> tuple[Methodology, Review]:
        if extra := self._extras.get(name):
            return self._market.versions.on(extra.date), _NO_RULE
        found = self._roughly(dt.date.fromisoformat(f"{name}-01"))
        assert found, f"no review in {name}"
        return found.rules, found.rule

    def unmoved(self, name: str) -> dt.date | None:
        """The effective date that the rules give a month's review, if it has one."""
        month = dt.date.fromisoformat(f"{name}-01")
        if not (found := self._roughly(month)):
            return None
        return review_dates(found.rule, month, self._market.calendars.business_days(found.rules), None).effective

    def recorded(self, dates: ReviewDates) -> ReviewOutcome | None:
        """The recorded outcome, unless the committee has since changed what it rests on."""
        market = self._market
        since = market.since if market.since == dt.date.min else min(market.since - 2 * _SLACK, dates.begins - _SLACK)
        outcomes = market.facts.rows_about(ReviewOutcome, market.code, since)
        return next((row for row in outcomes.where("review", dates.name) if row.basis == dates.basis), None)

    def _dated(self, name: str, is_business_day: IsBusinessDay) -> ReviewDates:
        if extra := self._extras.get(name):
            return _extra(extra, is_business_day)
        month = dt.date.fromisoformat(f"{name}-01")
        return review_dates(self.rule(name)[1], month, is_business_day, self._moved_to(month))

    def _can_wait(self, rules: Methodology, through: dt.date, date_by: Callable[[IsBusinessDay], dt.date]) -> bool:
        """So that December goes on before January's holidays are known, unless they could bring the date forward."""
        calendars = self._market.calendars
        try:
            date_by(calendars.business_days(rules))
        except CalculationError:
            return all(date_by(guess) > through for guess in calendars.possible_business_days(rules))
        return False

    def _exactly(self, name: str) -> ReviewDates:
        if name not in self._dates:
            rules, rule = self.rule(name)
            is_business_day = self._market.calendars.business_days(rules)
            dates = self._dated(name, is_business_day)
            if name in self._extras:
                timing: list[str | None] = [str(dates.select), str(dates.weigh)]
            else:
                month = dt.date.fromisoformat(f"{name}-01")
                moved = self._moved_to(month)
                weighs_anew = moved and dates.weigh != review_dates(rule, month, is_business_day, None).weigh
                timing = [rule.select, rule.weigh, str(moved) if weighs_anew else None]
            stored = self._market.versions.record_on(rules.effective or dt.date.min).rules
            basis: list[object] = [
                [stored.get(key) for key in ("selection", "weighting", "components")],
                timing,
                [[row.change, row.security] for row in self.exceptions(dates.name) if row.security],
            ]
            buffer = rule.rank and rule.rank.model_dump()
            # With their positions, so that a portfolio that is withdrawn and given again is announced again.
            portfolio = [[row.position, row.cells()] for row in self.portfolios.get(name, ())]
            basis += filter(None, [stored.get("figures"), buffer, portfolio])
            dates = replace(dates, basis=hashlib.sha256(canonical(basis).encode()).hexdigest()[:16])
            if outcome := self.recorded(dates):
                effective = max(dates.effective, outcome.weigh)
                dates = ReviewDates(dates.name, outcome.select, outcome.weigh, outcome.announce, effective, dates.basis)
            self._dates[name] = dates
        return self._dates[name]

    def _rough_dates(self, first: dt.date, last: dt.date) -> list[ReviewDates]:
        """Of the reviews that may have a step in these months."""
        moved = self._market.facts.rows_about(ReviewException, self._market.code).where("change", "move")
        months = {*_months(add_months(first, -1), add_months(last, 6))}
        months |= {dt.date.fromisoformat(f"{row.review}-01") for row in moved}
        usual = [found.dates for month in months if (found := self._roughly(month))]
        return sorted([*usual, *(_extra(row, is_weekday) for row in self._extras.values())], key=attrgetter("name"))

    def reviews(self, after: dt.date, through: dt.date, weighing: bool = False) -> list[ReviewDates]:
        """The reviews that begin in a period, or that are weighed in it."""
        if not self._has_reviews or through <= after:
            return []
        start, step = self._market.versions.first.start, attrgetter("weigh" if weighing else "begins")
        after = max(after, start - DAY)
        around = self._around(after.replace(day=1), through.replace(day=1))
        earliest, latest = after - _SLACK, through + _SLACK

        def can_wait(name: str) -> bool:
            if name in self._dates:  # so its calendar is known
                return False
            return self._can_wait(self.rule(name)[0], through, lambda days: step(self._dated(name, days)))

        near = [rough.name for rough in around if earliest < step(rough) <= latest and not can_wait(rough.name)]
        return [dates for dates in map(self._exactly, near) if after < step(dates) <= through and start <= dates.begins]

    def updates(self, after: dt.date, through: dt.date) -> list[Update]:
        """The closes in a period after which `shares` or `iwf` are brought up to date."""
        found = []
        for rules in self._market.versions:
            changes = getattr(rules, "share_changes", None)
            if not changes:
                continue
            for column, rule in (("shares", changes.otherwise), ("iwf", changes.iwf)):
                if rule:
                    found += [Update(close, column) for close in self._closes(rules, rule, after, through)]
        return sorted(found, key=lambda update: update.close)

    def _closes(self, rules: Methodology, rule: ScheduleRule, after: dt.date, through: dt.date) -> Iterator[dt.date]:
        """The rule's dates in a period, while its version of the rules is in force."""
        for month in _months(add_months(after, -1), add_months(through, 2)):
            if month.month in rule.months and self._is_near(rule, month, after, through):
                date_by = partial(_date, rule.effective, month, month, rule)
                if self._can_wait(rules, through, date_by):
                    continue
                day = date_by(self._market.calendars.business_days(rules))
                if after < day <= through and self._market.versions.on(day) is rules:
                    yield day

    @staticmethod
    def _is_near(rule: ScheduleRule, month: dt.date, after: dt.date, through: dt.date) -> bool:
        return after - _SLACK < _date(rule.effective, month, month, rule, is_weekday) <= through + _SLACK
