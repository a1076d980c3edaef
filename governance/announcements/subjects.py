"""What there is to announce about an index's days to come. The words carry no actor, reason or vote."""

import datetime as dt
from collections.abc import Iterable, Iterator
from dataclasses import replace
from decimal import localcontext
from itertools import groupby
from typing import Any, NamedTuple

from django.db.models import Q, QuerySet

from calculations.engine.equity.calculator import EquityCalculator, EquityState
from calculations.engine.errors import CalculationError
from calculations.facts.stored import StoredFacts
from calculations.replays.resuming import progress_of, resume
from calculations.reports.review_table import ReviewReport
from events.models import Fact
from events.numbers import EXACT, percent, plain, rounded
from events.schemas.decisions import ExtraReview, Incident, MemberChange, PortfolioRow, ReviewException, Treatment
from events.schemas.market import ShareRecord
from events.schemas.rows import KEY_SEPARATOR, Row
from events.storage.statements import compiled
from events.tables import facts
from governance.announcements.former_keys import former_key
from governance.announcements.rule_changes import rule_changes
from governance.models import Announcement
from governance.proposals.words import sentence
from indices.methodology.common import Methodology
from indices.methodology.equity import Equity
from indices.methodology.phrases import DAY, add_business_days, is_weekday
from indices.methodology.versions import rules_of
from indices.schemas import Cessation, MethodologyRecord, ReviewOutcome

DECISIONS: dict[str, tuple[type[Row], str]] = {
    "members": (MemberChange, "Changes to the members"),
    "treatments": (Treatment, "Treatment of a corporate action"),
    "methodologies": (MethodologyRecord, "Change of methodology"),
    "cessations": (Cessation, "Cessation"),
    "exceptions": (ReviewException, "A review is moved"),
    "extra_reviews": (ExtraReview, "An extra review"),
    "incidents": (Incident, "A day will not be published"),
}
USUAL_NOTICE = 5


class Subject(NamedTuple):
    key: str
    kind: str
    title: str
    text: str
    effective: dt.date
    events: list[int]
    announce_on: dt.date | None = None  # by the schedule
    is_public: bool = False  # it follows from facts that are public already
    former_key: str = ""  # an earlier release may have drafted it under this


def effective_date(row: Row) -> dt.date:
    return (row.date or row.day) if isinstance(row, ReviewException | ExtraReview) else row.day


@compiled
def _coming_kinds(code: str, after: dt.date, as_known: int) -> QuerySet[Fact, Any]:
    stored = Fact.objects.filter(Fact.as_known(as_known), kind__in=list(DECISIONS), subject=code)
    return (
        stored.filter(Q(day__gt=after) | Q(kind__in=[ReviewException.KIND, ExtraReview.KIND]))
        .values_list("kind")
        .distinct()
    )


def coming_decisions(code: str, after: dt.date, as_known: int) -> list[Row]:
    """Inclusions and exclusions are left out: they are announced with their review."""
    rows = [
        row
        for (kind,) in sorted(_coming_kinds(code, after, as_known))
        for row in facts.recorded(DECISIONS[kind][0], subject=code, since=after - 200 * DAY, as_known=as_known)
    ]
    return [
        row for row in rows if effective_date(row) > after and not (isinstance(row, ReviewException) and row.security)
    ]


def _version_before(record: MethodologyRecord) -> MethodologyRecord | None:
    return next(reversed(facts.recorded(MethodologyRecord, subject=record.index, until=record.day - DAY)), None)


def decisions(code: str, coming: Iterable[Row]) -> Iterator[Subject]:
    def occasion(row: Row) -> tuple[str, dt.date]:
        return row.KIND, effective_date(row)

    for (kind, day), group in groupby(sorted(coming, key=occasion), key=occasion):
        rows = list(group)
        events, text = sorted({row.position for row in rows}), "\n".join(f"{sentence(row)}." for row in rows)
        title = f"{code}: {DECISIONS[kind][1].lower()}, effective {day}"
        key = f"{kind} {sorted((row.position, row.key()) for row in rows)}"  # the facts, whatever their wording
        if isinstance(rows[0], MethodologyRecord) and (before := _version_before(rows[0])):
            text = "\n".join([text, *rule_changes(rules_of(before), rules_of(rows[0]))])
            key += f" after {before.position}"  # another version in between changes what clients must be told
        yield Subject(key, kind, title, text, day, events, former_key=former_key(events, rows))


def replaces(new: Subject, old: Announcement) -> bool:
    """Whether it only gives new versions of the announced facts. Any other decision of that day keeps its embargo."""
    if new.kind not in DECISIONS or (new.kind, new.effective) != (old.kind, old.effective):
        return False
    own = Fact.objects.filter(kind=new.kind, subject=old.index)
    announced = own.filter(position__in=old.events).values("key")
    return not own.filter(position__in=new.events, superseded_at=None).exclude(key__in=announced).exists()


def _orders(code: str, effective: dt.date | None) -> QuerySet[Fact]:
    """Each time that an extra review was ordered for that date."""
    return Fact.objects.filter(kind=ExtraReview.KIND, key=KEY_SEPARATOR.join((code, str(effective))))


def is_called_off(code: str, effective: dt.date | None, since: int, is_past: bool = False) -> bool:
    """Whether a review's order or supplied portfolio was withdrawn after a position in the log.

    Until it takes effect, to correct a portfolio calls its review off too.
    """
    portfolio = Fact.objects.filter(kind=PortfolioRow.KIND, subject=code, key__contains=str(effective))
    if not is_past and portfolio.filter(superseded_at__gt=since).exists():
        return True
    grounds = portfolio | _orders(code, effective)
    return grounds.filter(superseded_at__gt=since).exists() and not grounds.filter(superseded_at=None).exists()


def _review_key(outcome: ReviewOutcome) -> str:
    """An outcome stands when its review is cancelled and ordered again, but its notice was retracted in between."""
    orders = dict(_orders(outcome.index, outcome.effective).values_list("position", "superseded_at"))
    again = [at for at in sorted(orders) if at > outcome.position and at not in orders.values()]
    return " ".join(map(str, ["review", outcome.review, outcome.position, *again]))


def reviews(code: str, effective_from: dt.date) -> Iterator[Subject]:
    for outcome in facts.recorded(ReviewOutcome, subject=code, since=effective_from - 200 * DAY):
        if outcome.effective >= effective_from and not is_called_off(code, outcome.effective, outcome.position):
            report = ReviewReport(outcome)
            text = (
                f"Effective after the close of {outcome.effective}, with {report.member_count} members.\n"
                f"Additions: {', '.join(report.additions) or 'none'}.\n"
                f"Removals: {', '.join(report.removals) or 'none'}.\n"
                f"One-way turnover: {percent(report.turnover)}. The pro-forma file has the index shares."
            )
            title, events = f"{code}: result of the {outcome.review} review", [outcome.position]
            if Fact.objects.filter(kind=outcome.KIND, key=outcome.key(), superseded_at=outcome.position).exists():
                title, text = f"{title}, run again", f"This replaces any earlier result.\n{text}"
            yield Subject(
                _review_key(outcome),
                "review",
                title,
                text,
                outcome.effective,
                events,
                outcome.announce,
            )


def share_changes(rules: Methodology, last: dt.date, public: StoredFacts) -> Iterator[Subject]:
    """The changes that the coming days' openings will make, as far ahead as the notice window."""
    if not isinstance(rules, Equity) or not rules.share_changes:
        return
    horizon = add_business_days(last, (rules.notice_days and rules.notice_days.max) or USUAL_NOTICE, is_weekday)
    try:
        result = replace(resume(progress_of(rules.code)), facts=public).replay(last)
    except CalculationError:
        return  # the close says why
    calculator, state = result.calculator, result.state
    if not isinstance(calculator, EquityCalculator) or not isinstance(state, EquityState):
        return
    market, composition = calculator.market, state.composition
    members = composition.holdings.index_shares
    records = [r for r in market.facts.rows(ShareRecord, market.since).between(last, horizon) if r.security in members]
    updates = calculator.portfolio.reviews.schedule.updates(last - DAY, horizon)
    for effective, opens in sorted(
        {(r.date, r.date) for r in records} | {(close, close + DAY) for close, _ in updates}, key=lambda pair: pair[1]
    ):
        try:
            with localcontext(EXACT):
                eve = calculator.portfolio.advanced(composition, opens - DAY)
                opened, opening = calculator.portfolio.open(eve, opens)
        except CalculationError:
            return  # the close of that day will say why
        changed = {step.cause.security for step in opening.steps if step.cause.name == "share_change"}
        before = eve.holdings.index_shares
        for cause, shares in opening.rebalances:
            if cause.name.endswith("_update"):
                changed |= {id_ for id_ in shares if shares[id_] != before.get(id_)}
            before = shares
        counts, iwfs = opened.holdings.counts, opened.holdings.iwfs
        lines = [
            f"{id_}: {rounded(counts[id_], 0):,} shares, IWF {plain(iwfs[id_])}"
            for id_ in sorted(changed & members.keys() & counts.keys())
        ]
        if lines:
            when = f"at the open of {effective}" if opens == effective else f"after the close of {effective}"
            text = "\n".join([f"These figures apply {when}.", *lines])
            yield Subject(
                f"shares {text}", "shares", f"{rules.code}: share and float changes {when}", text, effective, []
            )
