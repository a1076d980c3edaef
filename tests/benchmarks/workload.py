"""A generated market: capitalisation weighted, with new share counts and a review each quarter."""

import exchange_calendars
import numpy as np
import pandas as pd

from tests.support.ledger import rules

QUARTERLY = "[{months: [1, 4, 7, 10], effective: first business day}]"
CURRENCIES = ["USD", "EUR", "GBP", "JPY", "CHF", "CAD", "AUD", "SEK", "NOK", "DKK"]


class Workload:
    def __init__(self, securities=500, days=5040, first="2004-01-02"):
        self.random = np.random.default_rng(1)
        self.days = exchange_calendars.get_calendar("XNYS", start=first, end="2026-12-31").sessions[:days]
        self.ids = [f"S{number:05}" for number in range(securities)]
        moves = self.random.normal(0.0003, 0.012, (days, securities)).cumsum(axis=0)
        self.closes = pd.DataFrame(
            (self.random.uniform(50, 300, securities) * np.exp(moves)).round(2), self.days, self.ids
        )
        self.reviews = self.days[~self.days.to_period("Q").duplicated()]
        issues = np.exp(self.random.normal(0, 0.01, (len(self.reviews), securities)).cumsum(axis=0))
        self.shares = pd.DataFrame(
            (self.random.uniform(1e8, 5e9, securities) * issues).astype(int), self.reviews, self.ids
        )

    def rules(self, code="T", **keys):
        usual = {
            "base": f"{{date: {self.days[0].date()}, value: 1000}}",
            "weighting": "{scheme: market_cap}",
            "reviews": QUARTERLY,
        }
        return rules(code, **usual | keys)

    @staticmethod
    def long(wide, name):
        return wide.rename_axis(index="date", columns="security").stack().rename(name).reset_index()

    def write_prices(self, path, days=slice(None), closes=None):
        self.long((self.closes if closes is None else closes).iloc[days], "close").to_csv(path, index=False)
        return path

    def write_the_rest(self, folder, priced_in=("USD",), **keys):
        folder.mkdir()
        listed = {"security": self.ids, "name": self.ids, "exchange": "XNYS", "country": "US"}
        pd.DataFrame(listed | {"currency": np.resize(priced_in, len(self.ids))}).to_csv(
            folder / "securities.csv", index=False
        )
        self.long(self.shares, "shares").to_csv(folder / "shares.csv", index=False)
        (folder / "t.yaml").write_text(self.rules(**keys))
        return folder

    def write_complications(self, folder):
        """10 currencies, 40,000 dividends, 2,000 other actions and 6 series."""
        self.write_the_rest(folder, CURRENCIES, currencies="[USD, EUR]", returns="[price, total, net]")
        rates = pd.DataFrame(
            np.exp(self.random.normal(0, 0.004, (len(self.days), 9)).cumsum(axis=0)).round(6), self.days, CURRENCIES[1:]
        )
        self.long(rates, "rate").rename(columns={"security": "quote"}).assign(base="USD").to_csv(
            folder / "fx.csv", index=False
        )
        (folder / "taxes.csv").write_text("date,country,rate\n2000-01-01,US,0.3\n")
        closes, actions = self.closes.to_numpy().copy(), []
        cells = self.random.choice((len(self.days) - 1) * len(self.ids), 42_000, replace=False)
        for number, (day, column) in sorted(
            enumerate(divmod(cell, len(self.ids)) for cell in cells.tolist()), key=lambda pair: pair[1]
        ):
            before, action = closes[day, column], {"ex_date": self.days[day + 1].date(), "security": self.ids[column]}
            terms, factor = [
                ({"action": "bonus", "new": 1, "old": 10}, 1 / 1.1),
                ({"action": "special_dividend", "amount": round(before * 0.03, 4)}, 0.97),
                ({"action": "rights", "new": 1, "old": 9, "price": round(before * 0.8, 4)}, 0.98),
                ({"action": "spin_off", "new": 1, "old": 10, "price": round(before * 0.5, 4), "other": "CHILD"}, 0.95),
                ({"action": "dividend", "amount": round(before * 0.005, 4)}, 1),
            ][number % 4 if number < 2000 else 4]
            closes[day + 1 :, column] *= factor
            actions.append(action | terms)
        pd.DataFrame(actions).to_csv(folder / "actions.csv", index=False)
        self.write_prices(folder / "prices.csv", closes=pd.DataFrame(closes.round(2), self.days, self.ids))
        return folder
