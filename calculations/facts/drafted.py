"""The recorded facts with some changes that are not recorded: for back-tests and for previews of proposals."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, cast

from calculations.engine.facts import ALWAYS, Table, in_order
from calculations.facts.stored import StoredFacts
from events.schemas.closes import Closes, DayCloses
from events.schemas.payloads import Payload
from events.schemas.prices import PricesRecorded, PricesWithdrawn
from events.schemas.rows import R, Recorded, Row, Rows
from events.tables import price_store


class DraftFacts(StoredFacts):
    def __init__(
        self, changes: Iterable[Payload], position: int | None = None, closes: Iterable[DayCloses] = ()
    ) -> None:
        super().__init__(position)
        self._changed: dict[type[Row], dict[str, Row | None]] = {}
        self._prices = list(closes)
        self._merged: dict[Any, Any] = {}
        for change in changes:
            if isinstance(change, PricesRecorded | PricesWithdrawn):
                self._prices.append(DayCloses.of(0, change))
            elif isinstance(change, Rows):
                for row in change.rows:
                    self._changed.setdefault(type(row), {})[row.key()] = (
                        replace(row) if isinstance(change, Recorded) else None
                    )

    def _with_changes(self, row_type: type[R], stored: Table[R], subject: str | None = None) -> Table[R]:
        changed = self._changed.get(row_type)
        if not changed:
            return stored
        if self._merged.get((row_type, subject), (None,))[0] is not stored:
            added = [cast(R, row) for row in changed.values() if row and subject in {None, row.subject}]
            self._merged[row_type, subject] = stored, in_order([*(r for r in stored if r.key() not in changed), *added])
        return cast("Table[R]", self._merged[row_type, subject][1])

    def _has_loaded(self, row_type: type[R], since: dt.date) -> bool:
        return row_type in self._changed or super()._has_loaded(row_type, since)  # so that all goes through `rows`

    def rows(self, row_type: type[R], since: dt.date = ALWAYS) -> Table[R]:
        return self._with_changes(row_type, super().rows(row_type, since))

    def rows_about(self, row_type: type[R], subject: str, since: dt.date = ALWAYS) -> Table[R]:
        return self._with_changes(row_type, super().rows_about(row_type, subject, since), subject)

    def closes(self, since: dt.date = ALWAYS) -> Closes:
        def load(first: dt.date) -> Closes:
            which, drafted = (
                price_store.between(first, None, self.position),
                [b for b in self._prices if b.date >= first],
            )
            return Closes(
                [*price_store.batches(which), *drafted], lambda: [*price_store.batches(which, volumes=True), *drafted]
            )

        return self._own("draft prices", since, load) if self._prices else super().closes(since)
