"""The divisor absorbs every change in market value that is not a move in prices."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from decimal import ROUND_HALF_UP, Context, Decimal

from calculations.engine.equity.basket import Basket, Shares
from calculations.engine.equity.opening import Move, Opening
from calculations.engine.errors import CalculationError
from calculations.engine.market.market import Market
from calculations.engine.results import Cause, DivisorChange
from events.numbers import ZERO

DIVISOR = Context(prec=40, rounding=ROUND_HALF_UP)
# Index shares keep 15 digits or more; anything larger than this is a defect, not rounding.
_ROUNDING = Decimal("1e-14")


@dataclass
class Adjusted:
    """By currency, after an opening: all at the previous day's prices and FX."""

    divisors: dict[str, Decimal]
    values: dict[str, Decimal]
    # What each member made or lost by leaving at a stated price, in index points.
    exit_points: dict[str, dict[str, Decimal]] = field(default_factory=dict)
    changes: list[DivisorChange] = field(default_factory=list)


def adjust(
    market: Market,
    opening: Opening,
    start: Adjusted,
    sources: Mapping[str, str],
    basket_of: Callable[[Shares], Basket],
    index_shares: Shares,
) -> Adjusted:
    """new divisor = divisor × market value after ÷ market value before."""
    now = Adjusted(dict(start.divisors), dict(start.values))

    def change(currency: str, divisor: Decimal, cause: Cause) -> None:
        if (divisor := DIVISOR.plus(divisor)) != now.divisors[currency]:
            now.changes.append(DivisorChange(opening.day, currency, now.divisors[currency], divisor, cause))
            now.divisors[currency] = divisor

    def valued(shares: Shares, prices: dict[str, Decimal] | None = None) -> dict[str, Decimal]:
        values = basket_of(shares).values([opening.previous], sources, prices) if shares else {}
        return {currency: values[currency][0] if values else ZERO for currency in sources}

    levels = {currency: now.values[currency] / now.divisors[currency] for currency in sources}
    for cause, shares in opening.rebalances:
        for currency, value in valued(shares).items():
            if value != now.values[currency]:
                change(currency, value / levels[currency], cause)
                now.values[currency] = value
    if not opening.steps:
        return now
    opened = valued(index_shares, opening.prices)
    for currency, source in sources.items():

        def worth(moves: Iterable[Move], part: str, currency: str = currency, source: str = source) -> Decimal:
            rate, day = market.fx.rate, opening.previous
            return sum(
                (
                    getattr(m, part) * rate(market.currency_of(m.security), currency, day, source, m.security)
                    for m in moves
                ),
                ZERO,
            )

        exits = [move for step in opening.steps for move in step.moves if move.gain]
        now.exit_points[currency] = {move.security: worth([move], "gain") / now.divisors[currency] for move in exits}
        value = now.values[currency] + worth(exits, "gain")
        level = value / now.divisors[currency] if exits else levels[currency]
        if level <= levels[currency] * _ROUNDING:
            raise CalculationError(f"Every member of {market.code} leaves at a price of zero on {opening.day}.")
        for step in opening.steps:
            if not step.keeps_value and (difference := worth(step.moves, "change")):
                value += difference
                change(currency, value / level, step.cause)
        if abs(opened[currency] / now.divisors[currency] / level - 1) > _ROUNDING:
            raise CalculationError(
                f"Defect: the opening adjustments of {opening.day} moved the {currency} level of {market.code} "
                f"from {level:.14f} to {opened[currency] / now.divisors[currency]:.14f}. Please report this."
            )
        now.values[currency] = opened[currency]
    return now
