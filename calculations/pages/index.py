"""The page of one index."""

import datetime as dt
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import lru_cache

from django.http import HttpRequest
from django.utils import timezone

from calculations.models import Progress
from calculations.pages.charts import level_chart
from calculations.pages.day import constituents_table
from calculations.pages.histories import DivisorList, FindingList, LevelList
from calculations.pages.reviews import review_panels
from calculations.replays.resuming import progress_of
from calculations.reports.day import published_day
from calculations.reports.status import carried_inputs, miscounts, status_label, with_errors
from events.models import Event
from events.schemas.access import STAFF
from events.toolkit.pages import page
from events.toolkit.panels import Badge, Figure, Link, Page, Panel, Stat, Table, Text
from indices import published
from indices.catalogue import index_named, rules_in_force, versions_of
from indices.methodology.common import Methodology, Series
from indices.models import Index

# Later apps add their own panels and links.
EXTRAS: list[Callable[[HttpRequest, Index, Methodology], Sequence[Panel | Link]]] = [review_panels]


def _recent_levels(request: HttpRequest, code: str, currency: str, series: int) -> Table:
    levels = LevelList(request, code)
    newest = levels.get_queryset(request).filter(currency=currency)[: max(6, 2 * series)]
    links = [Link.to("All", "levels", code, currency=currency)]
    return levels.table(f"Recent levels, {currency}", newest, links=links)


def _recent_divisors(request: HttpRequest, code: str, currency: str) -> Table:
    divisors = DivisorList(request, code)
    newest = divisors.get_queryset(request).filter(currency=currency)[:10]
    links = [Link.to("All changes", "divisors", code, currency=currency)]
    return divisors.table(f"Divisor history, {currency}", newest, links=links)


def _recent_findings(request: HttpRequest, code: str) -> Table:
    findings = FindingList(request, code)
    own = findings.get_queryset(request)
    found = sorted([*own.filter(serious=True)[:10], *own.filter(serious=False)[:5]], key=lambda one: one.date)
    return findings.table("Recent findings", found[::-1], links=[Link.to("All", "findings", code)] if found else [])


@lru_cache(256)
def _largest_members(code: str, currency: str, publication: str) -> Table:
    """It takes a replay, and cannot change until the next publication, whose hash is part of the key."""
    return constituents_table(published_day(index_named(code)), currency)


@page(*STAFF)
def index_page(request: HttpRequest, code: str) -> Page:
    index, progress, versions = index_named(code), with_errors([progress_of(code)])[code], versions_of(code)
    rules = rules_in_force(index, versions)
    currency = request.GET.get("currency", "") if request.GET.get("currency") in rules.currencies else rules.currency
    through = ["published through", index.published_through] if index.published_through else ""
    status, is_carried = progress.status_at(timezone.now()), bool(carried_inputs([index]))
    badges = [Badge(*status_label(status, is_carried))]
    if is_carried and status != Progress.Status.PUBLISHED:
        badges.append(Badge("last day had carried inputs", "warn"))
    stats = [Stat("Close", badges, through, Link.to("", "close", code).url)]
    links = [Link.to(f"In {other}", "index", code, currency=other) for other in rules.currencies if other != currency]
    panels: list[Panel] = []
    if index.published_through:
        levels = published.by_series(published.levels(code, currency=currency))
        own = {name: levels[series] for name in rules.returns if (series := Series(currency, name)) in levels}
        for name, days in own.items():
            headline = published.Headline.of(Series(currency, name), list(days.values()))
            level, change = f"{Decimal(headline.published):,}", Figure(headline.change, True)
            history = Link.to("", "levels", code, currency=currency, return_type=name).url
            stats.append(Stat(f"{currency} {name}", level, change, history))
        publication = Event.objects.values_list("hash", flat=True).get(position=index.last_publication)
        panels += [
            level_chart(request, rules, currency, own),
            _recent_levels(request, code, currency, len(own)),
            _largest_members(code, currency, publication),
        ]
        if rules.kind == "equity":
            panels.append(_recent_divisors(request, code, currency))
        links.append(Link.to("Explain a day", "day", code, index.published_through))
    extras = [extra for add in EXTRAS for extra in add(request, index, rules)]
    panels += [extra for extra in extras if isinstance(extra, Panel)]
    panels.sort(key=lambda panel: not panel.refreshes)
    panels += [
        _recent_findings(request, code),
        Text("Methodology in force", versions.record_on(index.published_through or dt.date.min).text, code=True),
    ]
    links += [extra for extra in extras if isinstance(extra, Link)]
    warnings = [progress.message] if progress.message else []
    warnings += [f"{message}." for message in miscounts([index]).get(code, [])]
    return Page(f"{code}: {rules.name}", panels, rules.description, stats, links, warnings)
