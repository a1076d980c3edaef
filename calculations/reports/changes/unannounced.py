"""The reviews whose outcome nothing that operations may read can give away."""

import datetime as dt
from collections.abc import Collection, Iterator
from typing import NamedTuple

from calculations.engine.facts import Facts
from calculations.engine.market.market import Market
from calculations.engine.reviews.schedule import Schedule
from calculations.engine.state import ReviewDates
from indices.methodology.equity import Equity
from indices.methodology.phrases import DAY

LONGEST_REVIEW = 400 * DAY  # from its first step until it takes effect


class Public(NamedTuple):
    """A review is public once its announcement is released, or it has taken effect."""

    today: dt.date
    outcomes: Collection[int]  # the events that the released announcements are of


def unannounced_reviews(facts: Facts, code: str, through: dt.date, public: Public) -> Iterator[ReviewDates]:
    """Those that begin by a day: the index's own, and those of its parent or universe."""
    after = public.today - LONGEST_REVIEW
    market = Market(facts, code, after)
    schedule = Schedule(market)
    for dates in schedule.reviews(after, through):
        outcome = schedule.recorded(dates)
        if dates.effective >= public.today and not (outcome and outcome.position in public.outcomes):
            yield dates
    followed = {other for one in market.versions if isinstance(one, Equity) for other in (one.parent, one.universe)}
    for other in filter(None, followed):
        yield from unannounced_reviews(facts, other, through, public)
