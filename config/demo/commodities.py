"""Fictional futures prices, production weights and interest rates."""

import pandas as pd

from calculations.engine.derived.roll import contract_held
from config.demo.market import FictionalMarket, Tables
from indices.methodology.derived import Futures
from indices.methodology.parsing import parse_methodology
from indices.methodology.phrases import add_months
from indices.presets import preset_text


def commodity_tables(market: FictionalMarket) -> Tables:
    rules = parse_methodology(preset_text("agriculture-futures"), "agriculture-futures")
    assert isinstance(rules, Futures)
    spot = pd.DataFrame(market.walk(len(rules.contracts), 0.011) * 10, market.days, list(rules.contracts))
    settlements = []
    for stamp, prices in spot.loc[market.open_days["XNYS"]].iterrows():
        day = stamp.date()
        for commodity, letters in rules.contracts.items():
            for contract in {contract_held(letters, day), contract_held(letters, add_months(day, 1))}:
                carry = 1 + (pd.Timestamp(contract) - stamp).days * 0.00005
                settlements.append((day, commodity, contract, round(prices[commodity] * carry, 4)))
    years = range(market.days[0].year - 1, market.days[-1].year + 2)
    production = [
        (year, name, 2000 * (at % 5 + 1) + market.random.integers(500))
        for year in years
        for at, name in enumerate(rules.contracts)
    ]
    rates = {"date": market.days.date, "name": "tbill_3m", "rate": (0.04 * market.walk(1, 0.004)[:, 0]).round(5)}
    follower = {"security": "AGLIVE-ER", "name": rules.name, "exchange": "XNYS", "currency": "USD", "country": "US"}
    return {
        "settlements": pd.DataFrame(settlements, columns=["date", "commodity", "contract", "price"]),
        "production": pd.DataFrame(production, columns=["year", "commodity", "weight"]),
        "rates": pd.DataFrame(rates),
        "securities_of_indices": pd.DataFrame([follower | {"type": "index", "series": "AGLIVE/excess"}]),
        "attributes_of_indices": pd.DataFrame(
            [{"date": market.days[0].date(), "security": "AGLIVE-ER", "cluster": "commodities"}]
        ),
        "attributes_fair_value": pd.DataFrame(
            (day.date(), market.ids[at], round(market.random.normal(1, 0.006), 5))
            for day in market.days[-60:]
            for at in range(6, 120, 7)
        ).set_axis(["date", "security", "fair_value_factor"], axis=1),
        "sessions": pd.DataFrame(
            [(f"{year}-12-25", "FX_FIXING", "closed") for year in years], columns=["date", "calendar", "status"]
        ),
    }
