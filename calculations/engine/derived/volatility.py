"""The underlying's volatility, for risk control."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Context, Decimal

from calculations.engine.derived.components import Source
from calculations.engine.errors import CalculationError
from events.numbers import ZERO
from indices.methodology.derived import OverlayTerms

TRADING_DAYS = 252
_LOGS = Context(prec=40)  # as wide as a divisor, and five times quicker than the engine's own


@dataclass(frozen=True)
class Volatility:
    """After `returns` of the underlying's own days, the last being `day`. `recent` ends with that day's."""

    day: dt.date = dt.date.min
    returns: int = -1
    variances: tuple[Decimal, ...] = ()
    recent: tuple[Decimal, ...] = ()

    def through(
        self, close: dt.date, source: Source, value: Callable[[dt.date], Decimal], terms: OverlayTerms
    ) -> "Volatility":
        decays, warmup, now = terms.decays or [], terms.warmup or 1, self
        for day in source.dates(self.day, close):
            if now.returns < 0:
                now = Volatility(day, 0, (ZERO,) * len(decays))
                continue
            if not (value(day) and value(now.day)):
                raise CalculationError(f"{source.name} is at zero on {day}, so it has no volatility.")
            square, returns = _LOGS.ln(value(day) / value(now.day)) ** 2, now.returns + 1
            variances = tuple(
                _LOGS.plus(old + square / warmup if returns <= warmup else decay * old + (1 - decay) * square)
                for decay, old in zip(decays, now.variances, strict=True)
            )
            latest = (_LOGS.sqrt(TRADING_DAYS * max(variances)),) if returns >= warmup else ()
            now = Volatility(day, returns, variances, (*now.recent, *latest)[-(terms.lag or 0) - 1 :])
        return now

    def exposure(self, close: dt.date, source: Source, terms: OverlayTerms) -> Decimal:
        """A target of 10% against a volatility of 16% is an exposure of 0.625."""
        needed, most = (terms.warmup or 1) + (terms.lag or 0), terms.max_factor or ZERO
        if self.returns < needed:
            raise CalculationError(
                f"Risk control needs {needed} returns of {source.name} by {close} (warmup and lag), "
                f"and there are {max(self.returns, 0)}. Start the overlay later."
            )
        return min(most, (terms.target or ZERO) / self.recent[0]) if self.recent[0] else most
