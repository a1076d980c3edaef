"""The page of one published day: from a level back to its inputs."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any

from django.http import HttpRequest, HttpResponseBase

from calculations.reports.day import CONSTITUENT_COLUMNS, PublishedDay, published_day
from calculations.reports.explanation import Explanation, explain
from events.models import Event
from events.numbers import fixed, plain, rounded
from events.schemas.access import STAFF
from events.toolkit.forms import DateField, LedgerForm
from events.toolkit.pages import csv_download, day_from, event_links, page
from events.toolkit.panels import Badge, Button, Figure, Form, Link, Page, Stat, Table
from events.words import spoken, spoken_names
from indices.catalogue import index_named
from indices.models import Level
from indices.schemas import LEVEL_PLACES

BRIEF = 15


class DayForm(LedgerForm):
    date = DateField(label="Another day")


def grouped(value: Decimal | str | None, places: int, trim: bool = False) -> Figure:
    if value is None:
        return Figure("")
    text = plain(rounded(Decimal(value), places)) if trim else fixed(Decimal(value), places)
    return Figure(f"{Decimal(text):,f}")


def aligned(
    column: Iterable[Decimal | str | None], least: int = 2, most: int = 6
) -> Callable[[Decimal | str | None], Figure]:
    """Writes a column with the same decimals all the way down: 1.5 and 2.125 are 1.500 and 2.125."""
    needed = (len(plain(rounded(Decimal(value), most)).partition(".")[2]) for value in column if value is not None)
    places = max([least, *needed])
    return lambda value: grouped(value, places)


def divisor_places(divisors: Iterable[str]) -> int:
    """Enough for 14 digits of the smallest."""
    smallest = min(filter(None, map(Decimal, divisors)), default=Decimal(1))
    return max(2, min(14, 13 - smallest.adjusted()))


def share_figures(column: list[Decimal]) -> Callable[[Decimal | str | None], Figure]:
    return aligned(column, 0, 0 if min(map(abs, column), default=0) > 10_000 else 6)


def member_link(day: PublishedDay, member: str) -> Link | str:
    """A member may also be a futures contract, or another index's series."""
    if member in day.market.currencies:
        return Link.security(member)
    code = member.partition("/")[0]
    return Link.to(member, "index", code) if code in day.rules.built_on() else spoken_names(member)


def as_percent(fraction: Decimal | str | None, places: int = 2) -> Figure:
    return Figure("" if fraction is None else fixed(Decimal(fraction) * 100, places) + "%")


def _points(value: Decimal | str) -> Figure:
    return Figure(fixed(Decimal(value), 4), signed=True)


def constituents_table(day: PublishedDay, currency: str) -> Table:
    report = day.report(currency)
    parts = {part.security: part for part in report.contributions}
    members = report.constituents[:BRIEF]
    price, shares = aligned(one.price for one in members), share_figures([one.index_shares for one in members])
    rows: list[Any] = [
        (
            *(member_link(day, member.security), day.name_of(member.security), price(member.price), member.currency),
            *(shares(member.index_shares), as_percent(member.weight)),
            *(map(_points, (part.price, part.currency)) if (part := parts.get(member.security)) else ("", "")),
        )
        for member in members
    ]
    code, count = day.index.code, len(report.constituents)
    return Table(
        f"Constituents at the close of {day.day}",
        ("Security", "Name", "Price", "In", "Index shares", "Weight", "Points from price", "Points from currency"),
        rows,
        note=f"The largest {len(members)} of {count}." if count > len(members) else "",
        links=[
            Link.to("All, with their inputs", "day", code, day.day, currency=currency),
            Link.to("CSV", "day", code, day.day, currency=currency, format="csv"),
        ],
    )


def _versions(request: HttpRequest, day: PublishedDay) -> Table:
    levels = list(
        Level.objects.filter(index=day.index.code, date=day.day)
        .exclude(level="")
        .order_by("currency", "return_type", "version")
    )
    times = dict(
        Event.objects.filter(position__in={level.position for level in levels}).values_list("position", "recorded_at")
    )
    rows = [
        (
            f"{level.currency} {spoken(level.return_type)}",
            *(grouped(level.level, 2), grouped(level.level, LEVEL_PLACES)),
            Link.to(level.version, "day", level.index, level.date, currency=level.currency, as_known=level.position),
            Badge("restated", "warn") if level.superseded_at else Badge("current", "good"),
            *(times[level.position], event_links(request, [level.position])),
        )
        for level in levels
    ]
    return Table("Published levels", ("Series", "Level", "Full precision", "Version", "", "Published", "Event"), rows)


def _members(request: HttpRequest, day: PublishedDay, why: Explanation) -> Table:
    members = why.members[:1000]
    price, fx = aligned(one.price for one in members), aligned((one.fx for one in members), 0, 8)
    rows: list[Any] = [
        (
            *(member_link(day, one.security), one.name, price(one.price), one.currency),
            Badge(one.price_date, "warn") if one.price_date and one.price_date != why.date else "",
            *(fx(one.fx), as_percent(one.weight)),
            *map(_points, (one.from_price, one.from_currency, one.points)),
            event_links(request, one.events, 4),
        )
        for one in members
    ]
    columns = (
        "Security",
        "Name",
        "Price",
        "In",
        "Carried from",
        "FX",
        "Weight",
        "From price",
        "From currency",
        "Points",
        "Events",
    )
    download = Link.to("Constituents as CSV", "day", why.index, why.date, currency=why.currency, format="csv")
    note = f"They add up to the move of the {why.currency} {why.explains} level."
    if len(members) < len(why.members):
        note = f"The largest {len(members):,} of {len(why.members):,}. {note.replace('They', 'All')}"
    return Table("Contributions", columns, rows, note=note, links=[download])


@page(*STAFF)
def day_page(request: HttpRequest, code: str, date: str) -> Page | HttpResponseBase:
    as_known = request.GET.get("as_known", "")
    position = int(as_known) if as_known.isdecimal() and len(as_known) < 19 else None
    day = published_day(index_named(code), day_from(request.GET.get("date") or date), position)
    currency = day.currency(request.GET.get("currency"))
    if request.GET.get("format") == "csv":
        return csv_download(
            f"{code}-{day.day}.csv", CONSTITUENT_COLUMNS, map(day.cells, day.report(currency).constituents)
        )
    why = explain(day, currency)
    places = divisor_places(one.after for one in why.changes if one.after)
    changes = [
        (
            *(spoken_names(one.description), grouped(one.before, places)),
            *(grouped(one.after, places) if one.after else Figure("stays"), event_links(request, one.events)),
        )
        for one in why.changes
    ]
    terms: list[Any] = [(one.name, one.value, event_links(request, one.events)) for one in why.terms]
    terms += [("Note", spoken_names(note), "") for note in why.notes]
    terms += [("Rules", "The methodology in force", event_links(request, [why.methodology_event]))]
    links = [Link.to(code, "index", code)]
    links += [
        Link.to(f"In {other}", "day", code, day.day, currency=other)
        for other in day.rules.currencies
        if other != currency
    ]
    if why.previous_date:
        links.append(Link.to("Day before", "day", code, why.previous_date, currency=currency))
    return Page(
        f"{code} on {day.day}",
        [
            _versions(request, day),
            Table("Opening adjustments", ("Cause", "Divisor before", "Divisor after", "Events"), changes)
            if changes
            else None,
            _members(request, day, why),
            Table("Other inputs", ("Input", "Value", "Events"), terms),
            Form("", DayForm(initial={"date": day.day}), [Button("Show", "")], "get"),
        ],
        stats=[
            Stat(f"Move, {currency} {why.explains}", _points(why.move), "points"),
            *([Stat("Divisor", grouped(why.divisor, 6, trim=True))] if why.divisor else []),
            Stat("Replayed from the log up to", event_links(request, [why.replayed_to])),
        ],
        links=links,
    )
