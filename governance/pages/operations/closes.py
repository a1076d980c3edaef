"""Where the daily close of each index stands."""

import datetime as dt
from typing import NamedTuple

from django.http import HttpRequest
from django.utils import timezone

from calculations.models import Progress
from calculations.pages.index import status_badges
from calculations.reports.status import carried_inputs
from events.schemas.access import STAFF
from events.toolkit.pages import page, paged
from events.toolkit.panels import Link, Page, Table
from indices.models import Index

WORST_FIRST = ["failed", "held", "waiting", "published", "ceased"]


class Close(NamedTuple):
    of: Index
    status: str
    why: str
    is_carried: bool = False


def closes(now: dt.datetime) -> list[Close]:
    """Each index with its status and the reason for it, the troubled ones first."""
    found, progresses = [], {progress.index: progress for progress in Progress.objects.defer("kinds", "components")}
    indices = list(Index.objects.all())
    carried = carried_inputs(indices)
    for index in indices:
        progress = progresses.get(index.code) or Progress(message="Not calculated yet.")
        if progress.status_at(now) != progress.status:
            status, why = "waiting", f"No closes yet for {progress.next_day}."
        else:
            next_close = f"Next: {progress.next_day}." if progress.next_day else ""
            status, why = str(progress.status), progress.message or next_close
        if index.code in carried:
            why += f" On {index.published_through}: {'. '.join(carried[index.code][:3])}."
        found.append(Close(index, status, why, index.code in carried))
    return sorted(found, key=lambda close: WORST_FIRST.index(close.status))


def closes_table(found: list[Close], links: list[Link]) -> Table:
    rows = [
        (
            Link.to(index.code, "index", index.code),
            status_badges(status, is_carried),
            index.published_through,
            why,
        )
        for index, status, why, is_carried in found
    ]
    return Table(
        "Daily close", ("Index", "Status", "Published through", "Why"), rows, "There is no index yet.", links=links
    )


@page(*STAFF)
def closes_page(request: HttpRequest) -> Page:
    return Page("Daily close", [closes_table(*paged(request, closes(timezone.now()), 100))])
