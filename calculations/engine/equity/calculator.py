"""Levels of an equity index: Σ index shares × price × FX ÷ divisor, with dividends chained on."""

import datetime as dt
from bisect import bisect_left
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal

from calculations.engine.calculator import Calculator
from calculations.engine.equity import dividends
from calculations.engine.equity.attribution import report_close, report_day, valued
from calculations.engine.equity.basket import Basket, Shares
from calculations.engine.equity.divisors import DIVISOR, Adjusted, adjust
from calculations.engine.equity.opening import Opening
from calculations.engine.equity.spans import Span
from calculations.engine.equity.sub_portfolio import portfolio_in
from calculations.engine.errors import CalculationError, blamed_on
from calculations.engine.market.calendars import next_open
from calculations.engine.market.market import Market
from calculations.engine.results import Cause, Constituent, DayReport, DivisorChange, Open
from calculations.engine.state import Checkpoint, Composition, Owed, PendingReview, ReviewDates
from events.numbers import ZERO
from indices.methodology.common import Series
from indices.methodology.equity import Equity

Paid = dict[dt.date, dict[str, Decimal]]  # what each day's dividends are worth to each return type


@dataclass(frozen=True)
class EquityState(Checkpoint):
    composition: Composition
    divisors: dict[str, Decimal]
    values: dict[str, Decimal]
    shown: dict[str, Decimal]  # the price level of the last day that is published, in each currency
    owed: tuple[Owed, ...] = ()

    def pending(self) -> list[PendingReview]:
        return self.composition.under_way()

    def under_way(self) -> list[ReviewDates]:
        own = self.composition
        while not own.reviews and not own.holdings.iwfs and own.followed:  # a sub-index's reviews are its parent's
            [own] = own.followed.values()
        return [review.dates for review in own.reviews]


def fx_sources(rules: Equity) -> dict[str, str]:
    return {currency: rules.fx_source(currency) for currency in rules.currencies}


class EquityCalculator(Calculator[EquityState]):
    State = EquityState

    def __init__(self, market: Market) -> None:
        super().__init__(market)
        self.portfolio = portfolio_in(market)
        self.output.reviews, self.output.outdated = self.portfolio.reviews.weighed, self.portfolio.reviews.outdated
        self.spans: list[Span] = []
        self._basket: Basket | None = None

    def basket(self, index_shares: Shares) -> Basket:
        if self._basket is None or self._basket.index_shares is not index_shares:
            self._basket = Basket(self.market, index_shares, like=self._basket)
        return self._basket

    def start(self, levels: Mapping[Series, Decimal | None]) -> EquityState | None:
        rules, composition = self.portfolio.versions.first, self.portfolio.start()
        day, basket = composition.day, self.basket(composition.holdings.index_shares)
        values = {currency: value for currency, [value] in basket.values([day], fx_sources(rules)).items()}
        if self.market.reach(basket.securities) < day:
            return None
        taken_over = values[rules.currency] / (rules.base.divisor or 1)
        opening = {series: level or taken_over for series, level in levels.items()}
        divisors = {}
        for currency, value in values.items():
            level = opening.get(Series(currency, "price")) or opening[Series(currency, rules.returns[0])]
            divisors[currency] = DIVISOR.plus(value / level)
            cause = Cause("base", "The first day", (self.portfolio.versions.records[0].position,))
            self.output.divisor_changes.append(DivisorChange(day, currency, ZERO, divisors[currency], cause))
        for series, level in opening.items():
            self.output.publish(series, day, level)
        self.output.holdings.append((day, basket.index_shares))
        closing = {currency: [value] for currency, value in values.items()}
        held = basket.index_shares, basket.members, set(basket.by_currency)
        self.spans.append(Span([day], rules, *held, Opening(day, day), Adjusted(divisors, values), closing))
        first_levels = {str(series): level for series, level in opening.items()}
        shown = {currency: values[currency] / divisors[currency] for currency in values}
        return EquityState(day, first_levels, composition, divisors, values, shown)

    def next_day(self, state: EquityState) -> dt.date:
        composition, portfolio = state.composition, self.portfolio
        return next_open(
            state.day, lambda day: portfolio.runs_on(composition, day) and portfolio.publishes(composition, day)
        )

    def is_reached(self, state: EquityState) -> bool:
        return self.market.reach(list(state.composition.holdings.index_shares)) >= state.day

    def open(self, state: EquityState, day: dt.date) -> tuple[Composition, Opening, Adjusted]:
        """The holdings and divisors that `day` opens with."""
        with blamed_on(day):
            composition, opening = self.portfolio.open(state.composition, day)
            sources = fx_sources(self.portfolio.versions.on(day))
            before = Adjusted(dict(state.divisors), dict(state.values))
            for currency in (
                sources.keys() - state.divisors.keys()
            ):  # a new version's currency starts level with the first
                basket, first = (
                    self.basket(state.composition.holdings.index_shares),
                    self.portfolio.versions.first.currency,
                )
                [before.values[currency]] = basket.values([state.day], {currency: sources[currency]})[currency]
                before.divisors[currency] = DIVISOR.plus(
                    before.values[currency] * state.divisors[first] / state.values[first]
                )
            shares = composition.holdings.index_shares
            return composition, opening, adjust(self.market, opening, before, sources, self.basket, shares)

    def at_the_open(self, state: EquityState, day: dt.date) -> Open:
        levels = self._chained_from(state, self.portfolio.versions.on(day))
        while (hidden_day := self.portfolio.next_day(state.composition)) < day:  # only a sub-index's parent has it
            self.market.prices.assumed_through = hidden_day
            if (carried := self.step(state, hidden_day)) is None:
                break
            state = carried
        composition, opening, adjusted = self.open(state, day)
        rules, shares = self.portfolio.versions.on(day), composition.holdings.index_shares
        span = Span([day], rules, shares, [], set(), opening, adjusted, {})
        self._count_dividends(span, self._still_owed(state, span))
        members = {
            Series(currency, "price"): valued(self.market, shares, state.day, currency, source, opening.prices)
            for currency, source in fx_sources(rules).items()
        }
        return Open(state.day, levels, members, adjusted.divisors, span.dividends.get(day, []))

    def _chained_from(self, state: EquityState, rules: Equity) -> dict[Series, Decimal]:
        """The levels of the last day that was not hidden: only a sub-index's calendar hides any."""
        levels = {}
        for currency in rules.currencies:
            known = currency if currency in state.shown else rules.currency
            price = state.shown[known]
            levels[Series(currency, "price")] = price
            for return_type in set(rules.returns) - {"price"}:
                level = state.levels.get(str(series := Series(currency, return_type)))
                levels[series] = level * price * state.divisors[known] / state.values[known] if level else price
        return levels

    def step(self, state: EquityState, limit: dt.date) -> EquityState | None:
        if state.day >= limit:
            return None
        prices, portfolio = self.market.prices, self.portfolio
        reach = self.market.reach(self.basket(state.composition.holdings.index_shares).securities)
        if state.day >= max(reach, prices.closes.dates[-1]):
            return None
        day = portfolio.next_day(state.composition, limit)
        if day > limit or (reach < day and self.market.reach(portfolio.incoming(state.composition, day)) < day):
            return None
        composition, opening, adjusted = self.open(state, day)
        rules, basket = portfolio.versions.on(day), self.basket(composition.holdings.index_shares)
        if (reach := self.market.reach(basket.securities)) < day:
            return None
        with blamed_on(day):
            for spin_off in opening.at_zero:
                prices.after(spin_off, opening.prices[spin_off.security])  # refuses a child with no close, or too dear
            days = portfolio.quiet_days(composition, min(limit, reach))
        held = basket.index_shares, basket.members, set(basket.by_currency)
        span = Span(days, rules, *held, opening, adjusted, basket.values(days, fx_sources(rules)))
        closed = portfolio.close(composition, days[-1])
        span.entrants, span.reviews = opening.entrants(state.composition.holdings.index_shares), closed.reviews
        span.entrants &= basket.index_shares.keys()
        if rules.parent:
            span.hidden = {day for day in days if not portfolio.publishes(composition, day)}
        owed = self._count_dividends(span, self._still_owed(state, span))
        paid = self._paid(span, state)
        levels = {str(series): self._chain(span, series, state, paid[series.currency]) for series in rules.series}
        self.spans.append(span)
        self.output.took_effect |= {cause.review: day for cause, _ in opening.rebalances if cause.review}
        self.output.divisor_changes += adjusted.changes
        if basket.index_shares is not state.composition.holdings.index_shares:
            self.output.holdings.append((day, basket.index_shares))
        values = {currency: daily[-1] for currency, daily in span.values.items()}
        divisors = {currency: adjusted.divisors[currency] for currency in values}
        shown = state.shown
        if rows := [row for row, date in enumerate(days) if date not in span.hidden]:
            shown = {currency: daily[rows[-1]] / divisors[currency] for currency, daily in span.values.items()}
        return EquityState(days[-1], levels, closed, divisors, values, shown, owed)

    def _still_owed(self, state: EquityState, span: Span) -> Iterable[Owed]:
        """Price weighting counts shares on a scale of its own. Across a change of it, a dividend keeps its points."""
        schemes, first = {self.portfolio.scheme_on(day) for day in (state.day, span.days[0])}, span.rules.currency
        if len(schemes) == 1 or "price" not in schemes:
            return state.owed
        scale = span.adjusted.divisors[first] / state.divisors[first]
        return [replace(owed, shares=owed.shares * scale) for owed in state.owed]

    def _count_dividends(self, span: Span, waiting: Iterable[Owed]) -> tuple[Owed, ...]:
        """Put each dividend on the day that it counts, and return those that count after the span."""
        days, later = [day for day in span.days if day not in span.hidden], []
        arising = dividends.owed_over(self.market, span.rules, span.index_shares, span.opening, span.days)
        for owed in dividends.resumed(
            self.market, span.opening, span.index_shares, span.days[-1], (*waiting, *arising)
        ):
            if not owed.awaits_close and (at := bisect_left(days, owed.due)) < len(days):
                span.dividends.setdefault(days[at], []).append(owed)
            else:
                later.append(owed)
        return tuple(later)

    def _paid(self, span: Span, state: EquityState) -> dict[str, Paid]:
        """In each currency, at the rates of the moment at which they are reinvested."""
        rules = span.rules
        paid: dict[str, Paid] = {currency: {} for currency in rules.currencies}
        if set(rules.returns) == {"price"}:
            return paid
        for day, day_before in zip(span.days, [state.day, *span.days], strict=False):
            rates_of = day if rules.dividends.reinvest == "close" else day_before
            for currency, own in paid.items() if day in span.dividends else ():
                with blamed_on(day):
                    source = rules.fx_source(currency)
                    own[day] = dividends.worth(self.market, span.dividends[day], currency, rates_of, source)
        return paid

    def _chain(self, span: Span, series: Series, state: EquityState, paid: Paid) -> Decimal:
        """Publish one series over a span, and return its last level unrounded."""
        currency, first = series.currency, span.rules.currency
        divisor, values = span.adjusted.divisors[currency], span.values[currency]
        previous = state.values.get(currency, state.values[first]) / state.divisors.get(currency, state.divisors[first])
        level, opens_at = state.levels.get(str(series), previous), span.adjusted.values[currency]
        for day, value in zip(span.days, values, strict=True):
            price_level = value / divisor
            if series.return_type == "price":
                level = price_level
            else:
                growth = price_level / previous
                if day in paid:
                    growth *= self._reinvested(span.rules, day, paid[day][series.return_type], value, opens_at)
                level *= growth
            previous, opens_at = price_level, value
            if day not in span.hidden:
                self.output.publish(series, day, level)
        return level

    def _reinvested(self, rules: Equity, day: dt.date, paid: Decimal, value: Decimal, opens_at: Decimal) -> Decimal:
        """The growth that the day's dividends add: 4 on a value of 200 is 204/200 at the close, 200/196 at the open."""
        if rules.dividends.reinvest == "close":
            return (value + paid) / value
        if paid >= opens_at:
            with blamed_on(day):
                raise CalculationError(f"The dividends of {day} are worth more than the whole of {self.market.code}.")
        return opens_at / (opens_at - paid)

    def _span_of(self, day: dt.date) -> Span:
        return next(span for span in reversed(self.spans) if day in span.days)

    def report(self, day: dt.date, currency: str) -> DayReport:
        return report_day(self.market, self._span_of(day), day, currency)

    def at_the_close(self, day: dt.date, currency: str) -> DayReport:
        return report_close(self.market, self._span_of(day), day, currency)

    def pro_forma(self, state: EquityState, currency: str) -> tuple[str, list[Constituent]] | None:
        found, source = (
            self.portfolio.pro_forma(state.composition),
            self.market.versions.on(state.day).fx_source(currency),
        )
        return (found[0], valued(self.market, found[1], state.day, currency, source)) if found else None
