"""The page of one index."""

import datetime as dt
from collections.abc import Callable, Sequence
from decimal import Decimal

from django.http import HttpRequest
from django.utils import timezone

from calculations.models import DivisorChange, ListedFinding, Progress
from calculations.pages.day import constituents_table
from calculations.pages.reviews import review_panels
from calculations.replays.resuming import progress_of
from calculations.reports.day import published_day
from calculations.reports.explanation import divisor_text
from calculations.reports.status import carried_inputs, miscounts
from events.numbers import plain, rounded
from events.schemas.access import STAFF
from events.toolkit.pages import event_links, page
from events.toolkit.panels import Badge, Chart, Figure, Link, Page, Panel, Stat, Table, Text
from indices import published
from indices.catalogue import index_named, rules_in_force, versions_of
from indices.methodology.common import Methodology, Series
from indices.models import Index

_TONES = {"published": "good", "waiting": "warn", "held": "bad", "failed": "bad", "ceased": "plain"}
# Later apps add their own panels and links.
EXTRAS: list[Callable[[HttpRequest, Index, Methodology], Sequence[Panel | Link]]] = [review_panels]


def status_badges(status: str, is_carried: bool) -> list[Badge]:
    badge = Badge(Progress.Status(status).label, _TONES[status])
    return [badge, Badge("carried inputs", "warn")] if is_carried else [badge]


def _short(divisor: str) -> Figure:
    number = Decimal(divisor)
    return Figure(f"{Decimal(plain(rounded(number, max(2, min(14, 13 - number.adjusted()))))):,f}" if number else "")


def divisor_table(request: HttpRequest, index: Index, currency: str, most: int) -> Table:
    changes = list(
        DivisorChange.objects.filter(index=index.code, currency=currency).order_by("-date", "-step")[: most + 1]
    )
    exact = (lambda text: Figure(divisor_text(text))) if most > 100 else _short
    rows = [
        (
            Link.to(c.date, "day", index.code, c.date),
            c.description,
            exact(c.before),
            exact(c.after),
            event_links(request, c.positions, 3),
        )
        for c in changes[:most]
    ]
    links = [Link.to("All changes", "divisors", index.code, currency=currency)] if len(changes) > most else []
    return Table(f"Divisor history, {currency}", ("Date", "Cause", "Before", "After", "Events"), rows, links=links)


def findings_table(index: Index) -> Table:
    own = ListedFinding.objects.filter(index=index.code).order_by("-date")
    found = [*own.filter(serious=True)[:10], *own.filter(serious=False)[:5]]
    rows = [
        (
            Link.to(one.date, "day", index.code, one.date),
            Badge(one.name.replace("_", " "), "warn" if one.serious else "plain"),
            one.message,
        )
        for one in sorted(found, key=lambda one: one.date, reverse=True)
    ]
    return Table("Recent findings", ("Date", "Check", "Finding"), rows, "Nothing was carried, and every check passed.")


@page(*STAFF)
def index_page(request: HttpRequest, code: str) -> Page:
    index, progress, versions = index_named(code), progress_of(code), versions_of(code)
    rules = rules_in_force(index, versions)
    currency = request.GET.get("currency", "") if request.GET.get("currency") in rules.currencies else rules.currency
    through = ["published through", index.published_through] if index.published_through else ""
    stats = [Stat("Close", status_badges(progress.status_at(timezone.now()), bool(carried_inputs([index]))), through)]
    links = [Link.to(f"In {other}", "index", code, currency=other) for other in rules.currencies if other != currency]
    panels: list[Panel] = []
    if index.published_through:
        levels = published.by_series(published.levels(code, currency=currency))
        own = {name: levels[series] for name in rules.returns if (series := Series(currency, name)) in levels}
        for name, days in own.items():
            headline = published.Headline.of(Series(currency, name), list(days.values()))
            stats.append(Stat(f"{currency} {name}", f"{Decimal(headline.published):,}", Figure(headline.change, True)))
        launch = rules.launch_date
        note = f"Levels before {launch} are back-tested." if launch and launch > rules.start else ""
        day = published_day(index)
        panels += [
            Chart(f"Levels, {currency}", *published.chart_points(own), note=note),
            constituents_table(request, day, currency, brief=True),
        ]
        if rules.kind == "equity":
            panels.append(divisor_table(request, index, currency, 15))
        links.append(Link.to("Explain a day", "day", code, day.day))
    extras = [extra for add in EXTRAS for extra in add(request, index, rules)]
    panels += [extra for extra in extras if isinstance(extra, Panel)]
    panels.sort(key=lambda panel: not panel.refreshes)
    panels += [
        findings_table(index),
        Text("Methodology in force", versions.record_on(index.published_through or dt.date.min).text, code=True),
    ]
    links += [extra for extra in extras if isinstance(extra, Link)]
    warnings = [progress.message] if progress.message else []
    warnings += [f"{message}." for message in miscounts([index]).get(code, [])]
    return Page(f"{code}: {rules.name}", panels, rules.description, stats, links, warnings)


@page(*STAFF)
def divisors_page(request: HttpRequest, code: str) -> Page:
    index = index_named(code)
    table = divisor_table(request, index, request.GET.get("currency") or rules_in_force(index).currency, 2000)
    return Page(f"{code}: divisors", [table], links=[Link.to(code, "index", code)])
