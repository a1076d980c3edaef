"""When a decision about a review comes to bear on the levels. Its own `day` is that of the review's first step."""

import datetime as dt

from calculations.engine.market.market import Market
from calculations.engine.reviews.schedule import Schedule
from calculations.facts.stored import StoredFacts
from events.errors import Refusal
from events.schemas.decisions import ExtraReview, PortfolioRow, ReviewException
from events.schemas.rows import KEY_SEPARATOR, Row
from events.tables import facts

ABOUT_A_REVIEW = (ExtraReview, PortfolioRow, ReviewException)


def scheduled_day(row: ReviewException) -> dt.date | None:
    """After whose close its review takes effect, unless it is moved. None if the rules or calendars cannot say."""
    try:
        return Schedule(Market(StoredFacts(), row.index, row.day)).unmoved(row.review)
    except Refusal:
        return None


def recorded_move(row: ReviewException) -> dt.date | None:
    moves = facts.with_keys(ReviewException, [KEY_SEPARATOR.join((row.index, row.review, ""))])
    return next((move.date for move in moves.values()), None)


def review_day(row: Row) -> dt.date | None:
    """The earliest close after which its review takes effect, with or without it. None for any other kind of row."""
    match row:
        case ExtraReview():
            return row.date
        case PortfolioRow():
            return row.effective
        case ReviewException(change="move", date=dt.date() as moved):
            return min(moved, scheduled_day(row) or row.day)
        case ReviewException():
            return recorded_move(row) or scheduled_day(row) or row.day
    return None
