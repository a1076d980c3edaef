"""One index with and without some unrecorded changes."""

import datetime as dt
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal, localcontext
from functools import cached_property
from typing import NamedTuple

from calculations.engine.checks.findings import Finding, not_among
from calculations.engine.equity.calculator import EquityCalculator, EquityState
from calculations.engine.equity.dividends import owed_over, worth
from calculations.engine.equity.opening import Opening
from calculations.engine.errors import CalculationError
from calculations.engine.figures.measures import Measures
from calculations.engine.market.market import Market
from calculations.engine.market.published import versions_in
from calculations.engine.replay import Replay
from calculations.engine.reviews.companies import miscount, other_classes
from calculations.engine.reviews.stages import universe_of
from calculations.facts.drafted import DraftFacts
from calculations.facts.late import REACH_BACK
from calculations.replays.resuming import Resumption, progress_of, resume
from calculations.reports.changes.unannounced import Public, unannounced_reviews
from events.numbers import EXACT, ZERO, fixed, percent, plain, rounded
from events.schemas.payloads import Payload
from events.schemas.rows import Rows, Withdrawn
from indices.methodology.equity import Equity
from indices.methodology.phrases import DAY
from indices.models import Index

OPENING_COLUMNS = (
    "index",
    "date",
    "security",
    "price before",
    "price after",
    "index shares before",
    "index shares after",
    "divisor before",
    "divisor after",
)
LEVEL_COLUMNS = ("index", "series", "days changed", "first day", "last day", "largest change, bp")
PRO_FORMA_COLUMNS = ("index", "security", "weight before", "weight after")
DIVIDEND_COLUMNS = ("index", "ex-date", "security", "weight", "effect on total return", "effect on net return")


class Reweighing(NamedTuple):
    """Each member's weight at one open, without and with the changes."""

    before: dict[str, Decimal]
    after: dict[str, Decimal]

    @property
    def turnover(self) -> Decimal:
        """One way: to replace a member of 5% with another of 5% is 5%."""
        changes = (abs(self.after.get(id_, ZERO) - self.before.get(id_, ZERO)) for id_ in self.before | self.after)
        return sum(changes, ZERO) / 2


class _Open(NamedTuple):
    """The open of a day, on the closes of `priced_on`."""

    market: Market
    rules: Equity
    priced_on: dt.date
    index_shares: Mapping[str, Decimal]
    opening: Opening
    divisor: Decimal
    value: Decimal

    def price(self, security: str) -> Decimal:
        given = self.opening.prices
        return given[security] if security in given else self.market.prices.price(security, self.priced_on)

    def weight(self, security: str) -> Decimal:
        if security not in self.index_shares:
            return ZERO
        rate = self.market.fx_to_first(security, self.priced_on)
        return self.index_shares[security] * self.price(security) * rate / self.value

    def gains(self, security: str) -> dict[str, Decimal | None]:
        """What the security's dividends of the day add to each return, if prices stay. None if it is everything."""
        market, rules, day = self.market, self.rules, self.opening.day
        own = {security: self.index_shares.get(security, ZERO)}
        owed = [one for one in owed_over(market, rules, own, self.opening, [day]) if one.ex_date == day]
        paid = worth(market, owed, market.versions.first.currency, self.priced_on, rules.fx_source())
        bases = {
            name: self.value - (ZERO if rules.dividends.reinvest == "close" else cash) for name, cash in paid.items()
        }
        return {name: paid[name] / base if base > 0 else None for name, base in bases.items()}


def fixed_percent(fraction: Decimal, places: int = 4) -> str:
    return f"{fixed(fraction * 100, places)}%"


def basis_points(old: Decimal, new: Decimal) -> Decimal:
    with localcontext(EXACT):
        return (new / old - 1) * 10_000 if old else ZERO


def _short(number: Decimal | None) -> str:
    return "" if number is None else plain(rounded(number, 6 if number >= 1 else 14))


class Preview:
    def __init__(self, index: Index, changes: Sequence[Payload], first: dt.date, as_of: dt.date) -> None:
        self.code, self.as_of, self._priced_to = index.code, min(as_of, index.published_through or as_of), as_of
        reach = max((REACH_BACK.get(c.rows[0].KIND, DAY * 0) for c in changes if isinstance(c, Rows)), default=DAY * 0)
        self._without = resume(
            progress_of(self.code), before=min(max(first, dt.date.min + reach) - reach, self.as_of + DAY)
        )
        rules = versions_in(self._without.facts, self.code).first
        if first <= rules.base.date:
            self._without = self._without.from_the_start()
        self._with = replace(self._without, facts=DraftFacts(changes, self._without.facts.position))
        self._changes = changes
        self._opened_on: dict[dt.date, tuple[_Open, _Open] | None] = {}

    @cached_property
    def _replays(self) -> tuple[Replay, Replay]:
        return self._without.replay(self.as_of), self._with.replay(self.as_of)

    def follows_an_unannounced_review(self, day: dt.date, public: Public) -> bool:
        """If so, whatever is said of that open gives the outcome away, even that a security has no row."""
        return day > public.today and any(
            dates.effective < day
            for side in (self._without, self._with)
            for dates in unannounced_reviews(side.facts, self.code, day, public)
        )

    def is_in_an_unannounced_review(self, public: Public) -> bool:
        return any(unannounced_reviews(self._without.facts, self.code, self.as_of, public))

    def _opened(self, start: Resumption, day: dt.date) -> _Open | None:
        result = start.replay(min(day - DAY, self.as_of))
        calculator, state = result.calculator, result.state
        if not isinstance(calculator, EquityCalculator) or not isinstance(state, EquityState):
            return None
        with localcontext(EXACT):
            composition, opening, adjusted = calculator.open(state, day)
        market, shares = calculator.market, composition.holdings.index_shares
        rules, currency = calculator.portfolio.versions.on(day), market.versions.first.currency
        return _Open(market, rules, state.day, shares, opening, adjusted.divisors[currency], adjusted.values[currency])

    def _until(self, day: dt.date) -> Resumption:
        """With only the changes of earlier days, which are in force by then."""
        if any(isinstance(change, Withdrawn) for change in self._changes):
            return self._without  # what moves to another date is compared with what is recorded
        earlier: list[Payload] = []
        for change in self._changes:
            if not isinstance(change, Rows):
                earlier += [change] if (change.about() or dt.date.min) < day else []
            elif rows := [row for row in change.rows if row.day < day]:
                earlier.append(replace(change, rows=rows))
        return (
            replace(self._without, facts=DraftFacts(earlier, self._without.facts.position))
            if earlier
            else self._without
        )

    def _opens(self, day: dt.date) -> tuple[_Open, _Open] | None:
        """Without and with that day's changes. On the latest closes, if the day is still to come."""
        if day not in self._opened_on:
            before, after = self._opened(self._until(day), day), self._opened(self._with, day)
            self._opened_on[day] = (before, after) if before and after else None
        return self._opened_on[day]

    def opening(self, day: dt.date, securities: Collection[str]) -> list[list[str]]:
        if not (sides := self._opens(day)):
            return []
        before, after = sides
        divisors = [_short(before.divisor), "stays" if after.divisor == before.divisor else _short(after.divisor)]
        rows = []
        for id_ in sorted({*before.index_shares, *after.index_shares}.intersection(securities))[:50]:
            with localcontext(EXACT):
                prices = [side.price(id_) if id_ in side.index_shares else None for side in sides]
            shares = [side.index_shares.get(id_, ZERO) for side in sides]
            rows.append([self.code, str(day), id_, *map(_short, (*prices, *shares)), *divisors])
        return rows

    def reweighing(self, day: dt.date) -> Reweighing | None:
        if not (sides := self._opens(day)):
            return None
        with localcontext(EXACT):
            return Reweighing(*({id_: side.weight(id_) for id_ in side.index_shares} for side in sides))

    def dividends(self, day: dt.date, securities: Collection[str]) -> list[list[str]]:
        """What the changes to these members' dividends of an ex-date add to the return of the day they count on."""
        if not (sides := self._opens(day)):
            return []
        before, after = sides

        def effect(name: str, old: Decimal | None, new: Decimal | None) -> str:
            if name not in after.rules.returns or old is None or new is None:
                return "n/a"
            return fixed_percent(new - old)

        rows = []
        with localcontext(EXACT):
            for id_ in sorted(after.index_shares.keys() & set(securities))[:50]:
                old, new = before.gains(id_), after.gains(id_)
                effects = [effect(name, old[name], new[name]) for name in ("total", "net")]
                rows.append([self.code, str(day), id_, fixed_percent(after.weight(id_)), *effects])
        return rows

    def dividend_warnings(self, day: dt.date, securities: Collection[str]) -> list[str]:
        """For an ex-date that no close has reached, and so no check."""
        if day <= self._priced_to or not (sides := self._opens(day)):
            return []
        after, warnings = sides[1], []
        market, limit = after.market, after.rules.checks.max_dividend
        due = market.actions.dividends_due(day - DAY, day) if after.rules.uses.dividends else ()
        paid: dict[str, Decimal] = {}
        with localcontext(EXACT):
            for dividend in due:
                if (id_ := dividend.security) in securities and id_ in after.index_shares:
                    paid[id_] = paid.get(id_, ZERO) + market.prices.cash_in(dividend, market.currency_of(id_))
            for id_, cash in sorted(paid.items()):
                if (price := after.price(id_)) and cash / price > limit:
                    warnings.append(
                        f"{self.code} would be held on {day}, at the latest prices. "
                        f"The dividend of {id_} is {percent(cash / price)} of its price; the limit is {percent(limit)}."
                    )
        return warnings

    def membership_warnings(self, day: dt.date, securities: Collection[str]) -> list[str]:
        """Where the committee chooses: a wrong count at that open, and companies that are only partly in."""
        rules = versions_in(self._with.facts, self.code).on(day)
        if not isinstance(rules, Equity) or not rules.committee:
            return []
        result = self._with.replay(min(day - DAY, self.as_of))
        calculator, state = result.calculator, result.state
        if not isinstance(calculator, EquityCalculator) or not isinstance(state, EquityState):
            return []
        with localcontext(EXACT):
            eve = calculator.portfolio.advanced(state.composition, day - DAY)
            composition = calculator.portfolio.open(eve, day)[0]
            measures, members = Measures(calculator.market, day), composition.holdings.index_shares
            words, universe = miscount(measures, rules, members), universe_of(rules, composition, day)
            warnings = [f"From {day}, {self.code} would hold {words}."] if words else []
            for security in sorted(securities):
                for other in other_classes(measures, rules, security, universe):
                    if (security in members) != (other in members):
                        inside, outside = (security, other) if security in members else (other, security)
                        warnings.append(
                            f"{self.code} would hold {inside} without {outside}, a share class of the same company. "
                            "To move them together, choose 'With its other share classes'."
                        )
        return list(dict.fromkeys(warnings))

    def level_changes(self) -> list[list[str]]:
        old, new = (result.output.levels for result in self._replays)
        rows = []
        for series, levels in old.items():
            changed = new.get(series, {})
            if days := sorted(day for day in levels | changed if levels.get(day) != changed.get(day)):
                moves = [basis_points(levels[day], changed[day]) for day in days if day in levels and day in changed]
                largest = fixed(max(moves, key=abs), 2) if moves else ""
                rows.append([self.code, str(series), str(len(days)), str(days[0]), str(days[-1]), largest])
        return rows

    def new_findings(self) -> list[Finding]:
        """The checks that would fail, and do not as things stand."""
        results = self._replays
        if self._priced_to > self.as_of:
            with suppress(CalculationError):  # a day that is not published yet may still lack an input
                results = self._without.replay(self._priced_to), self._with.replay(self._priced_to)
        old, new = ([found for found in result.findings() if found.holds] for result in results)
        return not_among(new, old)

    def pro_forma_changes(self) -> list[list[str]]:
        weights = []
        for result in self._replays:
            with localcontext(EXACT):
                currency = result.calculator.market.versions.first.currency
                found = result.calculator.pro_forma(result.state, currency) if result.state else None
            weights.append({member.security: percent(member.weight) for member in found[1]} if found else {})
        old, new = weights
        return [
            [self.code, id_, old.get(id_, ""), new.get(id_, "")]
            for id_ in sorted(old | new)
            if old.get(id_) != new.get(id_)
        ]
