"""Which facts recorded since an index was replayed bear on the days that it has already been through."""

import datetime as dt
import json
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, NamedTuple

from django.db.models import Min, Q, QuerySet

from calculations.facts.reach import looks_at_the_whole_market
from calculations.models import HoldingSpan, Progress
from events.models import Event, Fact, Watermark
from events.schemas.actions import Action
from events.schemas.decisions import ExtraReview, MemberChange, PortfolioRow, ReviewException, Treatment
from events.schemas.market import InterestRate
from events.schemas.prices import PRICE_EVENTS
from events.schemas.rows import KINDS
from events.storage.bulk import chunks
from events.storage.statements import compiled
from events.tables import facts, price_store
from indices.catalogue import versions_by_code
from indices.methodology.phrases import DAY
from indices.models import Level
from indices.schemas import CalendarYear, ReviewOutcome

ABOUT_AN_INDEX = {
    "methodologies",
    "members",
    "treatments",
    "exceptions",
    "extra_reviews",
    "portfolios",
    "reviews",
    "cessations",
}
ABOUT_A_SECURITY = {"securities", "shares", "attributes", "actions", "check_prices"}
# These can move a review, whose selection may be months earlier, or a month's last business day.
REACH_BACK = {"sessions": 130 * DAY, "exceptions": 200 * DAY, "methodologies": 200 * DAY}


Relevant = Callable[[], set[str] | None]  # the securities that matter to an index, which take work to find


class LateFact(NamedTuple):
    day: dt.date  # the first that it can bear on
    position: int


class _Change(NamedTuple):
    securities: set[str] | None  # if it matters only to an index that has one of them
    fact: LateFact


_topics_since = compiled(lambda position: Watermark.objects.filter(position__gt=position).values_list("topic"))


def topics_since(position: int) -> set[str]:
    return {topic for (topic,) in _topics_since(position)}


def has_new_inputs(position: int) -> bool:
    """Whether any fact has come since then, but for those that closes record themselves."""
    return not topics_since(position).isdisjoint({*KINDS, "prices"} - {ReviewOutcome.KIND, CalendarYear.KIND})


def _securities_that_matter(codes: set[str]) -> set[str] | None:
    """None if any security can, as it does for an index that selects from the whole market."""
    versions = versions_by_code(codes)
    found = set(HoldingSpan.objects.filter(index__in=codes).values_list("security", flat=True).distinct())
    for code, own in versions.items():
        decided = facts.recorded(MemberChange, subject=code)
        found |= {row.security for row in decided}
        found |= {row.security for row in facts.recorded(ReviewException, subject=code) if row.security}
        found |= {row.security for row in facts.recorded(PortfolioRow, subject=code)}
        for rules in own:
            found |= set(rules.sources())
            if looks_at_the_whole_market(rules, any(row.date <= rules.start for row in decided)):
                return None
        if any(row.select for row in facts.recorded(ExtraReview, subject=code)):
            return None
    # A member's share count takes in those of the companies that it bought.
    linked = facts.rows_of(Action, Fact.objects.filter(kind=Action.KIND, value__contains='"other":'))
    while (
        more := {id_ for row in linked if {row.security, row.other} & found for id_ in (row.security, row.other)}
        - found
    ):
        found |= {security for security in more if security}
    return found


def _within(after: int, through: int) -> Q:
    return Q(position__gt=after, position__lte=through) | Q(superseded_at__gt=after, superseded_at__lte=through)


def _of_securities(stored: QuerySet[Fact], after: int, through: int, matter: Relevant) -> Iterator[_Change]:
    events = stored.values_list("day", "position", "superseded_at").distinct()
    found = set(events)
    if found and (securities := matter()) is not None:
        found = {event for some in chunks(securities, 900) for event in events.filter(subject__in=some)}
    for day, *positions in found:
        yield from (_Change(None, LateFact(day, at)) for at in positions if at and after < at <= through)


def _changed_rows(
    progress: Progress, kinds: set[str], after: int, through: int, last_day: dt.date, matter: Relevant
) -> Iterator[_Change]:
    codes = {progress.index, *progress.components}
    # By leaving the other kinds out, so that the database searches by position and not through a kind's history.
    stored = Fact.objects.filter(_within(after, through)).exclude(kind__in=KINDS.keys() - kinds)
    stored = stored.exclude(Q(kind__in=ABOUT_AN_INDEX) & ~Q(subject__in=codes))
    if InterestRate.KIND in kinds:
        named = {name for own in versions_by_code(codes).values() for rules in own for name in rules.interest_rates()}
        stored = stored.exclude(Q(kind=InterestRate.KIND) & ~Q(subject__in=named))
    stored = stored.filter(Q(day__lte=last_day + max(REACH_BACK.values())) | Q(kind=Action.KIND))
    # A load of share counts or attributes has thousands of rows an event, so the database sums these up.
    in_bulk = ABOUT_A_SECURITY - {Action.KIND}
    if kinds & in_bulk:
        yield from _of_securities(stored.filter(kind__in=in_bulk, day__lte=last_day), after, through, matter)
    changed = stored.exclude(kind__in=in_bulk).values_list(
        "kind", "day", "subject", "position", "superseded_at", "value"
    )
    reruns: set[int] = set()
    if ReviewOutcome.KIND in kinds:  # the index's own close records its other reviews, and so has them already
        decided_on = Event.objects.filter(type="reviews.recorded", position__gt=after).exclude(cause=None)
        reruns = set(decided_on.values_list("position", flat=True))
    early = {}
    if "treatments" in progress.kinds and Action.KIND in kinds:
        decided = facts.rows_of(Treatment, Fact.objects.filter(kind=Treatment.KIND, subject__in=codes))
        early = {(row.security, row.ex_date): row.day for row in reversed(decided)}
    for kind, about, subject, position, superseded_at, value in changed:
        day = early.get((subject, about), about) if kind == Action.KIND else about
        day = max(day, dt.date.min + REACH_BACK[kind]) - REACH_BACK[kind] if kind in REACH_BACK else day
        if day > last_day:
            continue
        events = [LateFact(day, at) for at in (position, superseded_at) if at and after < at <= through]
        if kind == Action.KIND:
            yield from (_Change({subject, json.loads(value).get("other")}, event) for event in events)
        elif (kind, subject) == (ReviewOutcome.KIND, progress.index):
            yield from (_Change(None, event) for event in events if event.position in reruns)
        else:
            yield from (_Change(None, event) for event in events)


@compiled
def _a_late_close(after: int, through: int, last_day: dt.date) -> QuerySet[Event, Any]:
    late = Event.objects.filter(type__in=PRICE_EVENTS, position__gt=after, position__lte=through, date__lte=last_day)
    return late.values_list("position")[:1]


def late_facts(progress: Progress, after: int, through: int, last_day: dt.date, news: set[str]) -> list[LateFact]:
    """The events in (after, through] that may change the index on or before `last_day`, earliest first.

    `news` are the topics that have an event later than `after`.
    """
    if after >= through:
        return []
    news = news.intersection(progress.kinds)
    what_matters = cache(lambda: _securities_that_matter({progress.index, *progress.components}))
    changes = list(_changed_rows(progress, news, after, through, last_day, what_matters)) if news - {"prices"} else []
    if "prices" in news and _a_late_close(after, through, last_day):
        listed = cache(lambda roster: set(roster.split("\n")))  # most days have the same
        for batch in price_store.batches(Q(position__gt=after, position__lte=through, date__lte=last_day)):
            changes.append(_Change(listed(batch.roster), LateFact(batch.date, batch.position)))
    by_security = any(change.securities for change in changes)
    matter = what_matters() if by_security else None
    found = [event for about, event in changes if about is None or matter is None or not matter.isdisjoint(about)]
    if progress.components:
        levels = Level.objects.filter(_within(after, through), index__in=progress.components, date__lte=last_day)
        for position, superseded_at, day in levels.values_list("position", "superseded_at").annotate(Min("date")):
            found += [LateFact(day, at) for at in (position, superseded_at) if at and after < at <= through]
    return sorted(set(found))
