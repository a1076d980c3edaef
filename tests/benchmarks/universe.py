"""A generated universe for indices that select: three currencies, with volumes and dividends."""

import numpy as np
import pandas as pd

from tests.benchmarks.workload import Workload

CURRENCIES = ["USD", "EUR", "JPY"]
PER_DOLLAR = np.array([1, 0.9, 120])
SECTORS, COUNTRIES = 11, 20
HISTORY = 130  # sessions before the base date, for the screens to look at
LEAST_CAP, LEAST_VALUE, LEAST_DAYS, BUFFER, COUNT, CAP = 2e9, 5e6, 0.9, 0.2, 300, 0.04
SCREENS = f"""[
    {{field: market_cap, min: {LEAST_CAP:.0f}, buffer: {BUFFER}}},
    {{field: daily_value, months: 6, min: {LEAST_VALUE:.0f}}},
    {{field: days_traded, months: 6, min: {LEAST_DAYS}}}]"""
REVIEWS = "[{months: [3, 6, 9, 12], select: last business day of previous month, effective: last business day}]"


class Universe(Workload):
    def __init__(self, securities=3000, days=2520):
        super().__init__(securities, days, "2014-01-02")
        random, shape = self.random, (days, securities)
        self.currencies = np.resize(np.arange(len(CURRENCIES)), securities)
        self.closes = (self.closes * PER_DOLLAR[self.currencies] / 3).round(2)
        sizes = np.exp(random.normal(17.5, 1.6, securities))
        self.shares = (self.shares / self.shares.iloc[0] * sizes).astype(int)
        self.iwfs = random.uniform(0.3, 1, securities).round(2)
        traded = random.random(shape) > random.beta(1, 30, securities)
        self.volumes = (sizes * 0.003 * random.lognormal(0, 0.6, shape) * traded).astype(int)
        moves = random.normal(0, 0.004, (days, 2)).cumsum(axis=0)
        self.fx = pd.DataFrame((np.exp(moves) / PER_DOLLAR[1:]).round(8), self.days, CURRENCIES[1:])

    def screened(self, code="T", history=HISTORY, **keys):
        usual = {
            "base": f"{{date: {self.days[history].date()}, value: 1000}}",
            "returns": "[price, total]",
            "selection": f"{{screens: {SCREENS}, rank: {{by: float_cap, count: {COUNT}}}}}",
            "weighting": f"{{scheme: float_cap, cap: {{max: {CAP}}}}}",
            "reviews": REVIEWS,
        }
        return self.rules(code, **usual | keys)

    def momentum(self):
        """With the same screens. It starts once there is a year of history."""
        figures = (
            "{z: 'clip(zscore(price_return(11, 1) / volatility(252)), -3, 3)', score: 1 + z if z >= 0 else 1 / (1 - z)}"
        )
        rank = f"{{by: score, count: {COUNT}, enter: 240, stay: 360}}"
        return self.screened(
            history=260,
            figures=figures,
            selection=f"{{screens: {SCREENS}, rank: {rank}}}",
            weighting="{scheme: float_cap, tilt: score, limits: [{max: 5%}, {by: sector, max: 15%}]}",
        )

    def write_prices(self, path, days=slice(None)):
        import pyarrow as pa
        from pyarrow import csv

        closes, dates = self.closes.iloc[days], pa.array(self.days[days].date)
        rows, columns = np.indices(closes.shape).reshape(2, -1)
        table = {"date": dates.take(rows), "security": pa.array(self.ids).take(columns)}
        table |= {"close": closes.to_numpy().ravel(), "volume": self.volumes[days].ravel()}
        csv.write_csv(pa.table(table), path, csv.WriteOptions(quoting_style="none", quoting_header="none"))
        return path

    def write_facts(self, folder):
        """All but the closes."""
        folder.mkdir(parents=True)
        count = len(self.ids)
        listed = pd.DataFrame({"security": self.ids, "name": self.ids, "exchange": "XNYS"})
        countries = np.array(
            [
                "US",
                "GB",
                "DE",
                "FR",
                "JP",
                "CA",
                "AU",
                "CH",
                "SE",
                "NO",
                "DK",
                "FI",
                "NL",
                "BE",
                "IT",
                "ES",
                "PT",
                "IE",
                "AT",
                "SG",
            ]
        )
        listed["currency"] = np.array(CURRENCIES)[self.currencies]
        listed["country"] = countries[self.random.integers(COUNTRIES, size=count)]
        listed.to_csv(folder / "securities.csv", index=False)
        sectors = {"date": self.days[0], "security": self.ids, "sector": self.random.integers(SECTORS, size=count)}
        pd.DataFrame(sectors).to_csv(folder / "attributes.csv", index=False)
        shares = self.long(self.shares, "shares").assign(iwf=np.tile(self.iwfs, len(self.shares)))
        shares.to_csv(folder / "shares.csv", index=False)
        rates = self.long(self.fx, "rate").rename(columns={"security": "base"})
        rates.assign(quote="USD").to_csv(folder / "fx.csv", index=False)
        rows = np.arange(1, len(self.days) - 63, 63)[:, None] + self.random.integers(63, size=count)
        columns = np.broadcast_to(np.arange(count), rows.shape).ravel()
        amounts = (self.closes.to_numpy()[rows.ravel() - 1, columns] * 0.005).round(4)
        dividends = {"ex_date": self.days[rows.ravel()], "security": np.array(self.ids)[columns], "amount": amounts}
        pd.DataFrame(dividends).assign(action="dividend").to_csv(folder / "actions.csv", index=False)
        return folder
