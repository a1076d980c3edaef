"""Where a factsheet's chart puts everything, for HTML and PDF alike. `y` runs downwards."""

import datetime as dt
from bisect import bisect_left
from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple

from events.numbers import round_values
from indices import published

WIDTH, HEIGHT, MARGIN = 700, 160, 52
TOP, BOTTOM = 14, HEIGHT - 22
_COLOURS = ("#0f766e", "#4f46e5", "#b45309", "#be185d")


class Chart(NamedTuple):
    lines: list[tuple[str, str, list[tuple[float, float]]]]  # name, colour and points
    grid: list[tuple[float, str]]
    dates: list[tuple[float, str, str]]  # with the side that is anchored
    back_tested: float  # the width of the shaded part


def chart_of(lines: Mapping[str, Mapping[dt.date, Decimal]], launch: dt.date | None) -> Chart:
    dates, points = published.chart_points(lines)
    values = [Decimal(level) for levels in points.values() for level in levels if level]
    ticks = round_values(min(values), max(values))

    def x(at: int) -> float:
        return round(MARGIN + (WIDTH - MARGIN) * min(at / max(len(dates) - 1, 1), 1), 1)

    def y(value: Decimal) -> float:
        return round(BOTTOM - (BOTTOM - TOP) * float((value - ticks[0]) / (ticks[-1] - ticks[0])), 1)

    labelled = {len(dates) // 2: "middle", len(dates) - 1: "end", 0: "start"}
    return Chart(
        [
            (name, colour, [(x(at), y(Decimal(level))) for at, level in enumerate(levels) if level])
            for (name, levels), colour in zip(points.items(), _COLOURS, strict=False)
        ],
        [(y(tick), f"{tick:,f}") for tick in ticks],
        [(x(at), dates[at], anchor) for at, anchor in labelled.items()],
        round(x(bisect_left(dates, str(launch))) - MARGIN, 1) if launch else 0,
    )
