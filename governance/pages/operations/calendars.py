"""The warning that a calendar in use has run out of holidays, or soon will."""

import datetime as dt

from calculations.models import HoldingSpan
from events.models import Instrument
from events.tables import facts
from events.toolkit.panels import Badge, Table
from indices.calendar_ends import gaps
from indices.catalogue import versions_by_code
from indices.schemas import Cessation


def _in_use(today: dt.date) -> set[str]:
    """Those that the rules of running indices name, now or later, and the exchanges of their members."""
    ceased = {row.index for row in facts.recorded(Cessation) if row.date < today}
    held = HoldingSpan.objects.filter(until=None).exclude(index__in=ceased).values("security")
    names = set(Instrument.objects.filter(security__in=held).values_list("exchange", flat=True).distinct())
    for code, versions in versions_by_code().items():
        if code not in ceased:
            for rules in (versions.on(today), *(later for later in versions if (later.effective or today) > today)):
                names.update(filter(None, (rules.calendar, rules.skip_when_closed)))
    return names - {"weekdays", "members"}


def calendar_gaps(today: dt.date) -> Table | None:
    rows = [
        (
            gap.calendar,
            str(gap.year),
            f"{gap.consequence} Upload all the year's closed days in a sessions file: its columns are date, calendar "
            f"and status, as in {gap.year}-01-01,{gap.calendar},closed.",
            Badge("coming", "warn") if gap.year > today.year else Badge("overdue", "bad"),
        )
        for gap in gaps(_in_use(today), today)
    ]
    return Table("Calendars that need holidays", ("Calendar", "Year", "Why", "Status"), rows) if rows else None
