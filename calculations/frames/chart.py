"""Levels as inline SVG. It takes the notebook's own text colour, so that it suits light and dark themes."""

import datetime as dt
from collections.abc import Mapping
from decimal import Decimal
from html import escape
from itertools import cycle

from events.numbers import round_values

_COLOURS = ("#2a7ab9", "#d9730d", "#2e9e5b", "#c94277", "#8a6bd1", "#8c8c1e")
_WIDTH, _LEFT, _RIGHT, _TOP, _BOTTOM = 720, 64, 680, 12, 250
_LEGEND_WIDTH, _LEGEND_HEIGHT, _LEGEND_COLUMNS = 150, 18, 4
_INTERVALS = 4


def _text(x: float, y: float, anchor: str, words: str) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" fill="currentColor">{escape(words)}</text>'


def chart(lines: Mapping[str, Mapping[dt.date, Decimal]]) -> str:
    days = sorted({day for line in lines.values() for day in line})
    values = [level for line in lines.values() for level in line.values()]
    ticks = [float(tick) for tick in round_values(min(values), max(values))]

    def x(day: dt.date) -> float:
        return _LEFT + (_RIGHT - _LEFT) * (day - days[0]).days / ((days[-1] - days[0]).days or 1)

    def y(level: float) -> float:
        return _BOTTOM - (_BOTTOM - _TOP) * (level - ticks[0]) / (ticks[-1] - ticks[0])

    parts = []
    for tick in ticks:
        parts.append(f'<path d="M{_LEFT} {y(tick):.1f}H{_RIGHT}" stroke="currentColor" opacity="0.15"/>')
        parts.append(_text(_LEFT - 8, y(tick) + 4, "end", f"{tick:,.10g}"))
    labelled = sorted({days[(len(days) - 1) * number // _INTERVALS] for number in range(_INTERVALS + 1)})
    parts += [_text(x(day), _BOTTOM + 18, "middle", str(day)) for day in labelled]
    top = _BOTTOM + 42
    for number, ((name, line), colour) in enumerate(zip(lines.items(), cycle(_COLOURS))):
        points = " ".join(f"{x(day):.1f},{y(float(level)):.1f}" for day, level in line.items())
        parts.append(f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="1.5"/>')
        row, column = divmod(number, _LEGEND_COLUMNS)
        left, top = _LEFT + column * _LEGEND_WIDTH, _BOTTOM + 42 + row * _LEGEND_HEIGHT
        parts.append(f'<path d="M{left} {top - 4}h16" stroke="{colour}" stroke-width="3"/>')
        parts.append(_text(left + 22, top, "start", name))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {top + 10}" role="img" aria-label="Levels" '
        f'style="width:100%;max-width:{_WIDTH}px;font:12px sans-serif">{"".join(parts)}</svg>'
    )
