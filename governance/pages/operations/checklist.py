"""The checklist for a day's close."""

import datetime as dt
from typing import Any

from django import forms
from django.db.models import Min
from django.http import HttpRequest, HttpResponseBase
from django.utils import timezone

from calculations.models import Progress
from calculations.reports.status import status_label, with_errors
from events.errors import NotFound
from events.schemas.access import OPERATIONS, STAFF
from events.tables.grants import role_of
from events.toolkit.forms import DateField, LedgerForm
from events.toolkit.pages import csv_download, page
from events.toolkit.panels import Badge, Button, Code, Figure, Form, Link, Page, Stat, Table
from governance.close.checklist import Checklist, IndexLine, Lack, checklist, day_to_close
from governance.feeds.status import FeedDay, feeds_on
from governance.pages.operations.actions import index_links
from governance.pages.operations.mends import fx_form
from governance.proposals.naming import names_of
from governance.proposals.words import without_internal_names
from indices.methodology.phrases import DAY

MOST_ROWS = 200
_LACKING = ("Indices waiting", "Published without it")


class DayForm(LedgerForm):
    date = DateField(label="Day", required=False)
    exchange = forms.CharField(required=False, widget=forms.HiddenInput)


def _count(number: int) -> Figure:
    return Figure(f"{number:,}")


def _state(is_in: bool, is_late: bool) -> Badge:
    if is_in:
        return Badge("in", "good")
    return Badge("late", "bad") if is_late else Badge("missing", "warn")


def _who(lack: Lack) -> list[Any]:
    return [index_links(lack.waiting, "close"), index_links(lack.carried_by, "close")]


def _exchanges(found: Checklist, mends: bool) -> Table:
    rows = []
    for name, due, missing, lack in sorted(found.exchanges, key=lambda line: not line.missing):
        links = [Link.to("List the missing", "checklist", date=found.day, exchange=name)] if missing else []
        if missing and mends:
            links += [
                Link.to("Upload", "upload"),
                Link.to("Incident", "entry", "incident", calendar=name, date=found.day),
            ]
        state = _state(not missing, lack.is_late) if due else Badge("shut")
        counts = map(_count, (due, due - len(missing), len(missing)))
        rows.append((name, state, *counts, lack.due_at, *_who(lack), links))
    columns = ("Exchange", "Status", "Due", "In", "Missing", "Needed by", *_LACKING, "")
    note = "Members that are due to trade. Those that join by a review or an action count once the day is published."
    return Table("Closes, by exchange", columns, rows, "No index needs a close on this day.", note=note)


def _pairs(found: Checklist, mends: bool) -> Table:
    rows = [
        (
            [str(pair._replace(source="")), Code(pair.source)] if pair.source else str(pair),
            _state(is_in, lack.is_late),
            quoted_on or "none in two weeks",
            lack.due_at,
            *_who(lack),
            [fx_form("Enter the rate", pair, found.day)] if mends and not is_in else [],
        )
        for pair, quoted_on, is_in, lack in sorted(found.pairs, key=lambda line: line.is_in)
    ]
    columns = ("Pair", "Status", "Latest rate", "Needed by", *_LACKING, "")
    note = "A pair is in if it is quoted that day, either way round or through a third currency."
    links = [Link.to("Upload rates", "upload")] if mends and found.missing_pairs else []
    return Table("FX rates", columns, rows, "No index needs a rate on this day.", note=note, links=links)


def _feeds(found: Checklist, feeds: list[FeedDay], mends: bool) -> Table | None:
    waiting = {
        "prices": sorted({code for line in found.exchanges for code in line.lack.waiting}),
        "fx": sorted({code for line in found.pairs for code in line.lack.waiting}),
    }
    rows = [
        (
            feed.name,
            _state(bool(feed.file), feed.is_late) if feed.due_at or feed.file else Badge("not due"),
            feed.due_at,
            feed.file and feed.file.name,
            feed.file and feed.file.at,
            index_links(waiting.get(feed.kind, []) if feed.due_at and not feed.file else [], "close"),
            feed.error,
            [Link.to("Upload its file", "upload")] if mends and feed.due_at and not feed.file else [],
        )
        for feed in feeds
    ]
    columns = ("Feed", "Status", "Due by", "File", "Received", "Indices waiting for such data", "Fault", "")
    return Table("Feeds", columns, rows) if rows else None


def _lacks(line: IndexLine) -> str:
    if line.carried:
        return f"{'. '.join(line.carried)}."
    closes = [f"{line.missing_closes:,} of its closes"] if line.missing_closes else []
    pairs = dict.fromkeys(str(pair._replace(source="")) for pair in line.missing_pairs)
    return ", ".join([*closes, *pairs])


def _indices(found: Checklist, now: dt.datetime) -> Table:
    troubled = with_errors(Progress.objects.filter(status__in=["held", "failed", "waiting"]).only("status", "message"))
    stopped = {code: one.status for code, one in troubled.items() if one.status != "waiting"}
    why = {code: without_internal_names(one.message) for code, one in troubled.items()}

    def badge(line: IndexLine) -> Badge:
        if line.is_published or line.code in stopped:
            return Badge(*status_label("published" if line.is_published else stopped[line.code], bool(line.carried)))
        return Badge("Late", "bad") if line.closes_at <= now else Badge("Not published yet")

    lines = [line for line in found.indices if line.carried or not line.is_published]
    lines.sort(key=lambda line: (line.is_published, line.code not in stopped, not _lacks(line)))
    rows = [
        (Link.to(line.code, "close", line.code), badge(line), line.closes_at, _lacks(line) or why.get(line.code))
        for line in lines[:MOST_ROWS]
    ]
    return Table(
        "Indices that wait, or carried an input",
        ("Index", "Status", "Close time", "What it lacks, or carried"),
        rows,
        "Every index published this day with all its inputs." if found.indices else "No index calculates on this day.",
        note=f"The first {MOST_ROWS} of {len(lines):,}." if len(lines) > MOST_ROWS else "",
        links=[Link.to("All indices", "closes")],
    )


def _stats(found: Checklist, url: str = "") -> list[Stat]:
    def tile(label: str, due: int, missing: int, is_late: bool) -> Stat:
        detail = Badge(f"{missing:,} {'late' if is_late else 'missing'}", "bad" if is_late else "warn")
        return Stat(label, f"{due - missing:,} of {due:,}", detail if missing else "", url)

    done, carried = sum(line.is_published for line in found.indices), sum(bool(line.carried) for line in found.indices)
    due = sum(line.due for line in found.exchanges)
    return [
        tile("Closes in", due, found.missing_closes, any(line.lack.is_late for line in found.exchanges)),
        tile("FX rates in", len(found.pairs), found.missing_pairs, any(line.lack.is_late for line in found.pairs)),
        Stat(
            "Indices published",
            f"{done:,} of {len(found.indices):,}",
            Badge(f"{carried:,} on carried inputs", "warn") if carried else "",
            url,
        ),
    ]


def checklist_stats(now: dt.datetime) -> list[Stat]:
    """Tiles for Today, which lead to the checklist."""
    day = day_to_close(now.date())
    stats = _stats(checklist(day, now), Link.to("", "checklist", date=day).url)
    return [stat._replace(label=f"{stat.label}, {day:%-d %b}") for stat in stats]


def _missing(request: HttpRequest, found: Checklist, exchange: str, mends: bool) -> Page | HttpResponseBase:
    day, missing = found.day, next((line.missing for line in found.exchanges if line.exchange == exchange), None)
    if missing is None:
        raise NotFound(f"No index needs closes from {exchange} on {day}.")
    if request.GET.get("format") == "csv":
        return csv_download(f"closes-{day}.csv", ("date", "security", "close"), ((day, id_, "") for id_ in missing))
    names = names_of(shown := missing[:1000])
    rows = [
        (
            Link.security(id_),
            names.get(id_),
            [Link.to("Enter its close", "entry", "price", security=id_, date=day)] if mends else [],
        )
        for id_ in shown
    ]
    links = [
        Link.to("The checklist", "checklist", date=day),
        Link.to("CSV to fill in", "checklist", date=day, exchange=exchange, format="csv"),
    ]
    note = f"The first {len(shown):,} of {len(missing):,}. The CSV has them all." if len(missing) > len(shown) else ""
    table = Table("", ("Security", "Company", ""), rows, "Every close is in.", note=note)
    return Page(
        f"Closes missing from {exchange} on {day}",
        [table],
        links=links + ([Link.to("Upload", "upload")] if mends else []),
    )


@page(*STAFF)
def checklist_page(request: HttpRequest) -> Page | HttpResponseBase:
    form, now, mends = DayForm(request.GET), timezone.now(), role_of(request.user) == OPERATIONS
    if not form.is_valid():
        return Page("Checklist", [Form("", form, [Button("Show", "")], "get")])
    day = form.cleaned_data["date"] or day_to_close(now.date())
    found = checklist(day, now)
    if exchange := form.cleaned_data["exchange"]:
        return _missing(request, found, exchange, mends)
    links = [Link.to("Day before", "checklist", date=day - DAY), Link.to("Day after", "checklist", date=day + DAY)]
    behind = Progress.objects.filter(next_day__lt=day, due__lt=now).aggregate(first=Min("next_day"))["first"]
    if behind:
        links.insert(0, Link.to(f"Go to {behind}", "checklist", date=behind))
    panels = [
        _exchanges(found, mends),
        _pairs(found, mends),
        _feeds(found, feeds_on(day, now), mends),
        _indices(found, now),
        Form("Another day", DayForm(initial={"date": day}), [Button("Show", "")], "get"),
    ]
    warnings = [f"An earlier day, {behind}, is overdue. An index publishes its days in order."] if behind else []
    return Page("Checklist", panels, f"The close of {day:%A %-d %B %Y}.", _stats(found), links, warnings)
