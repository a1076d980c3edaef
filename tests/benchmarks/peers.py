"""The same index in two other open libraries. Each function prepares its inputs and returns the part to time."""

import logging

import pandas as pd


def beacon(workload):
    return _beacon(workload, workload.closes, workload.shares)


def beacon_from_frames(workload, closes, shares):
    """With the conversion of wide closes and tidy share counts."""
    return lambda: _beacon(workload, closes, shares.pivot(index="date", columns="security", values="shares"))()


def _beacon(workload, closes, shares):
    from beacon.data import DataFetcher, MarketData, ReferenceData
    from beacon.index import IndexCalculator, IndexDefinition, MarketCapWeighted

    logging.getLogger("beacon").setLevel(logging.ERROR)
    prices = workload.long(closes, "CLOSE").rename(columns={"date": "DATE", "security": "IDENTIFIER"})
    prices["SHARES_OUTSTANDING"] = shares.reindex(workload.days).ffill().to_numpy().ravel()
    listed = {
        "IDENTIFIER": workload.ids,
        "NAME": workload.ids,
        "CURRENCY": "USD",
        "EXCHANGE": "XNYS",
        "DATE_FROM": "2000-01-01",
    }
    data = DataFetcher(MarketData.from_dataframe(prices), ReferenceData.from_dataframe(pd.DataFrame(listed)))
    first, last = (str(workload.days[at].date()) for at in (0, -1))
    rules = IndexDefinition(
        "T", "T", first, 1000.0, "USD", [], MarketCapWeighted(), "QUARTERLY", "XNYS", universe_identifiers=workload.ids
    )
    return lambda: IndexCalculator(rules, data).run(end_date=last).index_levels


def qis(workload):
    import qis

    values = workload.shares * workload.closes.loc[workload.reviews]
    weights = values.div(values.sum(axis=1), axis=0)
    return lambda: qis.backtest_model_portfolio(workload.closes, weights, initial_nav=1000).get_portfolio_nav()
