"""One printable page about an index, from published days only."""

import datetime as dt
from collections.abc import Mapping
from decimal import Decimal, localcontext
from typing import Any

from django.template.loader import render_to_string

from calculations.engine.figures.measures import Measures
from calculations.engine.results import Constituent
from calculations.engine.reviews.candidates import UNCLASSIFIED, weights_by
from calculations.reports.day import published_day
from calculations.reports.statistics import as_percent, statistics_of
from events.numbers import EXACT
from indices import published
from indices.methodology.common import Series
from indices.methodology.phrases import DAY, add_months
from indices.models import Index, shown

WIDTH, HEIGHT, MARGIN = 700, 190, 44
TOP = 10
_COLOURS = ("#0f766e", "#4f46e5", "#b45309", "#be185d")


def _returns(levels: Mapping[dt.date, Decimal]) -> list[str]:
    last = max(levels)
    starts = [
        add_months(last, -1),
        add_months(last, -3),
        last.replace(month=1, day=1) - DAY,
        add_months(last, -12),
        add_months(last, -36),
    ]
    befores = [max((day for day in levels if day <= start), default=None) for start in starts]
    figures = statistics_of(levels)
    returns = [levels[last] / levels[day] - 1 if day and levels[day] else None for day in befores]
    return list(map(as_percent, (*returns, figures.total_return, figures.volatility, figures.drawdown)))


def _chart(lines: dict[str, dict[dt.date, Decimal]]) -> dict[str, Any]:
    dates, points = published.chart_points(lines)
    values = [float(level) for levels in points.values() for level in levels if level]
    low, span = min(values), (max(values) - min(values)) or 1

    def x(at: int) -> str:
        return f"{MARGIN + (WIDTH - MARGIN) * at / max(len(dates) - 1, 1):.1f}"

    def y(value: float) -> str:
        return f"{8 + (HEIGHT - 30) * (1 - (value - low) / span):.1f}"

    return {
        "lines": [
            (name, colour, " ".join(f"{x(at)},{y(float(level))}" for at, level in enumerate(levels) if level))
            for (name, levels), colour in zip(points.items(), _COLOURS, strict=False)
        ],
        "grid": [(y(low + span * step / 4), f"{low + span * step / 4:,.0f}") for step in range(5)],
        "dates": [
            (x(at), dates[at], anchor)
            for at, anchor in ((0, "start"), (len(dates) // 2, "middle"), (len(dates) - 1, "end"))
        ],
    }


def _breakdowns(measures: Measures, members: list[Constituent]) -> list[tuple[str, list[tuple[str, str]]]]:
    """The largest sectors and countries with their weights, unless no member has one."""
    found = []
    for field in ("sector", "country"):
        with localcontext(EXACT):
            weights = weights_by(measures, field, {member.security: member.weight for member in members})
        if set(weights) == {UNCLASSIFIED}:
            continue
        largest = sorted(weights.items(), key=lambda item: -item[1])
        if len(largest) > TOP:
            largest[TOP - 1 :] = [("Others", sum((w for _, w in largest[TOP - 1 :]), Decimal(0)))]
        found.append((field, [(name, as_percent(weight)) for name, weight in largest]))
    return found


def factsheet(index: Index) -> str:
    day = published_day(index)
    rules, members = day.rules, day.at_the_close().constituents
    record = published.by_series(published.levels(index.code))
    lines = {name: record[series] for name in rules.returns if (series := Series(rules.currency, name)) in record}
    breakdowns = _breakdowns(Measures(day.market, day.day), members) if rules.kind == "equity" else []
    context = {
        "rules": rules,
        "day": day.day,
        "back_tested": rules.launch_date and rules.launch_date > rules.start,
        "chart": _chart(lines),
        "series": [
            (str(series), f"{Decimal(shown(levels[max(levels)])):,}", _returns(levels))
            for series in rules.series
            if (levels := record.get(series))
        ],
        "count": len(members),
        "top": [(member.security, day.name_of(member.security), as_percent(member.weight)) for member in members[:TOP]],
        "breakdowns": breakdowns,
    }
    return render_to_string("ledger/factsheet.html", context)
