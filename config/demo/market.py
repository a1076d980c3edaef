"""A generated market. Every company, price and rate in it is fictional."""

import datetime as dt
from itertools import cycle, islice, product
from typing import Any

import numpy as np
import pandas as pd

from indices.calendars import from_library

# exchange, currency, country, units to the US dollar, withholding tax
VENUES = (
    ("XNYS", "USD", "US", 1, "30%"),
    ("XLON", "GBp", "GB", 80, "0%"),
    ("XNYS", "USD", "US", 1, "30%"),
    ("XETR", "EUR", "DE", 0.92, "26.375%"),
    ("XTSE", "CAD", "CA", 1.35, "25%"),
    ("XNYS", "USD", "US", 1, "30%"),
    ("XTKS", "JPY", "JP", 148, "15%"),
)
SECTORS = ("Materials", "Consumer Staples", "Industrials", "Financials", "Health Care", "Technology", "Energy")
_PLACES = (
    "Alder",
    "Brindle",
    "Corvane",
    "Dunmere",
    "Elsworth",
    "Fallow",
    "Glenrock",
    "Harrow",
    "Isling",
    "Juniper",
    "Kestrel",
    "Larkin",
)
_TRADES = ("Seeds", "Mills", "Tractors", "Harvest", "Potash", "Holdings", "Works", "Systems", "Partners", "Industries")
_INDUSTRIES = ("agricultural_operations", "flour_and_grain", "farm_machinery", "sugar", "agricultural_chemicals")
_THEMES = ("seeds", "farmland", "farm_machinery", "irrigation", "chemicals_and_fertilizers")
COMPANIES = len(_PLACES) * len(_TRADES)
FARMING = len(_PLACES) * len(_THEMES)  # the first companies
Tables = dict[str, pd.DataFrame]


def sessions(exchange: str, days: pd.DatetimeIndex) -> pd.DatetimeIndex:
    years = [from_library(exchange, year) for year in sorted(set(days.year))]
    return days.difference(pd.DatetimeIndex([day for year in years if year for day in year.closed]))


class FictionalMarket:
    def __init__(self, first: dt.date, last: dt.date, seed: int = 7) -> None:
        self.random = np.random.default_rng(seed)
        self.days = pd.bdate_range(first, last)
        self.ids = [f"{place[:2]}{trade[:2]}".upper() for trade, place in product(_TRADES, _PLACES)]
        self.ids = [name if self.ids.index(name) == at else f"{name}2" for at, name in enumerate(self.ids)]
        self.venues = list(islice(cycle(VENUES), COMPANIES))
        self.open_days = {exchange: sessions(exchange, self.days) for exchange, *_ in VENUES}

    def walk(self, count: int, volatility: float, drift: float = 0.0) -> np.ndarray:
        return np.asarray(np.exp(self.random.normal(drift, volatility, (len(self.days), count)).cumsum(axis=0)))

    def tables(self) -> Tables:
        return {
            "securities": self._securities(),
            "attributes": self._attributes(),
            "fx": self._fx(),
            **self._trading(),
        } | {
            "taxes": pd.DataFrame(
                sorted({("2000-01-01", v[2], v[4]) for v in VENUES}), columns=["date", "country", "rate"]
            )
        }

    def _securities(self) -> pd.DataFrame:
        names = (f"{place} {trade} (fictional)" for trade, place in product(_TRADES, _PLACES))
        rows = [
            (id_, name, *venue[:3], "common") for id_, name, venue in zip(self.ids, names, self.venues, strict=True)
        ]
        return pd.DataFrame(rows, columns=["security", "name", "exchange", "currency", "country", "type"])

    def _attributes(self) -> pd.DataFrame:
        rows = []
        for at, security in enumerate(self.ids):
            row: dict[str, Any] = {"date": self.days[0].date(), "security": security, "listing": "primary"}
            row |= {
                f"foreign_{what}": f"{self.random.integers(10, 85)}%" for what in ("assets", "revenue", "employment")
            }
            trade = at // len(_PLACES)
            row["sector"] = SECTORS[trade % 3] if at < FARMING else SECTORS[2 + at % 5]
            if at < FARMING:
                row |= {
                    "industry": _INDUSTRIES[trade],
                    "theme": _THEMES[trade],
                    "cluster": ("producers", "suppliers")[at % 2],
                }
                row["esg_rating"] = self.random.choice(["EEE", "EE+", "EE", "E", "F"])
                row["agriculture_revenue"] = f"{self.random.integers(12, 100)}%"
            rows.append(row)
        return pd.DataFrame(rows)

    def _fx(self) -> pd.DataFrame:
        per_dollar = {"GBP": 0.8, "EUR": 0.92, "CAD": 1.35, "JPY": 148}
        rates = pd.DataFrame(
            self.walk(len(per_dollar), 0.004) * list(per_dollar.values()), self.days.date, list(per_dollar)
        )
        spot = (
            rates.rename_axis("date").reset_index().melt("date", var_name="quote", value_name="rate").assign(base="USD")
        )
        variants = (
            ("", "spot", 1),
            ("spot_close", "spot", 1),
            ("london_fix", "spot", 1.0004),
            ("spot_close", "1M", 0.999),
        )
        return pd.concat(
            spot.assign(source=source, tenor=tenor, rate=(spot["rate"] * shift).round(5))
            for source, tenor, shift in variants
        )

    def _trading(self) -> Tables:
        moves = self.walk(COMPANIES, 0.013) * self.walk(1, 0.007, 0.0004)
        prices, actions, shares = [], [], list[tuple[Any, ...]]()
        for at, (security, (exchange, _, _, per_dollar, _)) in enumerate(zip(self.ids, self.venues, strict=True)):
            dollars = self.random.uniform(20, 160)
            count = int(self.random.lognormal(23.4, 0.9) / dollars) // 1000 * 1000
            closes = pd.Series(moves[:, at] * dollars * per_dollar, self.days)[self.open_days[exchange]]
            shares.append((self.days[0].date(), security, count, round(self.random.uniform(0.6, 1), 2)))
            if at % 9 == 4:
                shares.append(
                    (closes.index[len(closes) // 3 + at].date(), security, count * (102 + at % 7) // 100, None)
                )
            actions += self._actions(at, closes)
            volumes = (count * self.random.uniform(0.001, 0.005, len(closes))).astype(int)
            traded = {
                "date": closes.index.date,
                "security": security,
                "close": closes.round(2).to_numpy(),
                "volume": volumes,
            }
            prices.append(pd.DataFrame(traded))
        return {
            "prices": pd.concat(prices),
            "shares": pd.DataFrame(shares, columns=["date", "security", "shares", "iwf"]),
            "actions": pd.DataFrame(actions).astype({"new": "Int64", "old": "Int64"}),
        }

    def _actions(self, at: int, closes: "pd.Series[float]") -> list[dict[str, Any]]:
        """A company's actions. Its closes are lowered from each ex-date on, as they would trade."""
        actions = []

        def add(day: int, action: str, factor: float, **terms: Any) -> None:
            actions.append({"ex_date": closes.index[day].date(), "security": self.ids[at], "action": action, **terms})
            closes.iloc[day:] *= factor

        day = len(closes) // 2 + at * 2 % (len(closes) // 2 - 20)
        before = closes.iloc[day - 1]
        if at % 20 == 2:
            add(day, "split", 1 / 2, new=2, old=1)
        elif at % 20 == 7:
            add(day, "rights", 0.96, new=1, old=4, price=round(before * 0.8, 2))
        elif at % 20 == 12:
            add(day, "special_dividend", 0.94, amount=round(before * 0.06, 2))
        elif at % 20 == 17:
            add(day, "spin_off", 0.9, new=1, old=5, price=round(before * 0.5, 2), other=f"{self.ids[at]}-SPUN")
        for day in range(5 + at % 60, len(closes), 126):
            add(day, "dividend", 1, amount=round(closes.iloc[day] * 0.011, 2))
        return actions
