"""The log, as a batch is compared with it."""

import datetime as dt
from collections.abc import Iterable, Sequence

from django.db.models import Q
from django.utils import timezone

from events.models import Fact, Instrument
from events.recording.known import Known
from events.schemas.actions import Action
from events.schemas.closes import Closes
from events.schemas.market import Attribute
from events.schemas.rows import KEY_SEPARATOR, R
from events.tables import facts, price_store


class Logged(Known):
    is_log = True

    def now(self) -> dt.datetime:
        return timezone.now()

    def rows(
        self,
        row_type: type[R],
        *,
        subject: str | None = None,
        since: dt.date | None = None,
        until: dt.date | None = None,
    ) -> list[R]:
        return facts.recorded(row_type, subject=subject, since=since, until=until)

    def with_keys(self, row_type: type[R], keys: Iterable[str]) -> dict[str, R]:
        return facts.with_keys(row_type, keys)

    def closes_on(self, days: Sequence[dt.date]) -> Closes:
        return Closes(price_store.batches(Q(date__in=days), volumes=True))

    def splits(self, first: dt.date, last: dt.date) -> list[Action]:
        stored = Fact.objects.filter(
            kind=Action.KIND, superseded_at=None, day__range=(first, last), value__contains='"action":"split"'
        )
        return facts.rows_of(Action, stored)

    def securities(self) -> set[str]:
        return set(Instrument.objects.values_list("security", flat=True))

    def attribute_names(self) -> set[str]:
        keys = Fact.objects.filter(kind=Attribute.KIND, superseded_at=None).values_list("key", flat=True)
        return {key.rpartition(KEY_SEPARATOR)[2] for key in keys}
