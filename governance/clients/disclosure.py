"""What a client may know. Every route and file that looks ahead goes through here."""

import datetime as dt
from functools import cached_property

from calculations.engine.results import Constituent
from calculations.facts.drafted import DraftFacts
from calculations.facts.stored import StoredFacts
from calculations.replays.resuming import progress_of
from calculations.reports.day import PublishedDay, current_day
from events.errors import NotFound, Refusal
from events.schemas.rows import KEY_SEPARATOR, Row, Withdrawn
from events.tables import facts
from governance.announcements.subjects import coming_decisions, effective_date
from governance.models import Announcement
from indices.catalogue import index_named, versions_of
from indices.models import Index
from indices.schemas import ReviewOutcome


class Disclosure:
    """With `insider`, for the committee and auditors, nothing is kept back."""

    def __init__(self, index: Index, insider: bool = False) -> None:
        self.index, self.insider = index, insider
        self.last = index.published_through or dt.date.min + dt.timedelta(400)

    @cached_property
    def _codes(self) -> list[str]:
        return [self.index.code, *progress_of(self.index.code).components]

    @cached_property
    def _announced(self) -> set[int]:
        released = Announcement.objects.filter(index__in=self._codes, status="released", effective__gte=self.last)
        return {position for events in released.values_list("events", flat=True) for position in events}

    @cached_property
    def coming(self) -> list[Row]:
        return [row for code in self._codes for row in coming_decisions(code, self.last)]

    @cached_property
    def hidden(self) -> list[Row]:
        return [] if self.insider else [row for row in self.coming if row.position not in self._announced]

    @cached_property
    def facts(self) -> StoredFacts:
        """The facts, less the decisions that are not announced yet."""
        return DraftFacts(Withdrawn([row]) for row in self.hidden)

    def shows_review(self, day: PublishedDay, name: str) -> bool:
        """A review is public once it is announced as it now stands, or has taken effect."""
        if self.insider:
            return True
        code = day.index.code
        if parent := getattr(versions_of(code).first, "parent", None):
            return self.shows_review(current_day(index_named(parent), day.day), name)
        key = KEY_SEPARATOR.join((code, name))
        outcome = None if name in day.replay.output.reviews else facts.with_keys(ReviewOutcome, [key]).get(key)
        return outcome is not None and (outcome.position in self._announced or outcome.effective < self.last)

    def pro_forma(self, day: PublishedDay, currency: str | None = None) -> tuple[str, list[Constituent]]:
        """`day` is by today's facts. A review that is kept back gets the same answer as none at all."""
        wanted = day.currency(currency)
        try:
            name, members = day.pro_forma(wanted)
            if self.shows_review(day, name):
                return name, members
        except Refusal:
            pass
        raise NotFound("No announced review is waiting to take effect.")

    def shows_open(self, day: PublishedDay, next_day: dt.date) -> bool:
        """Whether all that happens between a close and the next open is public."""
        if self.insider or next_day <= self.last:
            return True
        if any(effective_date(row) <= next_day for row in self.hidden):
            return False
        due = day.replay.state.under_way() if day.replay.state else []
        return all(self.shows_review(day, dates.name) for dates in due if dates.effective < next_day)
