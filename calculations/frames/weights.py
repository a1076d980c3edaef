"""An equity index's weights in floats, a span at a time: millions of them are too slow as decimals."""

import numpy as np
import pandas as pd

from calculations.engine.equity.spans import Span
from calculations.engine.market.market import Market
from events.schemas.prices import CLOSE_PLACES


def weights_over(market: Market, span: Span, currency: str) -> pd.DataFrame:
    securities, source = list(span.index_shares), span.rules.fx_source(currency)
    block = market.prices.block(securities, span.days, None)
    prices = block.millionths / 10**CLOSE_PLACES
    for cell, price in block.adjusted.items():
        prices[cell] = float(price)
    held, columns = np.unique(list(map(market.currency_of, securities)), return_inverse=True)
    rates = [[market.fx.quote(own, currency, day, source).value for own in held.tolist()] for day in span.days]
    values = prices * np.array(list(span.index_shares.values()), float) * np.array(rates, float)[:, columns]
    return pd.DataFrame(values / values.sum(axis=1, keepdims=True), span.days, securities)
