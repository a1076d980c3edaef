"""Return, risk and turnover. These describe levels and never produce one, so floats will do."""

import datetime as dt
from collections.abc import Mapping
from decimal import Decimal, localcontext
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from calculations.engine.equity.calculator import EquityCalculator
from calculations.engine.replay import Replay
from calculations.engine.reviews.weighting import turnover, weights_of
from events.numbers import EXACT

TRADING_DAYS = 252
DAYS_A_YEAR = 365.25


class Statistics(NamedTuple):
    """Fractions. Those that need more days than there are, are None."""

    total_return: float | None
    yearly_return: float | None
    volatility: float | None
    drawdown: float | None


def years_of(levels: Mapping[dt.date, Decimal]) -> float:
    return (max(levels) - min(levels)).days / DAYS_A_YEAR


def statistics_of(levels: Mapping[dt.date, Decimal]) -> Statistics:
    series = np.array([float(levels[day]) for day in sorted(levels)])
    if len(series) < 2 or not series[0]:
        return Statistics(None, None, None, None)
    is_alive = series[:-1] > 0
    growth, years, returns = series[-1] / series[0], years_of(levels), series[1:][is_alive] / series[:-1][is_alive] - 1
    return Statistics(
        total_return=growth - 1,
        yearly_return=growth ** (1 / years) - 1 if years >= 1 else None,
        volatility=returns.std(ddof=1) * TRADING_DAYS**0.5 if len(returns) > 1 else None,
        drawdown=(series / np.maximum.accumulate(series) - 1).min(),
    )


def total_turnover(result: Replay) -> Decimal | None:
    """One-way turnover, summed over the openings that rebalanced an equity index or changed its members."""
    if not isinstance(calculator := result.calculator, EquityCalculator):
        return None
    total, market = Decimal(0), calculator.market
    with localcontext(EXACT):
        for earlier, later in pairwise(calculator.spans):
            opening = later.opening
            if opening.rebalances or earlier.index_shares.keys() != later.index_shares.keys():
                before = weights_of(market, earlier.index_shares, opening.previous)
                total += turnover(before, weights_of(market, later.index_shares, opening.previous, opening.prices))
    return total


def as_percent(fraction: float | Decimal | None) -> str:
    return "n/a" if fraction is None else f"{fraction + 0:.2%}"
