"""Methodologies as the log stores them, and which version is in force when."""

import datetime as dt
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any, Generic, TypeVar, cast

from events.errors import Refusal
from events.schemas.chain import canonical
from indices.methodology.common import Methodology
from indices.methodology.derived import Blend, Futures, Overlay
from indices.methodology.equity import Equity
from indices.schemas import MethodologyRecord

KINDS: dict[str, type[Methodology]] = {"equity": Equity, "blend": Blend, "futures": Futures, "overlay": Overlay}
M = TypeVar("M", bound=Methodology)


def as_record(rules: Methodology, text: str) -> MethodologyRecord:
    """Defaults are written out, so that a later release's defaults cannot change a replay."""
    stored: dict[str, Any] = rules.model_dump(mode="json", by_alias=True, exclude_none=True)
    return MethodologyRecord(index=rules.code, date=rules.effective, rules=stored, text=text)


@lru_cache(32_768)
def _parsed(kind: str, stored: str) -> Methodology:
    return KINDS[kind].model_validate_json(stored)


def rules_of(record: MethodologyRecord) -> Methodology:
    return _parsed(record.rules["kind"], canonical(record.rules))


class Versions(Generic[M]):
    def __init__(self, code: str, records: Iterable[MethodologyRecord]) -> None:
        self.code = code
        self.records = sorted(records, key=lambda record: record.day)
        if not self.records:
            raise Refusal(f"There is no index {code}. Record its methodology first.")
        self.dates = [record.day for record in self.records]
        self._rules = [cast(M, rules_of(record)) for record in self.records]
        self.first, self.last = self._rules[0], self._rules[-1]

    def __iter__(self) -> Iterator[M]:
        return iter(self._rules)

    def on(self, day: dt.date) -> M:
        return self._rules[bisect_right(self.dates, day) - 1]

    def record_on(self, day: dt.date) -> MethodologyRecord:
        return self.records[bisect_right(self.dates, day) - 1]
