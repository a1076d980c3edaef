"""Leveraged and inverse overlays."""

from fractions import Fraction
from itertools import pairwise

from tests.model.facts import Close, Rate
from tests.model.market import latest


def leveraged(history, rules):
    """{date: level} on each weekday, for an underlying that has recorded closes."""
    overlay, factor = rules["overlay"], rules["overlay"]["factor"]
    closes = [row for row in history.of(Close) if row.security == rules["underlying"]]

    def rate(key, day):
        return latest((row for row in history.of(Rate) if row.name == overlay[key]), day).rate if key in overlay else 0

    days = [day for day in history.days if day.weekday() < 5 and day >= rules["base"]["date"]]
    levels = {
        days[0]: Fraction(rules["base"].get("values", {}).get(f"USD/{rules['returns'][0]}", rules["base"]["value"]))
    }
    for previous, day in pairwise(days):
        gain = latest(closes, day).close / latest(closes, previous).close - 1
        cash = 1 - factor if overlay.get("funded", True) else -factor
        yearly = cash * rate("rate", previous) + min(factor, 0) * rate("borrow", previous)
        levels[day] = max(0, levels[previous] * (1 + factor * gain + yearly * Fraction((day - previous).days, 360)))
    return levels
