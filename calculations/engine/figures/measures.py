"""Figures by name, as of one close. A new field is a line in `_FIELDS`."""

import datetime as dt
from collections.abc import Callable, Sequence
from decimal import Decimal
from itertools import pairwise

from calculations.engine.errors import CalculationError
from calculations.engine.figures.liquidity import Liquidity, Window
from calculations.engine.figures.sizes import Numbers, Sizes
from calculations.engine.market.market import Market
from indices.methodology.phrases import add_months
from indices.methodology.selection import Measure

Figure = Decimal | str | None  # None means that the security has no such figure


class Measures:
    """Amounts are in the index's first currency."""

    def __init__(self, market: Market, day: dt.date) -> None:
        self.market, self.day = market, day
        self.sizes, self.liquidity = Sizes(market, day), Liquidity(market, day)
        self._known: dict[str, dict[str, Figure | CalculationError]] = {}

    def column(self, securities: Sequence[str], measure: Measure) -> list[Figure | CalculationError]:
        """Where a figure cannot be had, as for want of an FX rate, the error stands in its place."""
        known = self._known.setdefault(measure.label, {})
        if new := [security for security in securities if security not in known]:
            known.update(zip(new, self._attempted(new, measure), strict=True))
        return [known[security] for security in securities]

    def _attempted(self, securities: Sequence[str], measure: Measure) -> Sequence[Figure | CalculationError]:
        try:
            return self._worked_out(securities, measure)
        except CalculationError as error:
            if len(securities) == 1:
                return [error.with_traceback(None)]
        ordered = sorted(securities, key=lambda id_: self.market.currencies.get(id_, ""))  # most faults are of FX
        halves = ordered[: len(ordered) // 2], ordered[len(ordered) // 2 :]
        found = {id_: one for half in halves for id_, one in zip(half, self._attempted(half, measure), strict=True)}
        return [found[security] for security in securities]

    def _worked_out(self, securities: Sequence[str], measure: Measure) -> Sequence[Figure]:
        calculate = _FIELDS.get(measure.field)
        if calculate is None:
            return self.market.fields(securities, measure.field, self.day)
        months = measure.months or 0
        window = Window(add_months(self.day, -months), self.day)
        if measure.each_week:
            return self.liquidity.lowest_weeks(securities, window)
        if not measure.each_month:
            return calculate(self, securities, window)
        bounds = pairwise(add_months(self.day, -back) for back in range(months, -1, -1))
        monthly = zip(*(calculate(self, securities, Window(*pair)) for pair in bounds), strict=True)
        return [None if None in own else min(own) for own in monthly]

    def of(self, security: str, measure: Measure) -> Figure:
        [figure] = self.column([security], measure)
        if isinstance(figure, CalculationError):
            raise figure
        return figure

    def company(self, security: str) -> str:
        return self.sizes.companies.get(security, security)

    def float_cap(self, security: str) -> Decimal | None:
        return self.sizes.float_caps([security])[0]


def _float_turnovers(measures: Measures, securities: Sequence[str], window: Window) -> Numbers:
    caps = dict(zip(securities, measures.sizes.float_caps(securities), strict=True))
    sized = [security for security in securities if caps[security]]
    traded = dict(zip(sized, measures.liquidity.values_traded(sized, window), strict=True))
    return [cap and traded[security].amount / cap for security, cap in caps.items()]


_FIELDS: dict[str, Callable[[Measures, Sequence[str], Window], Numbers]] = {
    "market_cap": lambda measures, securities, _: measures.sizes.market_caps(securities),
    "float_cap": lambda measures, securities, _: measures.sizes.float_caps(securities),
    "daily_value": lambda measures, securities, window: measures.liquidity.daily_values(securities, window),
    "weekly_value": lambda measures, securities, window: measures.liquidity.weekly_values(securities, window),
    "days_traded": lambda measures, securities, window: measures.liquidity.days_traded(securities, window),
    "float_turnover": _float_turnovers,
    "months_traded": lambda measures, securities, _: measures.liquidity.months_traded(securities),
}
