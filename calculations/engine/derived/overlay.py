"""One series on top of another. A new overlay is one method and one line in `_LEVEL`."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal

from calculations.engine.derived import hedge
from calculations.engine.derived.calculator import MONEY_MARKET_DAYS, DailyCalculator, cash
from calculations.engine.derived.components import Source, Sources
from calculations.engine.derived.volatility import Volatility
from calculations.engine.equity.portfolio import Portfolio
from calculations.engine.equity.sub_portfolio import portfolio_in
from calculations.engine.market.market import Market
from calculations.engine.market.published import versions_in
from calculations.engine.results import Constituent, Contribution, DayReport, Term
from calculations.engine.reviews.screens import as_number
from calculations.engine.reviews.weighting import weights_of
from calculations.engine.state import Checkpoint, Composition, PendingReview
from events.numbers import ONE, ZERO, fixed, percent, rounded
from events.schemas.currencies import major_unit
from events.schemas.market import Attribute
from indices.methodology.common import Series
from indices.methodology.derived import Overlay
from indices.methodology.selection import Measure

DECREMENT_DAYS = 365
_FACTOR = Measure(field="fair_value_factor")


@dataclass(frozen=True)
class OverlayState(Checkpoint):
    day_before: dt.date
    level_before: Decimal
    exposure: Decimal = ONE  # to the underlying, over the day
    volatility: Volatility | None = None
    hedged: hedge.Hedge | None = None
    inside: Composition | None = None  # the underlying's holdings, as last needed

    @property
    def level(self) -> Decimal:
        return next(iter(self.levels.values()))

    def pending(self) -> list[PendingReview]:
        return self.inside.under_way() if self.inside else []


class OverlayCalculator(DailyCalculator[OverlayState, Overlay]):
    State = OverlayState

    def __init__(self, market: Market) -> None:
        super().__init__(market)
        self.sources, self._portfolios = Sources(market), dict[str, Portfolio]()

    def _underlying(self, day: dt.date) -> Source:
        return self.sources[self.versions.on(day).underlying]

    def reach(self, day: dt.date) -> dt.date:
        return self._underlying(day).last_date()

    def _growth(self, since: dt.date, day: dt.date) -> Decimal:
        source, currency = self._underlying(day), self.versions.first.currency
        before = source.value(currency, since)
        return source.value(currency, day) / before if before else ONE

    def _look_inside(self, state: OverlayState, day: dt.date) -> tuple[Composition, Market, dict[str, Decimal]]:
        """The weights of the underlying's members at a close."""
        code = self.versions.on(state.day).underlying.partition("/")[0]
        if code not in self._portfolios:
            resumed_at = state.inside.day if state.inside and self.market.resumed_at else None
            self._portfolios[code] = portfolio_in(Market(self.market.facts, code, resumed_at))
        portfolio = self._portfolios[code]
        inside = portfolio.advanced(state.inside, day)
        return inside, portfolio.market, weights_of(portfolio.market, inside.holdings.index_shares, day)

    def first(self, day: dt.date, levels: dict[str, Decimal]) -> OverlayState:
        rules = self.versions.first
        self._underlying(day).value(rules.currency, day)
        state = OverlayState(day, levels, day, next(iter(levels.values()), ZERO))
        return self._fair_value(state, state, rules) if rules.overlay.type == "fair_value" else state

    def advance(self, before: OverlayState, day: dt.date) -> OverlayState:
        rules, old = self.versions.on(day), self.versions.on(before.day)
        after = replace(before, day=day, day_before=before.day, level_before=before.level)
        if (rules.overlay, rules.underlying) != (old.overlay, old.underlying):  # new terms start afresh
            before = OverlayState(before.day, before.levels, before.day, before.level)
            after = OverlayState(day, before.levels, before.day, before.level)
        return _LEVEL[rules.overlay.type](self, before, after, rules) if before.level else self._at(after, ZERO)

    def _at(self, state: OverlayState, level: Decimal) -> OverlayState:
        """A level never goes below 0."""
        return replace(state, levels={str(self.versions.on(state.day).series[0]): max(level, ZERO)})

    def _decrement(self, before: OverlayState, after: OverlayState, rules: Overlay) -> OverlayState:
        terms = rules.overlay
        years = Decimal((after.day - before.day).days) / (terms.days_in_year or DECREMENT_DAYS)
        fee = (terms.points or before.level * (terms.percent or ZERO)) * years
        return self._at(after, before.level * self._growth(before.day, after.day) - fee)

    def _leveraged(self, before: OverlayState, after: OverlayState, rules: Overlay) -> OverlayState:
        """Twice a rise of 5%, less three days' interest of 0.03% on the borrowed half, is 9.97%."""
        factor = after.exposure if rules.overlay.factor is None else rules.overlay.factor
        rate = self.interest(rules.overlay.rate, before.day).rate if rules.overlay.rate else ZERO
        yearly = (1 - factor) * rate if rules.overlay.funded else -factor * rate
        if rules.overlay.borrow:
            yearly += factor * self.interest(rules.overlay.borrow, before.day).rate
        interest = yearly * (after.day - before.day).days / MONEY_MARKET_DAYS
        growth = 1 + factor * (self._growth(before.day, after.day) - 1) + interest
        return self._at(replace(after, exposure=factor), before.level * growth)

    def _risk_control(self, before: OverlayState, after: OverlayState, rules: Overlay) -> OverlayState:
        source, known = self._underlying(after.day), before.volatility or Volatility()
        volatility = known.through(before.day, source, lambda day: source.value(rules.currency, day), rules.overlay)
        exposure = volatility.exposure(before.day, source, rules.overlay)
        return self._leveraged(before, replace(after, volatility=volatility, exposure=exposure), rules)

    def _struck(self, before: OverlayState, after: OverlayState, rules: Overlay) -> OverlayState:
        source, ref = self._underlying(after.day), before.day_before
        weights = {major_unit(source.currency)[0]: ONE}
        if (
            "/" in source.name
            and source.series
            and versions_in(self.market.facts, source.series.code).first.kind == "equity"
        ):
            inside, market, members = self._look_inside(after, ref)
            after, weights = replace(after, inside=inside), {}
            for security, weight in members.items():
                currency = major_unit(market.currency_of(security))[0]
                weights[currency] = weights.get(currency, ZERO) + weight
        notionals = hedge.notionals(self.market, rules, weights, before.level_before, ref)
        return replace(
            after, hedged=hedge.Hedge(before.day, before.level, source.value(rules.currency, before.day), notionals)
        )

    def _hedged(self, before: OverlayState, after: OverlayState, rules: Overlay) -> OverlayState:
        if after.hedged is None or after.day.month != before.day.month:
            after = self._struck(before, after, rules)
        assert after.hedged
        unhedged = after.hedged.level * self._growth(after.hedged.struck, after.day)
        return self._at(after, unhedged + hedge.gain(self.market, rules, after.hedged, after.day))

    def _factors(self, day: dt.date) -> list[Attribute]:
        return self.market.facts.rows(Attribute, self.market.since).by("name", "date").get((_FACTOR.field, day)) or []

    def _fair_value(self, before: OverlayState, after: OverlayState, rules: Overlay) -> OverlayState:
        inside, _, weights = self._look_inside(after, after.day)
        factors = {
            row.security: as_number(row.value, row.security, _FACTOR) or ZERO for row in self._factors(after.day)
        }
        ratio = 1 + sum((weights.get(security, ZERO) * (factor - 1) for security, factor in factors.items()), ZERO)
        return self._at(
            replace(after, inside=inside), self._underlying(after.day).value(rules.currency, after.day) * ratio
        )

    def holdings(self, before: OverlayState, day: dt.date, series: Series) -> list[Constituent]:
        rules, source = self.versions.on(day), self._underlying(day)
        if rules.overlay.type in {"hedged", "fair_value"}:
            return []
        after, value = self.advance(before, day), source.value(series.currency, before.day)
        units = after.exposure * before.level / value if value else ZERO
        rest = rounded(after.level - units * source.value(series.currency, day), 24)
        return [
            source.constituent(units, before.level, series.currency, before.day),
            cash(rest, series.currency, ONE, before.level),
        ]

    def describe(self, before: OverlayState | None, after: OverlayState, currency: str) -> DayReport:
        rules, source, day = self.versions.on(after.day), self._underlying(after.day), after.day
        exposure = after.exposure if rules.overlay.factor is None else rules.overlay.factor
        units = exposure * after.level / (source.value(currency, day) or ONE)
        report = DayReport(
            day,
            before.day if before else None,
            currency,
            rules.returns[0],
            [source.constituent(units, after.level, currency, day)],
        )
        if before:
            local = source.quote(day).level / (source.quote(before.day).level or ONE)
            from_price, in_all = (
                before.level * exposure * (growth - 1) for growth in (local, self._growth(before.day, day))
            )
            rest = Contribution(f"({rules.overlay.type})", after.level - before.level - in_all, ZERO)
            report.contributions += [Contribution(source.name, from_price, in_all - from_price), rest]
            for name in rules.interest_rates():
                rate = self.interest(name, before.day)
                report.terms.append(
                    Term(f"The rate {rate.name}", f"{percent(rate.rate, 4)} as of {rate.date}", (rate.position,))
                )
        if after.volatility:
            report.terms.append(
                Term("Exposure", f"{percent(exposure)}, at a volatility of {percent(after.volatility.recent[0])}")
            )
        if after.hedged:
            for sold, notional in after.hedged.notionals.items():
                events = self.market.fx.quote(currency, sold, day, rules.fx_source(), "1M").events
                report.terms.append(Term(f"{sold} sold forward", fixed(notional, 4), events))
        if rules.overlay.type == "fair_value" and (factors := self._factors(day)):
            report.terms.append(Term("Fair value factors", str(len(factors)), tuple({row.position for row in factors})))
        return report


_LEVEL: dict[str, Callable[[OverlayCalculator, OverlayState, OverlayState, Overlay], OverlayState]] = {
    "decrement": OverlayCalculator._decrement,
    "leveraged": OverlayCalculator._leveraged,
    "risk_control": OverlayCalculator._risk_control,
    "hedged": OverlayCalculator._hedged,
    "fair_value": OverlayCalculator._fair_value,
}
