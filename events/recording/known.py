"""What a batch is compared with."""

import datetime as dt
from collections.abc import Iterable, Sequence

from events.schemas.actions import Action
from events.schemas.closes import Closes
from events.schemas.rows import R


class Known:
    """Nothing, as for a back-test in memory. `Logged` answers from the log."""

    is_log = False

    def now(self) -> dt.datetime:
        return dt.datetime.now(dt.UTC)

    def rows(
        self,
        row_type: type[R],
        *,
        subject: str | None = None,
        since: dt.date | None = None,
        until: dt.date | None = None,
    ) -> list[R]:
        return []

    def with_keys(self, row_type: type[R], keys: Iterable[str]) -> dict[str, R]:
        return {}

    def closes_on(self, days: Sequence[dt.date]) -> Closes:
        return Closes([])

    def splits(self, first: dt.date, last: dt.date) -> list[Action]:
        return []

    def securities(self) -> set[str]:
        return set()

    def attribute_names(self) -> set[str]:
        return set()
