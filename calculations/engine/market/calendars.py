"""Which days a calendar is open: its recorded year, overridden by recorded sessions."""

import datetime as dt
from collections.abc import Iterable
from functools import partial

from calculations.engine.errors import CalculationError
from calculations.engine.facts import Facts
from events.schemas.decisions import Incident
from events.schemas.market import Session
from indices.methodology.common import Methodology
from indices.methodology.phrases import DAY, IsBusinessDay, is_weekday

LONGEST_CLOSURE = 400
_NEW_YEAR_BREAK = 3  # days, as in Tokyo and Shanghai


class Calendars:
    def __init__(self, facts: Facts) -> None:
        self._facts = facts
        self._unpublished = facts.rows(Incident).by("index", "date")
        self._exceptions: dict[tuple[str, int], dict[dt.date, bool] | None] = {}
        self._sessions: dict[tuple[str, dt.date, dt.date], list[dt.date]] = {}

    def _year(self, name: str, year: int) -> dict[dt.date, bool] | None:
        if (name, year) not in self._exceptions:
            recorded = None if name == "weekdays" else self._facts.calendar(name, year)
            days = dict.fromkeys(recorded.closed, False) | dict.fromkeys(recorded.open, True) if recorded else {}
            sessions = self._facts.rows(Session).where("calendar", name.upper())
            days |= {session.date: session.status != "closed" for session in sessions}
            self._exceptions[name, year] = days if recorded or name == "weekdays" else None
        return self._exceptions[name, year]

    def knows(self, name: str, day: dt.date) -> bool:
        return self._year(name, day.year) is not None

    def is_open(self, name: str, day: dt.date) -> bool:
        exceptions = self._exceptions.get((name, day.year)) or self._year(name, day.year)
        if exceptions is None:
            raise CalculationError(
                f"The calendar {name} is not known for {day.year}: no library covers that year of it. "
                f"Check the name, or record its closed days of {day.year} in a sessions file."
            )
        return exceptions[day] if day in exceptions else is_weekday(day)

    def sessions(self, name: str, after: dt.date, through: dt.date) -> list[dt.date]:
        if (name, after, through) not in self._sessions:
            days = days_between(after, through)
            self._sessions[name, after, through] = [day for day in days if self.is_open(name, day)]
        return self._sessions[name, after, through]

    def status(self, name: str, day: dt.date) -> str | None:
        """That of the day's recorded session, if there is one."""
        sessions = self._facts.rows(Session).by("calendar", "date").get((name, day))
        return sessions[0].status if sessions else None

    def expects_closes(self, name: str, day: dt.date) -> bool:
        """For the checks: an exchange with no known calendar is taken to trade on weekdays."""
        incidents = self._facts.rows(Incident).by("calendar", "date").get((name, day), ())
        is_carried = any(incident.price_source == "previous_close" for incident in incidents)
        if is_carried or (not incidents and self.status(name, day) == "failed"):
            return False
        return self.is_open(name, day) if self.knows(name, day) else is_weekday(day)

    def is_known_to_be_shut(self, name: str, day: dt.date) -> bool:
        return not self.expects_closes(name, day) and self.knows(name, day)

    def business_days(self, rules: Methodology) -> IsBusinessDay:
        """The days that date phrases count."""
        return is_weekday if rules.calendar == "members" else lambda day: self.is_open(rules.calendar, day)

    def possible_business_days(self, rules: Methodology) -> list[IsBusinessDay]:
        """The two ways in which a year that is not known may start: with no holiday, or with a break."""
        is_business_day = self.business_days(rules)

        def guess(day: dt.date, shut_for: int) -> bool:
            if rules.calendar == "members" or self.knows(rules.calendar, day):
                return is_business_day(day)
            return is_weekday(day) and day.timetuple().tm_yday > shut_for

        return [partial(guess, shut_for=days) for days in (0, _NEW_YEAR_BREAK)]

    def closes_at(self, rules: Methodology, day: dt.date) -> dt.datetime:
        """When a day's level is due. A year that is not known counts its weekdays, so that no earlier day fails."""

        def is_business_day(later: dt.date) -> bool:
            is_known = rules.calendar != "members" and self.knows(rules.calendar, later)
            return self.is_open(rules.calendar, later) if is_known else is_weekday(later)

        return rules.times.closes_at(day, is_business_day)

    def calculates(self, rules: Methodology, day: dt.date, exchanges: Iterable[str] = ()) -> bool:
        if (rules.code, day) in self._unpublished:
            return False
        if rules.calendar == "members":
            # An exchange that is known to be open settles it, whatever is not known of the others.
            names = sorted(exchanges, key=lambda name: not self.knows(name, day))
            is_open = any(self.is_open(name, day) for name in names)
        else:
            is_open = self.is_open(rules.calendar, day)
        return is_open and (not rules.skip_when_closed or self.is_open(rules.skip_when_closed, day))


def next_open(after: dt.date, is_open: IsBusinessDay, step: dt.timedelta = DAY) -> dt.date:
    day = after
    for _ in range(LONGEST_CLOSURE):
        day += step
        if is_open(day):
            return day
    raise CalculationError(f"There is no calculation day within {LONGEST_CLOSURE} days of {after}.")


def days_between(after: dt.date, through: dt.date) -> list[dt.date]:
    return list(map(dt.date.fromordinal, range(after.toordinal() + 1, through.toordinal() + 1)))
