"""Reviews, pro-forma holdings and candidates. Until a review is announced, these are the committee's alone."""

import datetime as dt
from collections.abc import Sequence
from decimal import Decimal
from itertools import groupby
from typing import Any

from django.http import HttpRequest, HttpResponseBase

from calculations.engine.reviews.candidates import OF_A_MEMBER
from calculations.pages.day import aligned, as_percent, member_link, share_figures
from calculations.reports.candidates import shortlist
from calculations.reports.day import current_day
from calculations.reports.review import review_report
from calculations.reports.review_table import COLUMNS
from calculations.reports.schedule import coming_dates
from events.models import Fact, Instrument
from events.numbers import number_or_none
from events.schemas.rows import KEY_SEPARATOR
from events.tables.grants import role_of
from events.toolkit.pages import LOG_READERS, csv_download, day_from, event_links, page
from events.toolkit.panels import Badge, Figure, Link, Page, Panel, Stat, Table
from events.words import heading, spoken, spoken_names
from indices.catalogue import index_named
from indices.methodology.common import Methodology
from indices.models import Index
from indices.schemas import ReviewOutcome

_TONES = {"added": "good", "removed": "bad"}
MOST_ROWS = 1000


def review_panels(request: HttpRequest, index: Index, rules: Methodology) -> list[Panel | Link]:
    """For the index's own page."""
    confidential, coming = role_of(request.user) in LOG_READERS, coming_dates(index)
    keys = Fact.objects.filter(kind=ReviewOutcome.KIND, subject=index.code).values_list("key", flat=True)
    found: list[Panel | Link] = []
    if coming.entries or coming.note:
        rows = [(heading(entry.event).replace("Iwf", "IWF"), *entry[2:]) for entry in coming.entries[:8]]
        found.append(
            Table("Coming dates", ("Event", "Select", "Weigh", "Announce", "Effective"), rows, note=coming.note)
        )
    if confidential and (keys or rules.review_rules()):
        weighed = {e.review for e in coming.entries if e.weigh and e.weigh <= (index.published_through or dt.date.min)}
        names = {key.rpartition(KEY_SEPARATOR)[2] for key in keys} | weighed
        links = [Link.to(name, "review", index.code, name) for name in sorted(names, reverse=True)]
        years = [(year, list(own)) for year, own in groupby(links, key=lambda link: link.text[:4])]
        found.append(Table("Review reports", ("Year", "Reviews"), years, "No review has been weighed yet."))
        if weighed:
            found.append(Link.to("Pro-forma", "pro_forma", index.code))
    if confidential and getattr(rules, "candidates", None) and index.published_through:
        found.append(Link.to("Candidates", "candidates", index.code))
    return found


def _column(texts: Sequence[str]) -> list[Any]:
    """Its numbers get the same decimals. Its other cells are words."""
    numbers = [number_or_none(text.removesuffix("%")) for text in texts]
    figure = aligned(numbers, 0, 4 if any(number and abs(number) < 1 for number in numbers) else 2)
    return [
        spoken_names(text) if number is None else Figure(figure(number).text + ("%" if text.endswith("%") else ""))
        for text, number in zip(texts, numbers, strict=True)
    ]


def _figures(rows: Sequence[Sequence[str]]) -> list[tuple[Any, ...]]:
    columns = [_column(texts) for texts in zip(*rows, strict=True)]
    return list(zip(*columns, strict=True)) if columns else [()] * len(rows)


def _cut_short(count: int) -> str:
    return f" The first {MOST_ROWS:,} of {count:,} are shown, and the CSV has all." if count > MOST_ROWS else ""


@page(*LOG_READERS)
def review_page(request: HttpRequest, code: str, review: str) -> Page | HttpResponseBase:
    index = index_named(code)
    report = review_report(index, review)
    outcome, (header, rows) = report.outcome, report.table()
    if request.GET.get("format") == "csv":
        return csv_download(f"{code}-review-{review}.csv", header, rows)
    shown = rows[:MOST_ROWS]
    known = set(Instrument.objects.filter(pk__in=[row[0] for row in shown]).values_list("pk", flat=True))
    cells = [
        (
            Link.security(row[0]) if row[0] in known else row[0],
            Badge(row[1], _TONES.get(row[1], "plain")),
            spoken_names(row[2]),
            *(as_percent(w or None) for w in row[3:6]),
            *figures,
        )
        for row, figures in zip(shown, _figures([row[6:] for row in shown]), strict=True)
    ]
    columns = ("Security", "Outcome", "Why", "Before", "Uncapped", "Weight", *map(heading, header[len(COLUMNS) :]))
    links = [Link.to(code, "index", code), Link.to("CSV", "review", code, review, format="csv")]
    if index.published_through and outcome.weigh <= index.published_through <= outcome.effective:
        links.append(Link.to("Pro-forma", "pro_forma", code))
    return Page(
        f"{code}: review of {review}",
        [
            Table(
                "Candidates",
                columns,
                cells,
                note=f"Weights are at the close of the weighing date.{_cut_short(len(rows))}",
            )
        ],
        subtitle=["Recorded as", *event_links(request, [outcome.position])]
        if report.is_recorded
        else "Not yet announced or recorded.",
        stats=[
            Stat("Weighed", outcome.weigh, f"selected on {outcome.select}" if outcome.select else "members kept"),
            Stat("Effective after", outcome.effective, f"announced on {outcome.announce}"),
            Stat("Members", report.member_count, f"{len(report.additions)} added, {len(report.removals)} removed"),
            Stat("Turnover", as_percent(report.turnover), "one way"),
        ],
        links=links,
    )


@page(*LOG_READERS)
def pro_forma_page(request: HttpRequest, code: str) -> Page:
    day = current_day(index_named(code), day_from(request.GET.get("date")))
    review, members = day.pro_forma()
    price, shares = aligned(one.price for one in members), share_figures([one.index_shares for one in members])
    rows = [
        (
            member_link(day, one.security),
            day.name_of(one.security),
            price(one.price),
            one.currency,
            shares(one.index_shares),
            as_percent(one.weight),
        )
        for one in members
    ]
    table = Table(
        f"Frozen shares at the close of {day.day}", ("Security", "Name", "Price", "In", "Index shares", "Weight"), rows
    )
    return Page(f"{code}: pro-forma for {review}", [table], links=[Link.to(code, "index", code)])


@page(*LOG_READERS)
def candidates_page(request: HttpRequest, code: str) -> Page | HttpResponseBase:
    found = shortlist(index_named(code))
    header, rows = found.table()
    if request.GET.get("format") == "csv":
        return csv_download(f"{code}-candidates.csv", header, rows)
    groups = [
        (name, as_percent(own), as_percent(wider), Figure(f"{(own - wider) * Decimal(100):+.2f}", signed=True))
        for name, own, wider in found.groups
    ]
    shown = rows[:MOST_ROWS]
    figures = _figures([[row[1], *row[6:]] for row in shown])
    cells = [
        (row[0], score, list(map(Link.security, one.securities)), row[4], spoken_names(row[5]), *others)
        for one, row, (score, *others) in zip(found.candidates, shown, figures, strict=False)
    ]
    columns = [heading(name) for name in (*header[:2], *header[3:])]
    return Page(
        f"{code}: candidates",
        [
            Table("Ranked by score", columns, cells, note=_cut_short(len(rows))),
            Table(
                f"Weights by {spoken(found.compare_by)}",
                (heading(found.compare_by), "Index", "Universe", "Difference, points"),
                groups,
            ),
        ],
        warnings=[
            f"{' and '.join(one.securities)} {one.reason}." for one in found.candidates if one.reason == OF_A_MEMBER
        ],
        subtitle=f"At the close of {found.day}, when the index held {found.companies_held} companies.",
        links=[Link.to(code, "index", code), Link.to("CSV", "candidates", code, format="csv")],
    )
