"""Which indices a change to the facts bears on, and from which date."""

import datetime as dt
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from graphlib import TopologicalSorter
from itertools import islice

from django.db.models import Max, Min

from calculations.models import HoldingSpan, Progress
from events.models import Fact, Mention
from events.schemas.actions import Action
from events.schemas.closes import DayCloses
from events.schemas.decisions import Incident, MemberChange, PortfolioRow, ReviewException
from events.schemas.feeds import Feed
from events.schemas.market import (
    Attribute,
    CheckPrice,
    FxQuote,
    InterestRate,
    Production,
    Settlement,
    ShareRecord,
    TaxRate,
)
from events.schemas.prices import Close
from events.schemas.rows import KEY_SEPARATOR, Row
from events.storage.bulk import chunks
from events.tables import facts
from indices.catalogue import recorded_dependencies, versions_by_code
from indices.methodology.common import Methodology
from indices.methodology.derived import Futures
from indices.methodology.equity import Equity
from indices.methodology.selection import CALCULATED_FIELDS
from indices.methodology.versions import Versions
from indices.models import Index
from indices.schemas import ReviewOutcome

# A fact of these kinds is about one day. One of any other kind stands until it is replaced.
DAILY_KINDS = frozenset(kind.KIND for kind in (Close, CheckPrice, FxQuote, Settlement, InterestRate))


@dataclass
class Inputs:
    """Facts that come, change or go. `closes` has the first date for each security."""

    rows: Sequence[Row] = ()
    closes: Mapping[str, dt.date] = field(default_factory=dict)

    @classmethod
    def of(cls, rows: Iterable[Row], batches: Iterable[DayCloses]) -> "Inputs":
        rosters: dict[str, dt.date] = {}
        for batch in sorted(batches, key=lambda batch: batch.date):
            rosters.setdefault(batch.roster, batch.date)
        closes = {id_: day for roster, day in reversed(rosters.items()) for id_ in roster.split("\n")}
        return cls(list(rows), closes)

    def only(self, *, daily: bool) -> "Inputs":
        return Inputs([row for row in self.rows if (row.KIND in DAILY_KINDS) == daily], self.closes if daily else {})

    @property
    def first_day(self) -> dt.date:
        return min([*(row.day for row in self.rows), *self.closes.values()], default=dt.date.max)

    @cached_property
    def securities(self) -> set[str]:
        return {*self.closes, *(name for row in self.rows for role, name in row.mentions() if role == "security")}


def looks_at_the_whole_market(rules: Methodology, has_recorded_members: bool) -> bool:
    if not isinstance(rules, Equity):
        return False
    compares_sizes = any(screen.field in CALCULATED_FIELDS for screen in rules.selection.screens)
    is_given_members = rules.parent or rules.is_supplied or has_recorded_members
    takes_others = rules.selection.vacancies or "market_cap" in rules.uses.fields  # a company's other listings count
    return (
        not is_given_members or compares_sizes or bool(takes_others) or any(review.select for review in rules.reviews)
    )


def holders_of(securities: Collection[str]) -> dict[str, dict[str, dt.date]]:
    """For each index, until when it holds each of these, or has been told to."""
    held: dict[str, dict[str, dt.date]] = {}
    reached = dict(Progress.objects.values_list("index", "day"))
    for some in chunks(securities):
        spans = HoldingSpan.objects.filter(security__in=some)
        for code, id_, until in spans.exclude(until=None).values_list("index", "security").annotate(Max("until")):
            held.setdefault(code, {})[id_] = until
        for code, id_ in spans.filter(until=None).values_list("index", "security"):
            held.setdefault(code, {})[id_] = dt.date.max
        wanted, events = set(some), Mention.objects.filter(role="security", name__in=some).values("position")
        decided = Fact.objects.filter(
            kind__in=[MemberChange.KIND, ReviewException.KIND, PortfolioRow.KIND], position__in=events
        )
        for kind, code, key, day in decided.filter(superseded_at=None).values_list("kind", "subject", "key", "day"):
            is_to_come = kind != MemberChange.KIND or day > (reached.get(code) or dt.date.min)
            if is_to_come and (id_ := key.rpartition(KEY_SEPARATOR)[2]) in wanted:
                held.setdefault(code, {})[id_] = dt.date.max
    return held


def reads(rules: Methodology, row: Row, kinds: Collection[str]) -> bool:
    """Whether these rules read such a fact at all, whichever security it is about."""
    uses = rules.uses
    match row:
        case ShareRecord():
            return (uses.shares and row.shares is not None) or (uses.iwf and row.iwf is not None)
        case Attribute():
            return row.name in uses.fields
        case Action(action="dividend"):
            return uses.dividends
        case TaxRate():
            return row.table in uses.tax_tables
        case InterestRate():
            return row.name in rules.interest_rates()
        case Settlement() | Production():
            return isinstance(rules, Futures) and row.commodity in rules.contracts
        case FxQuote():
            return row.KIND in kinds and row.source in map(rules.fx_source, rules.currencies)
        case Incident(index=code) if code:
            return code == rules.code
        case Feed():
            return False
    return getattr(row, "index", None) in {None, rules.code}


@dataclass
class _Reader:
    versions: Versions[Methodology]
    kinds: Collection[str]  # that its replays have read
    held: Mapping[str, dt.date]
    selects: bool

    def has(self, security: str, day: dt.date) -> bool:
        return self.selects or self.held.get(security, dt.date.min) > day

    def reads(self, row: Row) -> bool:
        if isinstance(row, Attribute) and row.name == "fair_value_factor":
            securities = []  # they are its underlying's
        else:
            securities = [name for role, name in row.mentions() if role == "security"]
        is_relevant = not securities or getattr(row, "index", None) or any(self.has(id_, row.day) for id_ in securities)
        return bool(is_relevant) and any(reads(rules, row, self.kinds) for rules in self.versions)


def reach_of(inputs: Inputs, codes: Collection[str] | None = None, *, members_only: bool = False) -> dict[str, dt.date]:
    """The first date for each index. One that selects may choose any security, unless `members_only`."""
    if not inputs.rows and not inputs.closes:
        return {}
    holders, kinds = holders_of(inputs.securities), dict(Progress.objects.values_list("index", "kinds"))
    current = Fact.objects.filter(kind=MemberChange.KIND, superseded_at=None)
    first_members = dict(current.values_list("subject").annotate(Min("day")))
    rows, found = sorted(inputs.rows, key=lambda row: row.day), {}
    for code, versions in versions_by_code(codes).items():
        has_members = first_members.get(code, dt.date.max) <= versions.first.start
        selects = not members_only and any(looks_at_the_whole_market(rules, has_members) for rules in versions)
        named = {source: dt.date.max for rules in versions for source in rules.sources()}
        reader = _Reader(versions, kinds.get(code, ()), holders.get(code, {}) | named, selects)
        priced = inputs.closes if selects else inputs.closes.keys() & reader.held.keys()
        days = [inputs.closes[id_] for id_ in priced if reader.has(id_, inputs.closes[id_])]
        days += islice((row.day for row in rows if reader.reads(row)), 1)
        if days:
            found[code] = min(days)
    return found


def _is_for_a_coming_review(row: Row) -> bool:
    if not isinstance(row, ReviewException) or row.change == "move":
        return False
    return not facts.positions_of(ReviewOutcome, [KEY_SEPARATOR.join((row.index, row.review))])


def reopened_by(inputs: Inputs) -> dict[str, dt.date]:
    """The indices that have published a day which these inputs bear on, and those that are built on them."""
    published = dict(
        Index.objects.filter(published_through__gte=inputs.first_day).values_list("code", "published_through")
    )
    if not published:
        return {}
    rows = [row for row in inputs.rows if not _is_for_a_coming_review(row)]
    found, graph = reach_of(Inputs(rows, inputs.closes)), recorded_dependencies()
    for code in TopologicalSorter(graph).static_order():
        if days := [found[one] for one in (code, *graph[code]) if one in found]:
            found[code] = min(days)
    return {code: day for code, day in sorted(found.items()) if code in published and day <= (published[code] or day)}
