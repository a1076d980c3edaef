"""One index with and without some unrecorded changes."""

import datetime as dt
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal, localcontext
from functools import cached_property

from calculations.engine.checks.findings import Finding, not_among
from calculations.engine.equity.calculator import EquityCalculator, EquityState
from calculations.engine.errors import CalculationError
from calculations.engine.figures.measures import Measures
from calculations.engine.market.published import versions_in
from calculations.engine.replay import Replay
from calculations.engine.reviews.companies import miscount, other_classes
from calculations.engine.reviews.stages import universe_of
from calculations.facts.drafted import DraftFacts
from calculations.facts.late import REACH_BACK
from calculations.replays.resuming import Resumption, progress_of, resume
from events.numbers import EXACT, ZERO, fixed, percent, plain, rounded
from events.schemas.payloads import Payload
from events.schemas.rows import Rows
from indices.methodology.equity import Equity
from indices.methodology.phrases import DAY
from indices.models import Index

OPENING_COLUMNS = (
    "index",
    "date",
    "security",
    "price",
    "new price",
    "index shares",
    "new index shares",
    "divisor",
    "new divisor",
)
LEVEL_COLUMNS = ("index", "series", "days", "first", "last", "largest, bp")
PRO_FORMA_COLUMNS = ("index", "security", "weight", "new weight")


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

    @cached_property
    def _replays(self) -> tuple[Replay, Replay]:
        return self._without.replay(self.as_of), self._with.replay(self.as_of)

    def _opened(
        self, start: Resumption, day: dt.date, securities: Collection[str]
    ) -> tuple[dict[str, tuple[Decimal, Decimal]], Decimal] | None:
        """Each security's price and index shares, and the divisor, at the open of a day."""
        result = start.replay(min(day - DAY, self.as_of))
        calculator, state = result.calculator, result.state
        if not isinstance(calculator, EquityCalculator) or not isinstance(state, EquityState):
            return None
        with localcontext(EXACT):
            composition, opening, adjusted = calculator.open(state, day)
            shares, prices = composition.holdings.index_shares, calculator.market.prices
            held = {
                id_: (opening.prices[id_] if id_ in opening.prices else prices.price(id_, state.day), shares[id_])
                for id_ in shares.keys() & set(securities)
            }
        return held, adjusted.divisors[calculator.market.versions.first.currency]

    def opening(self, day: dt.date, securities: Collection[str]) -> list[list[str]]:
        """On the latest closes, if the day is still to come."""
        before, after = self._opened(self._without, day, securities), self._opened(self._with, day, securities)
        if not before or not after:
            return []
        divisors = [_short(before[1]), "stays" if after[1] == before[1] else _short(after[1])]
        rows = []
        for security in sorted(before[0] | after[0])[:50]:
            (price, shares), (new_price, new_shares) = (side[0].get(security, (None, ZERO)) for side in (before, after))
            rows.append(
                [self.code, str(day), security, *map(_short, (price, new_price, shares, new_shares)), *divisors]
            )
        return rows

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
