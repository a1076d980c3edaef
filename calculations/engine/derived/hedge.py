"""A currency hedge: one-month forwards, sold at the end of each month."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from calculations.engine.market.market import Market
from events.numbers import ZERO
from indices.methodology.common import Methodology
from indices.methodology.phrases import days_of_month


@dataclass(frozen=True)
class Hedge:
    """Struck at the close of `struck`. `notionals` is H_ref × w × S_ref, in each foreign currency."""

    struck: dt.date
    level: Decimal
    underlying: Decimal
    notionals: dict[str, Decimal]


def notionals(
    market: Market, rules: Methodology, weights: Mapping[str, Decimal], level: Decimal, ref: dt.date
) -> dict[str, Decimal]:
    foreign = {currency: weight for currency, weight in weights.items() if currency != rules.currency}
    return {
        c: level * weight * market.fx.rate(rules.currency, c, ref, rules.fx_source(), "the hedge")
        for c, weight in foreign.items()
    }


def gain(market: Market, rules: Methodology, hedge: Hedge, day: dt.date) -> Decimal:
    """Σ notional × (1/F₀ − 1/F), where F goes from the forward to spot over the month."""
    last = max(filter(market.calendars.business_days(rules), days_of_month(day))).day
    total = ZERO
    for currency, notional in hedge.notionals.items():
        sold_at, spot, forward = (
            market.fx.quote(rules.currency, currency, date, rules.fx_source(), tenor).value
            for date, tenor in ((hedge.struck, "1M"), (day, "spot"), (day, "1M"))
        )
        total += notional * (1 / sold_at - 1 / (spot + (last - day.day) * (forward - spot) / last))
    return total
