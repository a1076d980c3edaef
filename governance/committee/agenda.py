"""What the committee has before it."""

import datetime as dt
from collections.abc import Iterator

from django.db.models import Max

from calculations.models import HoldingSpan
from calculations.reports.candidates import shortlist
from calculations.reports.statistics import as_percent, statistics_of
from events.errors import Refusal
from events.schemas.actions import Action
from events.tables import facts
from governance.committee.business import (
    METHODOLOGY_REVIEW,
)
from governance.models import Matter, Proposal
from governance.proposals.words import sentence
from indices import published
from indices.catalogue import rules_in_force, versions_by_code
from indices.methodology.phrases import DAY, add_months
from indices.models import Index

WARNING_TIME = 30 * DAY


AGENDA_INDICES = 50
PROPOSALS, ACTIONS = "Open proposals", "Pending corporate actions"


def reviews_due(today: dt.date) -> list[tuple[str, dt.date]]:
    """Methodologies whose twelve months run out within a month, or have."""
    done = Matter.objects.filter(kind=METHODOLOGY_REVIEW).exclude(closed_at=None)
    reviewed = dict(done.values_list("index").annotate(Max("date")))
    due = []
    for code, versions in versions_by_code().items():
        launched = versions.first.launch_date or versions.first.base.date
        day = add_months(max(launched, reviewed.get(code, launched), *versions.dates), 12)
        if day - WARNING_TIME <= today:
            due.append((code, day))
    return sorted(due, key=lambda item: (item[1], item[0]))


def coming_actions(since: dt.date, until: dt.date, security: str | None = None) -> list[tuple[Action, list[str]]]:
    """Each with the indices that hold its security."""
    actions, holders = facts.recorded(Action, subject=security, since=since, until=until), dict[str, list[str]]()
    held = HoldingSpan.objects.filter(until=None, security__in={action.security for action in actions[:500]})
    for id_, code in held.order_by("index").values_list("security", "index"):
        holders.setdefault(id_, []).append(code)
    return [(action, holders.get(action.security, [])) for action in actions[:500]]


def _index_items(index: Index) -> Iterator[tuple[str, str]]:
    rules, last = rules_in_force(index), index.published_through or dt.date.min
    series = rules.series[0]
    year = published.by_series(published.levels(index.code, **series._asdict(), since=add_months(last, -12)))[series]
    figures = statistics_of(year)
    yield (
        "Index statistics",
        (
            f"{index.code} {series}: {published.Headline.of(series, list(year.values())).published} on {last}; "
            f"since {min(year)}, "
            f"return {as_percent(figures.total_return)}, volatility {as_percent(figures.volatility)}, "
            f"drawdown {as_percent(figures.drawdown)}"
        ),
    )
    if getattr(rules, "candidates", None):
        try:
            best = [one.company for one in shortlist(index).candidates if one.score is not None][:5]
            yield "Candidates", f"{index.code}: {', '.join(best) or 'none is eligible'}"
        except Refusal as refusal:
            yield "Candidates", f"{index.code}: {refusal}"


def agenda(today: dt.date) -> str:
    items = [(PROPOSALS, f"{one.id}: {one.title}") for one in Proposal.objects.filter(status="open").order_by("id")]
    items += [
        (ACTIONS, f"{sentence(action)} ({', '.join(codes[:8])})")
        for action, codes in coming_actions(today, today + 45 * DAY)
        if codes and action.action != "dividend"
    ]
    items += [("Methodology reviews due", f"{code}: by {day}") for code, day in reviews_due(today)[:AGENDA_INDICES]]
    items += [
        item for index in Index.objects.exclude(published_through=None)[:AGENDA_INDICES] for item in _index_items(index)
    ]
    sections: dict[str, list[str]] = {}
    for heading, line in items:
        sections.setdefault(heading, []).append(f"- {line}")
    return "\n\n".join("\n".join([heading, *lines]) for heading, lines in sections.items())
