"""From what somebody types for a security to its permanent id."""

import datetime as dt
import json

from django.db.models import Q

from events.errors import Refusal
from events.models import Fact
from events.recording.directory import Directory
from events.schemas.market import Security
from events.tables import facts, instruments


def _ever_called(name: str) -> list[Security]:
    """Every row of the securities that have had this id, ISIN or ticker, in any case, and perhaps of a few more."""
    current = Fact.objects.filter(kind=Security.KIND, superseded_at=None)
    once = current.filter(value__icontains=json.dumps(name)).values("subject")
    now = instruments.called(name).order_by().values("security")
    return facts.rows_of(Security, current.filter(Q(subject__in=once) | Q(subject__in=now)))


def security_called(name: str, day: dt.date) -> str:
    """As in a file: an id, else an ISIN, else a ticker as of `day`. Failing those, the same in any other case."""
    rows = _ever_called(name)
    directory = Directory(rows)
    spellings = {own for row in rows for own in (row.security, row.ticker) if own and own.casefold() == name.casefold()}
    try:
        if exact := directory.resolve(name, day):
            return exact
        found = sorted({id_ for spelling in spellings if (id_ := directory.resolve(spelling, day))})
    except ValueError as error:
        raise Refusal(f"'{name}' {error}.") from error
    if len(found) > 1:
        raise Refusal(f"'{name}' could be {' or '.join(found)}: use the permanent id, in its own case.")
    if not found:
        near = instruments.matching(name).first()
        hint = (
            f"Did you mean {near.security} ({near.name})?" if near else "Record it first, or upload a securities file."
        )
        raise Refusal(f"'{name}' is not a recorded security. {hint}")
    return found[0]
