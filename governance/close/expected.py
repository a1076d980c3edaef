"""What each index needs for one day's close. It reads the saved holdings, and replays nothing."""

import datetime as dt
from collections.abc import Iterable
from functools import lru_cache
from sys import intern
from typing import Any, NamedTuple

from django.db.models import Aggregate, Q, QuerySet, TextField, Value

from calculations.engine.checks.fx import Pair
from calculations.engine.errors import CalculationError
from calculations.engine.market.calendars import Calendars
from calculations.facts.stored import StoredFacts
from calculations.models import HoldingSpan
from events.models import Fact, Instrument, Watermark
from events.schemas.actions import REMOVALS, Action
from events.schemas.currencies import major_unit
from events.schemas.decisions import MemberChange
from events.schemas.market import Security
from events.tables import facts
from indices.catalogue import versions_by_code
from indices.methodology.common import Methodology
from indices.methodology.phrases import is_weekday
from indices.models import Index
from indices.schemas import Cessation

_STOPS, _STARTS = {"suspension", *REMOVALS}, {"resumption", "relisting"}
_TOPICS = (
    "levels",
    "progress",
    "methodologies",
    "members",
    "securities",
    "actions",
    "sessions",
    "incidents",
    "cessations",
)


class Needs(NamedTuple):
    closes_at: dt.datetime
    securities: frozenset[str]  # those that are due to trade
    pairs: frozenset[Pair]


class Expected(NamedTuple):
    needs: dict[str, Needs]  # of the indices that calculate on the day
    exchanges: dict[str, frozenset[str]]  # the securities that are due from each: none, if it is shut


class _Lines(Aggregate):
    """One text for each index is far quicker to fetch than a row for each of its members."""

    function = "STRING_AGG"

    def as_sqlite(self, compiler: Any, connection: Any, **more: Any) -> Any:
        return self.as_sql(compiler, connection, function="GROUP_CONCAT", **more)


def _current(kind: str, *conditions: Q, **lookups: object) -> QuerySet[Fact]:
    return Fact.objects.filter(*conditions, kind=kind, superseded_at=None, **lookups)


def _members(day: dt.date, published: dict[str, dt.date | None]) -> dict[str, set[str]]:
    """For a day that is not published: those of the last one, with the committee's changes since."""
    spans = HoldingSpan.objects.filter(Q(until=None) | Q(until__gt=day), first_day__lte=day).values("index")
    lines = spans.annotate(ids=_Lines("security", Value("\n"), output_field=TextField())).values_list("index", "ids")
    members = {code: set(map(intern, ids.split("\n"))) for code, ids in lines}
    behind = {code: last or dt.date.min for code, last in published.items() if not last or last < day}
    decided = _current(
        MemberChange.KIND, day__gt=min(filter(None, published.values()), default=dt.date.min), day__lte=day
    )
    for change in facts.rows_of(MemberChange, decided) if behind else ():
        if change.date > behind.get(change.index, day):
            own = members.setdefault(change.index, set())
            if change.change == "add":
                own.add(change.security)
            else:
                own.discard(change.security)
    return members


def _without_closes(day: dt.date) -> set[str]:
    """Suspended, ended, or priced by the levels of an index."""
    kinds = Q.create([("value__startswith", f'{{"action":"{name}"') for name in sorted(_STOPS | _STARTS)], Q.OR)
    last = {one.security: one.action for one in facts.rows_of(Action, _current(Action.KIND, kinds, day__lte=day))}
    following = facts.rows_of(Security, _current(Security.KIND, value__contains='"series":'))
    return {id_ for id_, action in last.items() if action in _STOPS} | {
        row.security for row in following if row.follows
    }


def _listings(day: dt.date) -> dict[str, tuple[str, str]]:
    """Each security's exchange on the day, and its currency."""
    found = {row[0]: row[1:] for row in Instrument.objects.values_list("security", "exchange", "currency")}
    changed_since = _current(Security.KIND, day__gt=day).values("subject")
    for row in facts.rows_of(Security, _current(Security.KIND, subject__in=changed_since, day__lte=day)):
        found[row.security] = row.exchange, row.currency
    return found


def _calculates(calendars: Calendars, rules: Methodology, day: dt.date, exchanges: Iterable[str]) -> bool:
    try:
        return (
            calendars.calculates(rules, day, exchanges) if exchanges or rules.calendar != "members" else is_weekday(day)
        )
    except CalculationError:  # its calendar is not known that far
        return is_weekday(day)


@lru_cache(maxsize=4)
def _expected(day: dt.date, _as_of: tuple[str, ...]) -> Expected:
    calendars, listings, silent = Calendars(StoredFacts()), _listings(day), _without_closes(day)
    members = _members(day, dict(Index.objects.values_list("code", "published_through")))
    ceased = {row.index for row in facts.recorded(Cessation) if row.date < day}
    is_open = lru_cache(None)(lambda exchange: calendars.expects_closes(exchange, day))
    needs, held = {}, set[str]()
    for code, versions in versions_by_code().items():
        rules = versions.on(day)
        own = members.get(code, set()) if rules.kind == "equity" else set(rules.sources()) & listings.keys()
        places = set(filter(None, map(listings.get, own)))
        exchanges = {exchange for exchange, _ in places}
        if code in ceased or day < versions.first.start or not _calculates(calendars, rules, day, exchanges):
            continue
        held |= own
        due = own - silent
        if not all(map(is_open, exchanges)):
            due = {id_ for id_ in due if is_open(listings[id_][0])}
        bases = {major_unit(currency)[0] for _, currency in places}
        pairs = {
            Pair(base, wanted, rules.fx_source(wanted)) for wanted in rules.currencies for base in bases - {wanted}
        }
        needs[code] = Needs(calendars.closes_at(rules, day), frozenset(due), frozenset(pairs))
    by_exchange: dict[str, set[str]] = {}
    for id_ in held & listings.keys() - silent:
        by_exchange.setdefault(listings[id_][0], set()).add(id_)
    return Expected(needs, {name: frozenset(ids if is_open(name) else ()) for name, ids in sorted(by_exchange.items())})


def expected_on(day: dt.date) -> Expected:
    """Kept until an event changes it, which a day's closes and rates do not."""
    marks = Watermark.objects.filter(topic__in=_TOPICS).order_by("topic").values_list("hash", flat=True)
    return _expected(day, tuple(marks))
