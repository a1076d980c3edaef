"""From a replay to the events that publish it."""

import datetime as dt
from collections.abc import Iterable, Mapping
from decimal import Decimal

from calculations.engine.replay import Replay
from events.numbers import EXACT, rounded
from events.schemas.payloads import Payload
from events.schemas.rows import KEY_SEPARATOR, Recorded
from events.tables import facts
from indices.methodology.common import Series
from indices.published import Levels
from indices.schemas import LEVEL_PLACES, LevelsPublished, PublishedSeries, ReviewOutcome


def scaled(level: Decimal, factor: Decimal | None) -> Decimal:
    return level if factor is None else rounded(EXACT.multiply(level, factor), LEVEL_PLACES)


def publication(
    code: str,
    position: int,
    replayed: Levels,
    days: Iterable[dt.date],
    factors: Mapping[Series, Decimal],
    *,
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
    return LevelsPublished(code, position, dates, series, restates, sorted(withdrawn))


def review_outcomes(result: Replay, today: dt.date) -> list[Payload]:
    """The reviews that are now both weighed and announced. One that is recorded already is being amended."""
    last_day, code = result.state.day if result.state else dt.date.min, result.calculator.market.code
    keys = {name: KEY_SEPARATOR.join((code, name)) for name in result.output.reviews}
    recorded = facts.positions_of(ReviewOutcome, keys.values())
    return [
        Recorded([review.outcome()], replaces=keys[name] in recorded)
        for name, review in result.output.reviews.items()
        if review.dates.announce <= last_day or review.dates.announce == today
    ]
