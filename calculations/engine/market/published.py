"""Levels that an index is built on: another index's published series."""

import datetime as dt
from bisect import bisect_right
from collections.abc import Sequence
from operator import itemgetter

from calculations.engine.errors import CalculationError
from calculations.engine.facts import ALWAYS, Facts, PublishedLevel
from indices.methodology.common import Methodology, Series
from indices.methodology.versions import Versions
from indices.schemas import MethodologyRecord


def versions_in(facts: Facts, code: str) -> Versions[Methodology]:
    records = facts.rows_about(MethodologyRecord, code)
    if not records:
        raise CalculationError(f"There is no index {code}: record its methodology.")
    return records.view("versions", lambda: Versions(code, records))


class PublishedSeries:
    """`CODE/return`, in that index's first currency, at full precision."""

    def __init__(self, facts: Facts, name: str, since: dt.date) -> None:
        self.name, self._facts, self._since = name, facts, since
        self.code, _, return_type = name.partition("/")
        versions = versions_in(facts, self.code)
        if not any(return_type in rules.returns for rules in versions):
            raise CalculationError(f"{self.code} has no {return_type} series, so there is no {name}.")
        self.currency = versions.first.currency
        self._series = Series(self.currency, return_type)

    def levels(self, since: dt.date) -> Sequence[PublishedLevel]:
        return self._facts.levels(self.code, self._series, since)

    def latest(self, day: dt.date) -> PublishedLevel | None:
        for since in (self._since, ALWAYS):
            levels = self.levels(since)
            if at := bisect_right(levels, day, key=itemgetter(0)):
                return levels[at - 1]
        return None

    def last_date(self) -> dt.date:
        last = self.latest(dt.date.max)
        return last.date if last else ALWAYS
