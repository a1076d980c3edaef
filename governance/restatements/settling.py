"""The three ways that a restatement case ends."""

import datetime as dt
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import groupby

from calculations.drafts import progress_of, resume
from events import log
from events.errors import Refusal
from events.numbers import EXACT, rounded
from governance.announcements.drafting import draft_restatement
from governance.close.publication import publication
from governance.restatements.differences import Splices
from governance.schemas import Difference, RestatementSettled, Terms
from indices import calendars, published
from indices.catalogue import index_named
from indices.methodology.common import Series
from indices.methodology.phrases import DAY
from indices.schemas import LevelsPublished

_FACTOR_PLACES = 30


def _factors(record: published.Levels, replayed: published.Levels, last_before: dt.date) -> dict[Series, Decimal]:
    """Published 1050 where 1000 was right: later days are published as the right level × 1.05."""
    factors = {}
    for series, levels in replayed.items():
        shared = [day for day in levels if day <= last_before and day in record.get(series, {}) and levels[day]]
        if shared and (old := record[series][shared[-1]]) != levels[shared[-1]]:
            factors[series] = rounded(EXACT.divide(old, levels[shared[-1]]), _FACTOR_PLACES)
    return factors


def _republished(
    code: str, position: int, replayed: published.Levels, which: Sequence[Difference]
) -> Iterator[LevelsPublished]:
    """One publication for each stretch of days that has the same splice factors."""
    splices, calculated = Splices(code), {day for levels in replayed.values() for day in levels}
    wanted = {(Series(one.currency, one.return_type), one.date) for one in which}
    only = {
        series: {day: level for day, level in levels.items() if (series, day) in wanted}
        for series, levels in replayed.items()
    }
    for factors, stretch in groupby(sorted({one.date for one in which}), key=splices.on):
        days = set(stretch)
        yield publication(code, position, only, days & calculated, factors, restates=True, withdrawn=days - calculated)


def settle(code: str, terms: Terms, outcome: str, origin: log.Origin) -> None:
    """The caller holds the index's lock and the log's, and has checked that `terms` are current."""
    if outcome == "let_stand":
        log.append(origin, RestatementSettled(code, outcome, terms.differences))
        return
    index, last_before = index_named(code), terms.day or dt.date.min
    start = resume(progress_of(code), before=min(terms.differences[0].date, last_before - 30 * DAY))
    replayed, restated = start.replay(index.published_through).output.levels, terms.differences
    settled = RestatementSettled(code, outcome, [])
    if outcome == "splice":
        record = published.by_series(published.levels(code, since=start.day + DAY))
        if not any(day <= last_before for levels in replayed.values() for day in levels):
            raise Refusal("No published level before the correction is left to splice onto.")
        factors = {str(series): factor for series, factor in _factors(record, replayed, last_before).items()}
        standing = [one for one in terms.differences if one.date <= last_before]
        settled = RestatementSettled(code, outcome, standing, last_before, factors)
        restated = [one for one in terms.differences if one.date > last_before]
        restated += [
            Difference(day, *series)
            for series in record
            if str(series) in factors
            for day in record[series]
            if day > last_before
        ]
    calendars.record_years(start.facts.new_calendars)
    log.append(origin, settled)
    log.append(origin, *_republished(code, start.facts.position, replayed, restated))
    draft_restatement(index, terms, outcome, origin)
