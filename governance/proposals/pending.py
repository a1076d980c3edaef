"""Corrections that wait for a second person. No day is published on an input that somebody has said is wrong."""

import datetime as dt
from typing import NamedTuple

from calculations.facts.reach import DAILY_KINDS, Inputs, reach_of
from calculations.reports.changes.review_days import ABOUT_A_REVIEW, review_day
from events.schemas.closes import DayCloses
from events.schemas.prices import PricesRecorded
from events.schemas.rows import Recorded, Row, Rows
from events.storage.statements import compiled
from events.tables import facts
from governance.models import Proposal
from governance.proposals import register
from governance.proposals.changes import payload_of
from governance.schemas import Terms

_open_changes = compiled(lambda: Proposal.objects.filter(status="open").exclude(kind__in=list(register.CHOICES)))


class Correction(NamedTuple):
    day: dt.date  # the first that it bears on
    proposal: int


def _first_day(code: str, last: dt.date, terms: Terms) -> dt.date | None:
    rows: list[Row] = []
    closes = []
    for payload in map(payload_of, terms.changes):
        if isinstance(payload, PricesRecorded) and terms.corrects and payload.date > last:
            closes.append(DayCloses.of(0, payload))
        elif isinstance(payload, Rows) and (not isinstance(payload, Recorded) or payload.replaces):
            rows += payload.rows
            rows += facts.with_keys(type(payload.rows[0]), (row.key() for row in payload.rows)).values()
        elif isinstance(payload, Recorded) and terms.corrects and payload.rows[0].KIND in DAILY_KINDS:
            rows += payload.rows  # a rate where there was none corrects the one that would be carried
    own = [review_day(row) for row in rows if row.subject == code]
    rows = [row for row in rows if not isinstance(row, ABOUT_A_REVIEW)]
    # A past day's close or rate is no input of a new day. A past action or share count of a member still is.
    standing = [row for row in rows if row.day <= last and row.KIND not in DAILY_KINDS]
    found = reach_of(Inputs(standing), [code], members_only=True)
    found = found or reach_of(Inputs.of((row for row in rows if row.day > last), closes), [code])
    return min(filter(None, [found.get(code), *own]), default=None)


def pending_correction(code: str, last: dt.date) -> Correction | None:
    """The one that bears on the earliest day after `last`."""
    days = ((_first_day(code, last, register.motion_of(one).terms), one.id) for one in _open_changes())
    return min((Correction(day, proposal) for day, proposal in days if day), default=None)
