"""From replayed levels to the event that publishes them."""

import datetime as dt
from collections.abc import Iterable, Mapping
from decimal import Decimal

from events.numbers import EXACT, rounded
from indices.methodology.common import Series
from indices.published import Levels
from indices.schemas import LEVEL_PLACES, LevelsPublished, PublishedSeries


def scaled(level: Decimal, factor: Decimal | None) -> Decimal:
    return level if factor is None else rounded(EXACT.multiply(level, factor), LEVEL_PLACES)


def publication(
    code: str,
    position: int,
    replayed: Levels,
    days: Iterable[dt.date],
    factors: Mapping[Series, Decimal],
    *,
    mend: int,
    restates: bool = False,
    withdrawn: Iterable[dt.date] = (),
) -> LevelsPublished:
    dates = sorted(days)
    series = [
        PublishedSeries(
            *name,
            [scaled(levels[day], factors.get(name)) if day in levels else None for day in dates],
            factors.get(name),
        )
        for name, levels in replayed.items()
    ]
    return LevelsPublished(code, position, dates, series, restates, sorted(withdrawn), mend)
