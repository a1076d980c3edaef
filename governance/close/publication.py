"""From a replay to the events that publish it."""

import datetime as dt

from calculations.engine.replay import Replay
from events.schemas.payloads import Payload
from events.schemas.rows import KEY_SEPARATOR, Recorded
from events.tables import facts
from indices.schemas import ReviewOutcome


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
