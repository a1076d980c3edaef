"""One security's closes. Each day costs a whole event, so callers choose their days first."""

import datetime as dt
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Q

from events.schemas.closes import DayCloses
from events.schemas.prices import NO_CLOSE, NO_VOLUME, from_millionths
from events.storage.bulk import chunks
from events.tables import price_store, rosters


class Quote(NamedTuple):
    """One version of a day's close. A withdrawal has none."""

    position: int
    close: Decimal | None
    volume: int | None


def _quote(batch: DayCloses, security: str) -> Quote:
    roster = f"\n{batch.roster}\n"
    column = roster.count("\n", 0, roster.index(f"\n{security}\n"))
    close, volume = int(batch.closes[column]), NO_VOLUME if batch.volumes is None else int(batch.volumes[column])
    return Quote(
        batch.position, None if close == NO_CLOSE else from_millionths(close), None if volume == NO_VOLUME else volume
    )


class PriceHistory:
    def __init__(
        self, security: str, since: dt.date | None = None, until: dt.date | None = None, as_known: int | None = None
    ) -> None:
        self.security = security
        self.events: dict[dt.date, list[int]] = {}  # by day, both in order
        listed = rosters.listing(security).filter(price_store.between(since, until, as_known))
        for day, position in sorted(listed.values_list("date", "position")):
            self.events.setdefault(day, []).append(position)
        self.days = list(self.events)

    def versions(self, days: Iterable[dt.date], volumes: bool = False) -> Iterator[tuple[dt.date, list[Quote]]]:
        """For each of these days that has any. The last one stands."""
        for some in chunks((day for day in days if day in self.events), 50):
            which = Q(position__in=[position for day in some for position in self.events[day]])
            quotes = {one.position: _quote(one, self.security) for one in price_store.batches(which, volumes=volumes)}
            yield from ((day, [quotes[position] for position in self.events[day]]) for day in some)

    def closes(self, days: Iterable[dt.date]) -> dict[dt.date, Decimal]:
        return {day: close for day, versions in self.versions(days) if (close := versions[-1].close)}

    def latest(self, through: dt.date = dt.date.max) -> tuple[dt.date, Quote] | None:
        for day in reversed(self.days):
            if day <= through:
                [(_, versions)] = self.versions([day])
                if versions[-1].close:
                    return day, versions[-1]
        return None
