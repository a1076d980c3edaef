"""The three ways that a restatement case ends."""

import datetime as dt
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from decimal import Decimal
from itertools import groupby

from calculations.engine.mends import LATEST
from calculations.replays.commitments import commitment
from calculations.replays.resuming import progress_of, resume
from events import log
from events.errors import Refusal
from governance.restatements.notices import announce_outcome
from governance.restatements.splices import LOOK_BACK, Splices, joints
from governance.schemas import RestatementSettled, Terms
from indices import published
from indices.catalogue import index_named
from indices.methodology.common import Series
from indices.methodology.phrases import DAY
from indices.publishing import publication, record_years, scaled
from indices.schemas import CommittedStates, LevelsPublished

Factors = Callable[[dt.date], dict[Series, Decimal]]
Which = Collection[tuple[Series, dt.date]]


def _republished(
    code: str,
    position: int,
    replayed: published.Levels,
    which: Which,
    factors_on: Factors,
    states: CommittedStates | None,
) -> Iterator[LevelsPublished]:
    """One publication for each stretch of days that has the same splice factors."""
    calculated = {day for levels in replayed.values() for day in levels}
    only = {
        series: {day: level for day, level in replayed.get(series, {}).items() if (series, day) in which}
        for series in dict.fromkeys([*replayed, *sorted(series for series, _ in which)])
    }
    for factors, stretch in groupby(sorted({day for _, day in which}), key=factors_on):
        days = set(stretch)
        new = publication(
            code,
            position,
            only,
            days & calculated,
            factors,
            mend=LATEST,
            states=states,
            restates=True,
            withdrawn=days - calculated,
        )
        for at, one in enumerate(new.series):  # a day may stay though a series of it goes
            series = Series(one.currency, one.return_type)
            gone = [day for day in new.dates if (series, day) in which and day not in only[series]]
            new.series[at] = replace(one, withdrawn=gone or None)
        yield new


def settle(code: str, terms: Terms, outcome: str, origin: log.Origin) -> None:
    """The caller holds the index's lock and the log's, and has checked that `terms` are current."""
    if outcome == "let_stand":
        log.append(origin, RestatementSettled(code, outcome, terms.differences))
        announce_outcome(code, terms, outcome, origin, None)
        return
    index, last_before = index_named(code), terms.day or dt.date.min
    start = resume(progress_of(code), before=min(terms.differences[0].date, last_before - LOOK_BACK))
    result = start.replay(index.published_through)
    replayed, position, states = result.output.levels, start.facts.position, commitment(start.checkpoint, result)
    record = published.by_series(published.levels(code, since=start.day + DAY))
    splices, factors = Splices(code, position), {}
    if outcome == "splice":
        if not any(day <= last_before for levels in replayed.values() for day in levels):
            raise Refusal("No published level before the correction is left to splice onto.")
        standing = [one for one in terms.differences if one.date <= last_before]
        found, spliced = joints(record, replayed, last_before), splices.on(dt.date.max)
        factors = {series: joint.factor for series, joint in found.items() if joint.factor != 1 or series in spliced}
        settled = RestatementSettled(code, outcome, standing, last_before, {str(s): f for s, f in factors.items()})
        rescaled_after = dict.fromkeys(record, last_before)
    else:
        rescaled_after = splices.ended_by(terms.differences)
        settled = RestatementSettled(code, outcome, [], unspliced={str(s): day for s, day in rescaled_after.items()})

    def factors_on(day: dt.date) -> dict[Series, Decimal]:
        if outcome == "splice":
            return factors
        as_of = {series: min(day, rescaled_after.get(series, day)) for series in replayed}
        return {series: factor for series in replayed if (factor := splices.on(as_of[series]).get(series))}

    which = {(Series(one.currency, one.return_type), one.date) for one in terms.differences[len(settled.standing) :]}
    which |= {
        (series, day)
        for series, after in rescaled_after.items()
        for day, level in replayed.get(series, {}).items()
        if day > after and record[series].get(day) not in {None, scaled(level, factors_on(day).get(series))}
    }
    publications = list(_republished(code, position, replayed, which, factors_on, states))  # before the record changes
    record_years(start.facts.new_calendars)
    log.append(origin, settled)
    # Clients' packs hold publications whole, so the voter and the reason stay on the cause.
    log.append(replace(log.SYSTEM, cause=origin.cause), *publications)
    announce_outcome(code, terms, outcome, origin, min(rescaled_after.values(), default=None))
