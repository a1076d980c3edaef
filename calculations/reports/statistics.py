"""Return, risk and turnover. These describe levels and never produce one, so floats will do."""

import datetime as dt
from collections.abc import Mapping, Sequence
from decimal import Decimal, localcontext
from itertools import dropwhile, pairwise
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


def tracking_error(levels: Mapping[dt.date, Decimal], benchmark: Mapping[dt.date, Decimal]) -> float | None:
    """The volatility of the difference in returns, from each day that both have to the next."""
    days = [day for day in sorted(levels) if levels[day] > 0 and benchmark.get(day, 0) > 0]
    if len(days) < 3:
        return None
    own, other = (np.array([float(series[day]) for day in days]) for series in (levels, benchmark))
    return float((own[1:] / own[:-1] - other[1:] / other[:-1]).std(ddof=1) * TRADING_DAYS**0.5)


def rebased(lines: Sequence[Mapping[dt.date, Decimal]]) -> list[dict[dt.date, Decimal]]:
    """On the days that all have, each starting at the first one's level. They are empty if there is no such day."""
    shared = sorted(set(lines[0]).intersection(*lines[1:]))
    days = list(dropwhile(lambda day: not all(line[day] for line in lines), shared))
    with localcontext(EXACT):
        return [{day: line[day] * lines[0][days[0]] / line[days[0]] for day in days} for line in lines]


class Trade(NamedTuple):
    """An opening that rebalanced an equity index or changed its members. Turnover is one-way."""

    day: dt.date
    review: str
    joined: int
    left: int
    turnover: Decimal


def trades_of(result: Replay) -> list[Trade] | None:
    if not isinstance(calculator := result.calculator, EquityCalculator):
        return None
    trades, market = [], calculator.market
    with localcontext(EXACT):
        for earlier, later in pairwise(calculator.spans):
            opening, old, new = later.opening, earlier.index_shares, later.index_shares
            if opening.rebalances or old.keys() != new.keys():
                before = weights_of(market, old, opening.previous)
                traded = turnover(before, weights_of(market, new, opening.previous, opening.prices))
                review = next((cause.review for cause, _ in opening.rebalances if cause.review), "")
                trades.append(Trade(opening.day, review, len(new.keys() - old), len(old.keys() - new), traded))
    return trades


def total_turnover(trades: Sequence[Trade] | None) -> Decimal | None:
    with localcontext(EXACT):
        return None if trades is None else sum((trade.turnover for trade in trades), Decimal(0))


def yearly_turnover(total: Decimal | None, levels: Mapping[dt.date, Decimal]) -> float | None:
    return float(total) / years_of(levels) if total is not None and years_of(levels) >= 1 else None


def as_percent(fraction: float | Decimal | None) -> str:
    return "n/a" if fraction is None else f"{fraction + 0:.2%}"
