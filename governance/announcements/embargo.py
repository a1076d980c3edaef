"""Which of an index's coming decisions are public, and the facts without those that are not."""

import datetime as dt
from functools import cached_property

from django.db.models import Q, QuerySet

from calculations.facts.drafted import DraftFacts
from calculations.facts.stored import StoredFacts
from calculations.replays.resuming import progress_of
from events import log
from events.schemas.rows import Row, Withdrawn
from governance.announcements.subjects import coming_decisions, effective_date
from governance.models import Announcement
from indices.models import Index

_POSTPONED = dt.timedelta(days=200)  # a review may take effect long after the date that it was announced for


def released() -> QuerySet[Announcement]:
    """The only announcements that anybody but staff may read."""
    return Announcement.objects.filter(status="released")


class Embargo:
    """With `insider`, for the committee and auditors, nothing is kept back."""

    def __init__(self, index: Index, insider: bool = False) -> None:
        self.index, self.insider = index, insider
        self.last = index.published_through or dt.date.min + dt.timedelta(400)

    @cached_property
    def _position(self) -> int:
        """One for the decisions and the facts, or a decision that came between the two would not be hidden."""
        return log.head().position

    @cached_property
    def _codes(self) -> list[str]:
        return [self.index.code, *progress_of(self.index.code).components]

    @cached_property
    def announced(self) -> set[int]:
        """The events that a released announcement has made public."""
        is_current = Q(effective__gte=self.last) | Q(kind="review", effective__gte=self.last - _POSTPONED)
        current = released().filter(is_current, index__in=self._codes)
        return {position for events in current.values_list("events", flat=True) for position in events}

    def shows(self, row: Row) -> bool:
        """Whether one of the index's own decisions has taken effect or been announced."""
        return self.insider or effective_date(row) <= self.last or row.position in self.announced

    @cached_property
    def coming(self) -> dict[str, list[Row]]:
        """The decisions of the index and of each component, public or not."""
        return {code: coming_decisions(code, self.last, self._position) for code in self._codes}

    @cached_property
    def hidden(self) -> list[Row]:
        if self.insider:
            return []
        return [row for own in self.coming.values() for row in own if row.position not in self.announced]

    @cached_property
    def facts(self) -> StoredFacts:
        return DraftFacts((Withdrawn([row]) for row in self.hidden), self._position)
