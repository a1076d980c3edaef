"""Figures by name, as of one close. A new field is a line in `_FIELDS`."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from functools import partial
from itertools import pairwise

from calculations.engine.errors import CalculationError
from calculations.engine.figures.formulas import Figure, Formulas, Value
from calculations.engine.figures.history import History
from calculations.engine.figures.liquidity import Liquidity, Window
from calculations.engine.figures.sizes import Numbers, Sizes
from calculations.engine.market.market import Market
from events.numbers import number_or_none, plain
from indices.methodology.formulas import LIQUIDITY_FIELDS, parse_formula
from indices.methodology.phrases import add_months
from indices.methodology.selection import Measure

WorkOut = Callable[[Sequence[str]], Sequence[Value]]


def settled(value: Value) -> Figure:
    if isinstance(value, CalculationError):
        raise value
    return value


class Measures:
    """Amounts are in the index's first currency. `zscore` and `share` range over the `population`."""

    def __init__(
        self, market: Market, day: dt.date, figures: Mapping[str, str] | None = None, population: Sequence[str] = ()
    ) -> None:
        self.market, self.day, self.figures, self.population = market, day, figures or {}, population
        self.sizes, self.liquidity, self.history = Sizes(market, day), Liquidity(market, day), History(market, day)
        self._formulas = Formulas(self)
        self._known: dict[str, dict[str, Value]] = {}

    def column(self, securities: Sequence[str], measure: Measure) -> Sequence[Value]:
        """Where a figure cannot be had, as for want of an FX rate, the error stands in its place."""
        if measure.field in self.figures:
            return self.named(securities, measure.field)
        return self._remembered(measure.label, securities, partial(self._worked_out, measure=measure))

    def formula(self, securities: Sequence[str], text: str) -> Sequence[Value]:
        return self._remembered(f"={text}", securities, partial(self._formulas.values, parse_formula(text)))

    def named(self, securities: Sequence[str], name: str) -> Sequence[Value]:
        """A figure, or a field as formulas see it: text that reads as a number is one."""
        if name in self.figures:
            return self.formula(securities, self.figures[name])
        values = self.column(securities, Measure(field=name))
        numbers = {text: number_or_none(text) for text in set(values) if isinstance(text, str)}
        return [value if not isinstance(value, str) or numbers[value] is None else numbers[value] for value in values]

    def of_history(self, securities: Sequence[str], function: str, *window: int) -> Sequence[Value]:
        if function in LIQUIDITY_FIELDS:
            return self.column(securities, Measure(field=function, months=window[0]))

        def work_out(wanted: Sequence[str]) -> Sequence[Value]:
            live = self.sizes.live(wanted)
            found = dict(zip(live, getattr(self.history, function)(live, *window), strict=True)) if live else {}
            return [found.get(security) for security in wanted]

        return self._remembered(f"{function}{window}", securities, work_out)

    def labels(self, securities: Sequence[str], name: str) -> Sequence[str | None]:
        """A figure or a recorded field, to group by."""
        if name not in self.figures:
            return (
                list(map(self.company, securities))
                if name == "company"
                else self.market.fields(securities, name, self.day)
            )
        return [plain(one) if isinstance(one, Decimal) else one for one in map(settled, self.named(securities, name))]

    def _remembered(self, name: str, securities: Sequence[str], work_out: WorkOut) -> list[Value]:
        known = self._known.setdefault(name, {})
        if new := [security for security in securities if security not in known]:
            known.update(zip(new, self._attempted(new, work_out), strict=True))
        return [known[security] for security in securities]

    def _attempted(self, securities: Sequence[str], work_out: WorkOut) -> Sequence[Value]:
        try:
            return work_out(securities)
        except CalculationError as error:
            if len(securities) == 1:
                return [error.with_traceback(None)]
        ordered = sorted(securities, key=lambda id_: self.market.currencies.get(id_, ""))  # most faults are of FX
        halves = ordered[: len(ordered) // 2], ordered[len(ordered) // 2 :]
        found = {id_: one for half in halves for id_, one in zip(half, self._attempted(half, work_out), strict=True)}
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
        return settled(self.column([security], measure)[0])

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
