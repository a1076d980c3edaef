"""Telling clients how a restatement case ended."""

import datetime as dt

from django.utils import timezone

from events import log
from events.numbers import fixed
from governance.announcements.timing import release_time
from governance.restatements.cases import largest_bp
from governance.schemas import AnnouncementDrafted, Terms
from indices.catalogue import rules_in_force
from indices.models import Index


def draft_restatement(
    index: Index, terms: Terms, outcome: str, origin: log.Origin, rescaled_after: dt.date | None
) -> None:
    first, last = terms.differences[0].date, terms.differences[-1].date
    size = fixed(largest_bp(terms.differences), 2)
    text = f"Corrected inputs change levels from {first} to {last} by up to {size} basis points. "
    text += {
        "restate": "These levels are restated. Their earlier versions stay readable.",
        "splice": f"Levels through {terms.day} stand. Later ones chain the correct returns onto that day's level.",
    }[outcome]
    if outcome == "restate" and rescaled_after:
        text += f" So is every level after {rescaled_after}, since the splice onto that day is undone."
    release_at = release_time(rules_in_force(index), None, timezone.now())
    title = f"{index.code}: levels {'restated' if outcome == 'restate' else 'spliced'}"
    log.append(
        origin, AnnouncementDrafted(index.code, f"restatement {origin.cause}", "restatement", title, text, release_at)
    )
