"""Signs that a table of closes is not what it seems, or holds more than is read."""

from collections.abc import Iterator

import numpy as np

from events.reading.synonyms import ADJUSTED_CLOSE
from events.reading.table import Table
from events.reading.values import numbers
from events.schemas.packing import Ints

ADJUSTED = "Closes must be as traded: with adjusted ones, recorded splits and dividends would count twice"
_CENT = 10_000  # in millionths
_FEWEST_BARS = 4


def _look_adjusted(closes: Ints, long_decimals: int) -> bool:
    """Endless decimals that are not just a price in cents seen through a 32-bit float."""
    sample = closes[:: len(closes) // 10_000 + 1]
    off_a_cent = np.minimum(sample % _CENT, -sample % _CENT) > sample // 5_000_000 + 1
    return long_decimals > len(closes) / 2 and bool(off_a_cent.mean() > 0.5)


def _of_adjustment(table: Table, closes: Ints) -> Iterator[str]:
    volumes = table.bulk.get("volume")
    if table.headings["close"].key in ADJUSTED_CLOSE.split() or _look_adjusted(
        closes, table.bulk["close"].long_decimals
    ):
        yield f"these closes look adjusted. {ADJUSTED}"
    elif volumes and volumes.fraction_places > 2:
        yield f"its volumes have fractions, so its closes look adjusted. {ADJUSTED}"
    if volumes and 0 < volumes.fraction_places <= 2:
        advice = "" if "volume" in table.options.factors else " For lots of 100 shares, pass --scale volume=100."
        yield f"its volumes have fractions, so they may be in lots, or adjusted like its closes.{advice}".rstrip(".")


def _of_spacing(ordinals: set[int]) -> Iterator[str]:
    gaps = np.diff(sorted(ordinals))
    if len(ordinals) >= _FEWEST_BARS and np.median(gaps) >= 6:
        apart = "a week" if np.median(gaps) < 20 else "a month or more"
        yield f"its dates are {apart} apart. Such bars often bear their first day's date, and their last day's close"


def _of_actions(table: Table) -> Iterator[str]:
    def says_something(cell: str, *nothing: int) -> bool:
        values = set(numbers.readings(cell).values.values())
        return not numbers.has_no_value(cell) and not values.intersection(nothing)

    for column, nothing in (("dividend", (0,)), ("split", (0, 1))):
        if any(says_something(cell, *nothing) for cell in table.distinct.get(column, ())):
            how = "" if table.sheet.layout.spread else ". To record them, read the file again with --kind actions"
            yield f"the {column}s in the column {table.headings[column].text} are not recorded with the closes{how}"


def warnings_about(table: Table, closes: Ints, ordinals: set[int]) -> Iterator[str]:
    if len(closes):
        yield from _of_adjustment(table, closes)
        yield from _of_spacing(ordinals)
    yield from _of_actions(table)
