"""Telling clients how a restatement case ended. The notice goes out at once, with the levels that it explains."""

import datetime as dt
from collections.abc import Sequence
from itertools import islice

from django.utils import timezone

from calculations.engine import mends
from events import log
from events.numbers import counted, fixed
from events.schemas.actions import Action
from events.schemas.market import FxQuote, InterestRate, Settlement, ShareRecord, TaxRate
from governance.announcements.releasing import release
from governance.announcements.subjects import effective_date
from governance.models import Announcement
from governance.restatements.cases import MOST_CAUSES, largest_bp
from governance.restatements.causes import Cause, in_a_sentence, own_causes
from governance.schemas import AnnouncementDrafted, Difference, Terms
from indices.models import shown
from indices.schemas import ReviewOutcome

MOST_LEVELS = 60
_TITLES = {"restate": "levels restated", "splice": "levels spliced", "let_stand": "levels stand after a correction"}
_RECORDS = {
    "members": "members",
    "portfolios": "members or their weights",
    "treatments": "treatment of a corporate action",
    "methodologies": "methodology",
    "reviews": "result of a review",
    "sessions": "trading calendar",
    "incidents": "record of a market disruption",
    "securities": "listing of a security",
    "attributes": "attributes of a security",
}


def _line(one: Difference) -> str:
    old, new = ("none" if level is None else shown(level) for level in (one.published, one.corrected))
    return f"{one.date} {one.currency}/{one.return_type}: published {old}, corrected {new}"


def _for_clients(cause: Cause, through: dt.date) -> Cause | None:
    """Only market data is told in full. A decision is told by its kind, and not at all if it is yet to take effect."""
    row = cause.row
    if row is None:
        return cause
    if (row.effective if isinstance(row, ReviewOutcome) else effective_date(row)) > through:
        return None
    if isinstance(row, Action | FxQuote | InterestRate | Settlement | ShareRecord | TaxRate):
        return cause
    return cause._replace(words=f"a correction to the {_RECORDS.get(row.KIND, 'inputs')}")


def _cause(code: str, terms: Terms) -> list[str]:
    own = islice(own_causes(code, terms.causes[:MOST_CAUSES]), MOST_CAUSES)
    told = filter(None, (_for_clients(cause, terms.differences[-1].date) for cause in own))
    words = list(dict.fromkeys(cause.words for cause in told))
    if not words and (terms.causes or not terms.mends):
        words = ["a correction to the inputs"]
    return in_a_sentence(Cause(0, one) for one in (*map(mends.in_words, terms.mends), *words))


def _effects(found: Sequence[Difference], is_restated: bool) -> str:
    gone, new = (sum(getattr(one, side) is None for one in found) for side in ("corrected", "published"))
    size = f"by up to {fixed(largest_bp(found), 2)} basis points"
    effects = (  # how many, of what, and what is said of them if they are restated, and if not
        (len(found) - gone - new, "published level", f"restated {size}", f"out {size}"),
        (gone, "published level", "withdrawn", "no longer supported by the inputs"),
        (new, "level", "added", "missing"),
    )
    said = [
        f"{counted(count, what)} {'is' if count == 1 else 'are'} {restated if is_restated else left}"
        for count, what, restated, left in effects
        if count
    ]
    first, last = found[0].date, found[-1].date
    return f"{f'For {first}' if first == last else f'From {first} to {last}'}, {' and '.join(said)}."


def _text(code: str, terms: Terms, outcome: str, rescaled_after: dt.date | None) -> str:
    found = terms.differences
    lines = [_effects(found, outcome == "restate"), *_cause(code, terms)]
    if outcome == "restate":
        if rescaled_after:
            lines.append(f"Every level after {rescaled_after} is restated too: the splice onto that day is undone.")
        lines.append("Use the corrected levels below. Earlier versions stay readable.")
    elif outcome == "splice":
        lines.append(
            f"Levels through {terms.day} stand. Later ones chain the correct returns onto that day's level, "
            "and any that were already published are restated to match."
        )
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
    title, text = f"{code}: {_TITLES[outcome]}", _text(code, terms, outcome, rescaled_after)
    drafted = AnnouncementDrafted(code, f"restatement {origin.cause}", "restatement", title, text, timezone.now())
    release(code, Announcement.objects.filter(id=log.append(origin, drafted)))
