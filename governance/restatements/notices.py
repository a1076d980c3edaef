"""Telling clients how a restatement case ended. The notice goes out at once, with the levels that it explains."""

import datetime as dt

from django.utils import timezone

from calculations.engine import mends
from events import log
from governance.announcements.releasing import release
from governance.models import Announcement
from governance.restatements.cases import effects_of
from governance.schemas import AnnouncementDrafted, Difference, Terms
from indices.models import shown

MOST_LEVELS = 60
_TITLES = {"restate": "levels restated", "splice": "levels spliced", "let_stand": "levels stand after a correction"}


def _line(one: Difference) -> str:
    old, new = ("none" if level is None else shown(level) for level in (one.published, one.corrected))
    return f"{one.date} {one.currency}/{one.return_type}: published {old}, corrected {new}"


def _text(terms: Terms, outcome: str, rescaled_after: dt.date | None) -> str:
    found = terms.differences
    causes = ["corrected inputs"] if terms.causes or not terms.mends else []
    causes += map(mends.in_words, terms.mends)
    lines = [f"From {found[0].date} to {found[-1].date}, {' and '.join(causes)} would {effects_of(found)}."]
    if outcome == "restate":
        lines.append(
            "These levels are restated, and any with no corrected level withdrawn. Earlier versions stay readable."
        )
        if rescaled_after:
            lines.append(f"So is every level after {rescaled_after}, since the splice onto that day is undone.")
    elif outcome == "splice":
        lines.append(f"Levels through {terms.day} stand. Later ones chain the correct returns onto that day's level.")
    else:
        lines.append(
            "The published levels stand. Later days use the corrected inputs, so the difference reverses in one "
            "step, which the .SDE file of the day before it states as an adjustment."
        )
    lines += ["", *map(_line, found[-MOST_LEVELS:])]
    if len(found) > MOST_LEVELS:
        lines.append(f"These are the last {MOST_LEVELS} of {len(found):,}.")
    return "\n".join(lines)


def announce_outcome(code: str, terms: Terms, outcome: str, origin: log.Origin, rescaled_after: dt.date | None) -> None:
    title, text = f"{code}: {_TITLES[outcome]}", _text(terms, outcome, rescaled_after)
    drafted = AnnouncementDrafted(code, f"restatement {origin.cause}", "restatement", title, text, timezone.now())
    release(code, Announcement.objects.filter(id=log.append(origin, drafted)))
