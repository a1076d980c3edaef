"""What a client may know. Every route and file that looks ahead goes through here."""

import datetime as dt

from calculations.engine.results import Constituent
from calculations.reports.day import PublishedDay, current_day
from events.errors import NotFound, Refusal
from events.schemas.rows import KEY_SEPARATOR
from events.tables import facts
from governance.announcements.embargo import Embargo
from governance.announcements.subjects import effective_date
from indices.catalogue import index_named, versions_of
from indices.schemas import ReviewOutcome


class Disclosure(Embargo):
    def shows_review(self, day: PublishedDay, name: str) -> bool:
        """A review is public once it is announced as it now stands, or has taken effect."""
        if self.insider:
            return True
        code = day.index.code
        if parent := getattr(versions_of(code).first, "parent", None):
            return self.shows_review(current_day(index_named(parent), day.day), name)
        key = KEY_SEPARATOR.join((code, name))
        outcome = None if name in day.replay.output.reviews else facts.with_keys(ReviewOutcome, [key]).get(key)
        return outcome is not None and (outcome.position in self.announced or outcome.effective < self.last)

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
