"""An index's coming reviews and scheduled updates."""

import datetime as dt
from dataclasses import replace
from typing import NamedTuple

from django.utils import timezone

from calculations.engine.errors import CalculationError
from calculations.engine.market.market import Market
from calculations.engine.reviews.schedule import Schedule
from calculations.facts.stored import StoredFacts
from calculations.replays.resuming import progress_of, resume
from indices.methodology.phrases import DAY, add_months
from indices.models import Index

MONTHS_AHEAD = 13


class Scheduled(NamedTuple):
    review: str
    event: str  # review, share_update or iwf_update
    select: dt.date | None
    weigh: dt.date | None
    announce: dt.date | None
    effective: dt.date


class ComingDates(NamedTuple):
    entries: list[Scheduled]
    note: str  # why the list stops early, if it does


def coming_dates(
    index: Index, since: dt.date | None = None, until: dt.date | None = None, facts: StoredFacts | None = None
) -> ComingDates:
    """From the latest published day, by default, to a little over a year from today."""
    facts = facts or StoredFacts()
    market, under_way = Market(facts, index.code, index.published_through), {}
    rules = [rule for version in market.versions for rule in version.review_rules()]
    if index.published_through and any(rule.postpone_when_disrupted or rule.needs_all_exchanges for rule in rules):
        state = replace(resume(progress_of(index.code)), facts=facts).replay(index.published_through).state
        under_way = {dates.name: dates for dates in state.under_way()} if state else {}
    while parent := getattr(market.versions.first, "parent", None):
        market = Market(market.facts, parent, market.resumed_at)
    first = since or index.published_through or market.versions.first.start
    last = until or add_months(max(first, timezone.now().date()), MONTHS_AHEAD)
    schedule, entries, note = Schedule(market), [], ""
    after = max(add_months(first, -6), market.versions.first.start - DAY)
    while after < last and not note:
        through = min(add_months(after, 1), last)
        try:
            for dates in (under_way.get(dates.name, dates) for dates in schedule.reviews(after, through)):
                entries.append(
                    Scheduled(dates.name, "review", dates.select, dates.weigh, dates.announce, dates.effective)
                )
            for day, column in schedule.updates(max(after, market.versions.first.start - DAY), through):
                entries.append(Scheduled(f"{day:%Y-%m}", f"{column.rstrip('s')}_update", None, None, None, day))
        except CalculationError as error:
            note = str(error)
        after = through
    return ComingDates(sorted((e for e in entries if first <= e.effective <= last), key=lambda e: e.effective), note)
