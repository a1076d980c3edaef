"""After a splice, each series is published as its calculated level times a factor."""

import datetime as dt
from collections.abc import Iterable
from decimal import Decimal
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from calculations.engine.mends import Mend, Mends
from calculations.replays.resuming import progress_of, resume
from events.numbers import EXACT, rounded
from events.storage.statements import compiled
from governance.models import Splice
from governance.schemas import Difference
from indices import published
from indices.catalogue import versions_of
from indices.methodology.common import Series
from indices.methodology.phrases import DAY

LOOK_BACK = 30 * DAY  # for a published day to chain onto, if the last one has turned out to be no calculation day
_FACTOR_PLACES = 30
_splices = compiled(lambda code: Splice.objects.filter(index=code).order_by("id"))


class _Addition(NamedTuple):
    start: dt.date
    series: Series
    level_with: Series


class Joint(NamedTuple):
    day: dt.date
    factor: Decimal


def joints(record: published.Levels, replayed: published.Levels, after: dt.date) -> dict[Series, Joint]:
    """Published 1050 where 1000 is right: later days are published as the right level × 1.05."""
    found = {}
    for series, levels in replayed.items():
        if day := max((d for d in levels if d <= after and d in record.get(series, {}) and levels[d]), default=None):
            found[series] = Joint(day, rounded(EXACT.divide(record[series][day], levels[day]), _FACTOR_PLACES))
    return found


class Splices:
    """What a splice fixes is the level that it chains onto, so its factor follows later corrections of that day."""

    def __init__(self, code: str, position: int | None = None) -> None:
        self._code, self._position, self.mends = code, position, Mends()
        self._splices = [(Series(*splice.series.split("/")), splice) for splice in _splices(code)]  # oldest first
        self._joints: dict[dt.date, dict[Series, Joint]] = {}

    def _joint(self, series: Series, splice: Splice) -> Joint:
        if splice.after not in self._joints:
            start = resume(progress_of(self._code), self._position, before=splice.after - LOOK_BACK)
            record = published.by_series(published.levels(self._code, since=start.day + DAY, until=splice.after))
            self._joints[splice.after] = joints(record, start.replay(splice.after).output.levels, splice.after)
        return self._joints[splice.after].get(series) or Joint(splice.after, Decimal(splice.factor))

    @cached_property
    def _additions(self) -> list[_Addition]:
        found = []
        for old, new in pairwise(versions_of(self._code)):
            for series in (series for series in new.series if series not in old.series):
                price = Series(series.currency if series.currency in old.currencies else old.currency, "price")
                found.append(
                    _Addition(new.effective or new.start, series, price if new.kind == "equity" else old.series[0])
                )
        return found

    def on(self, day: dt.date) -> dict[Series, Decimal]:
        """A series that a later version adds starts level with another as published, so it takes that one's factor."""
        if not self._splices:
            return {}
        factors = self._own(day)
        for start, series, level_with in self._additions:
            has_its_own = any(own == series and start <= splice.after < day for own, splice in self._splices)
            if start <= day and not has_its_own:
                factors.pop(series, None)
                inherited = self._own(start).get(level_with) or self.on(start - DAY).get(level_with)
                if inherited and self.mends.applies(Mend.SPLICE_OF_LATER_SERIES, start):
                    factors[series] = inherited
        return factors

    def _own(self, day: dt.date) -> dict[Series, Decimal]:
        newest = {
            series: splice
            for series, splice in self._splices
            if splice.after < day or (splice.after - LOOK_BACK < day and self._joint(series, splice).day < day)
        }
        return {series: self._joint(series, splice).factor for series, splice in newest.items()}

    def ended_by(self, restated: Iterable[Difference]) -> dict[Series, dt.date]:
        """For each series, the first day among these that a splice chains onto. To restate it is to undo the splice."""
        days = {(Series(one.currency, one.return_type), one.date) for one in restated}
        first = min((day for _, day in days), default=dt.date.max)
        later = ((series, self._joint(series, splice).day) for series, splice in self._splices if splice.after >= first)
        return dict(sorted(days.intersection(later), reverse=True))
