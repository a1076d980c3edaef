"""The screened index as an analyst would script it: `python script.py FOLDER BASE_DATE` prints its levels."""

import sys
from pathlib import Path

import pandas as pd

folder, base = Path(sys.argv[1]), pd.Timestamp(sys.argv[2])
prices = pd.read_csv(folder / "prices.csv", parse_dates=["date"]).pivot(index="date", columns="security")
days, ids = prices.index, prices["close"].columns
currencies = pd.read_csv(folder / "securities.csv", index_col="security")["currency"][ids]
fx = pd.read_csv(folder / "fx.csv", parse_dates=["date"]).pivot(index="date", columns="base", values="rate")
fx = fx.assign(USD=1.0)[currencies].set_axis(ids, axis=1)
closes, volumes = prices["close"] * fx, prices["volume"]
records = pd.read_csv(folder / "shares.csv", parse_dates=["date"]).pivot(index="date", columns="security")
actions = pd.read_csv(folder / "actions.csv", parse_dates=["ex_date"])
dividends = actions.pivot(index="ex_date", columns="security", values="amount").reindex(days).fillna(0) * fx


def select(day, members):
    record, window = records.loc[:day].iloc[-1], slice(day - pd.DateOffset(months=6) + pd.Timedelta(days=1), day)
    caps = closes.loc[day] * record["shares"]
    passes = (caps >= 2e9) | (ids.isin(members) & (caps >= 1.6e9))
    passes &= (closes.loc[window] * volumes.loc[window]).mean() >= 5e6
    passes &= (volumes.loc[window] > 0).mean() >= 0.9
    return (caps * record["iwf"])[passes].nlargest(300).index


def weigh(day, members):
    record = records.loc[:day].iloc[-1]
    weights = (closes.loc[day] * record["shares"] * record["iwf"])[members]
    weights /= weights.sum()
    while weights.max() > 0.04 + 1e-15:
        full = weights >= 0.04
        weights = (weights * (1 - 0.04 * full.sum()) / weights[~full].sum()).mask(full, 0.04)
    return weights / closes.loc[day, members]


month_ends = days.to_series().groupby(days.to_period("M")).max()
reviews = [(month_ends[month - 1], day) for month, day in month_ends[3:-1].items() if month.month % 3 == 0]
reviews = [(base, base), *((selects, day) for selects, day in reviews if selects >= base)]
members, returns = [], []
for (selects, day), until in zip(reviews, [*(day for _, day in reviews[1:]), days[-1]], strict=True):
    members = select(selects, members)
    shares = weigh(day, members)
    values, income = closes.loc[day:until, members] @ shares, dividends.loc[day:until, members] @ shares
    returns.append(pd.DataFrame({"price": values, "total": values + income}).div(values.shift(), axis=0)[1:])
sys.stdout.write((1000 * pd.concat(returns).cumprod()).to_csv())
