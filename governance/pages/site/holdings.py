"""What an index holds at a close, and what it will hold after an announced review."""

from collections.abc import Sequence

from django import forms
from django.http import HttpRequest, HttpResponseBase

from calculations.engine.results import Constituent
from calculations.reports.day import CONSTITUENT_COLUMNS, PublishedDay, published_day
from events.numbers import counted, plain, rounded
from events.toolkit.forms import DateField, LedgerForm
from events.toolkit.pages import csv_download, day_from
from events.toolkit.panels import Button, Figure, Form, Link, Page, Table, Text
from governance.clients import ahead
from governance.clients.disclosure import Disclosure
from governance.clients.look_through import LookThrough
from governance.pages.site.frame import NOT_PUBLISHED, index_page
from indices.models import Index

_HEADS = ("Security", "Name", "Weight", "Price", "Currency", "Index shares")


class DayForm(LedgerForm):
    date = DateField(label="Close of", required=False)
    currency = forms.ChoiceField(required=False)

    def __init__(self, day: PublishedDay, currency: str) -> None:
        super().__init__(initial={"date": day.day, "currency": currency})
        self.fields["currency"].choices = [(one, one) for one in day.rules.currencies]  # type: ignore[attr-defined]


def _row(day: PublishedDay, member: Constituent) -> list[object]:
    return [
        member.security,
        day.name_of(member.security),
        Figure(f"{rounded(member.weight * 100, 4)}%"),
        Figure(plain(rounded(member.price, 6))),
        member.currency,
        Figure(f"{rounded(member.index_shares, 4):,f}"),
    ]


def _download(name: str, day: PublishedDay, members: Sequence[Constituent]) -> HttpResponseBase:
    rows = [[day.day, *day.cells(member)] for member in members]
    return csv_download(f"{day.index.code}_{name}_{day.day}.csv", ("date", *CONSTITUENT_COLUMNS), rows)


@index_page()
def constituents_page(request: HttpRequest, index: Index) -> Page | HttpResponseBase:
    if index.published_through is None:
        return Page("Constituents", [NOT_PUBLISHED])
    day = published_day(index, day_from(request.GET.get("date")))
    currency = day.currency(request.GET.get("currency"))
    members = day.at_the_close(currency).constituents
    if request.GET.get("format") == "csv":
        return _download("constituents", day, members)
    csv = Link.to("Download CSV", "site_constituents", index.code, date=day.day, currency=currency, format="csv")
    title = f"{counted(len(members), 'constituent')} at the close of {day.day}"
    table = Table(title, _HEADS, [_row(day, member) for member in members], links=[csv])
    is_back_tested = index.launch_date and day.day < index.launch_date
    warnings = [f"This day is back-tested: the index was launched on {index.launch_date}."] if is_back_tested else []
    chooser = Form("", DayForm(day, currency), [Button("Show", name="")], method="get")
    return Page("Constituents", [chooser, table], warnings=warnings)


@index_page()
def pro_forma_page(request: HttpRequest, index: Index) -> Page | HttpResponseBase:
    if index.published_through is None:
        return Page("Pro-forma", [NOT_PUBLISHED])
    day = ahead.looking_ahead(index, None)
    review, members = ahead.announced_review(Disclosure(index), day, None)
    if request.GET.get("format") == "csv":
        return _download("proforma", day, members)
    if not members:
        return Page("Pro-forma", [Text("", "No announced review is waiting to take effect.")])
    note = f"Its frozen index shares, at the close of {day.day}."
    csv = Link.to("Download CSV", "site_pro_forma", index.code, format="csv")
    panels = [Table(f"The review of {review}", _HEADS, [_row(day, one) for one in members], note=note, links=[csv])]
    if inside := [[*_row(day, member), component] for component, member in LookThrough(day).pro_forma(review, members)]:
        panels.append(Table("What its components hold", (*_HEADS, "Component"), inside))
    return Page("Pro-forma", panels)
