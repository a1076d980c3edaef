"""The security master as a list, the indices that hold a security, and what completes a field."""

from collections.abc import Sequence
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Count, QuerySet
from django.http import HttpRequest, JsonResponse

from calculations.models import HoldingSpan, Progress
from calculations.pages.day import aligned, as_percent
from calculations.reports.holders import holdings_of, weights_of
from events.models import Instrument
from events.schemas.access import OPERATIONS, STAFF
from events.tables.instruments import instrument, matching
from events.toolkit.forms import LedgerForm
from events.toolkit.lists import List
from events.toolkit.pages import page, roles_of
from events.toolkit.panels import Figure, Link, Listing, Page
from indices.models import Index

OFFERED = 12


def _in_use(column: str, model: Any = Instrument) -> forms.ChoiceField:
    def values() -> list[tuple[str, str]]:
        found = model.objects.exclude(**{column: ""}).order_by(column).values_list(column, column).distinct()
        return [("", "any"), *found]

    return forms.ChoiceField(choices=values, required=False)


class SecurityFilters(LedgerForm):
    exchange, currency, country, type = map(_in_use, ("exchange", "currency", "country", "type"))
    held_by = _in_use("code", Index)


class SecurityList(List):
    over, title, filters = Instrument, "Securities", SecurityFilters
    empty = "There is no security yet. Operations upload a securities file, or enter one at a time."
    list_display = ("id", "name", "ticker", "isin", "exchange", "currency", "country", "type", "indices")
    search_fields = ("folded",)
    search_help_text = "Ticker, ISIN, name"

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> tuple[Any, bool]:
        if not search_term.strip():
            return queryset, False
        found = matching(search_term)
        if request.GET.get("o"):
            return queryset.filter(pk__in=found.order_by().values("pk")), False
        return found.filter(pk__in=queryset.order_by().values("pk")), False

    def narrowed(self, queryset: QuerySet[Any], given: dict[str, Any]) -> QuerySet[Any]:
        if code := given.pop("held_by", None):
            queryset = queryset.filter(pk__in=HoldingSpan.objects.filter(index=code, until=None).values("security"))
        return queryset.filter(**given)

    def prepare(self, objects: Sequence[Instrument]) -> None:
        ceased = Progress.objects.filter(status=Progress.Status.CEASED).values("index")
        held = HoldingSpan.objects.filter(security__in=[one.pk for one in objects], until=None)
        self.held = dict(held.exclude(index__in=ceased).values_list("security").annotate(Count("index")))

    def page(self, listing: Listing) -> Page:
        links = [Link.to("Add a security", "entry", "security")] if OPERATIONS in roles_of(self.request) else []
        return Page(self.title, [listing], "Each as of its latest row.", links=links)

    @admin.display(description="Security", ordering="security")
    def id(self, one: Instrument) -> Link:
        return Link.security(one.security)

    def indices(self, one: Instrument) -> Figure:
        return Figure(f"{self.held.get(one.security, 0):,}")


class HolderList(List):
    over = HoldingSpan
    explanation = "Weights are by the corrected facts. While a review is being selected, they are of an earlier close."
    empty = "No index holds it. It joins one at a review, or by the committee's decision."
    list_display = ("code", "weight", "at", "name", "shares")
    list_per_page = 25
    search_fields = ("index",)
    search_help_text = "Code"

    def __init__(self, request: HttpRequest, id: str) -> None:
        super().__init__(request)
        self.security = instrument(id).security
        self.title = f"{id}: indices that hold it"  # type: ignore[misc]

    def get_queryset(self, request: HttpRequest) -> QuerySet[HoldingSpan]:
        return holdings_of(self.security)

    def prepare(self, objects: Sequence[HoldingSpan]) -> None:
        codes = [span.index for span in objects]
        self.names = dict(Index.objects.filter(code__in=codes).values_list("code", "name"))
        self.weights = weights_of(self.security, codes)
        self.figure = aligned((span.index_shares for span in objects), 0, 4)

    def page(self, listing: Listing) -> Page:
        return Page(self.title, [listing], self.explanation, links=[Link.security(self.security)])

    @admin.display(description="Index", ordering="index")
    def code(self, span: HoldingSpan) -> Link:
        return Link.to(span.index, "index", span.index)

    def name(self, span: HoldingSpan) -> str:
        return self.names[span.index]

    @admin.display(description="Index shares now")
    def shares(self, span: HoldingSpan) -> Figure:
        return self.figure(span.index_shares)

    def weight(self, span: HoldingSpan) -> Figure:
        return as_percent(found.fraction if (found := self.weights.get(span.index)) else None, 4)

    @admin.display(description="At the close of")
    def at(self, span: HoldingSpan) -> Link:
        if found := self.weights.get(span.index):
            return Link.to(found.day, "day", span.index, found.day)
        return Link.to("See the index for its weight", "index", span.index)


@page(*STAFF)
def completions(request: HttpRequest) -> JsonResponse:
    """For completion.js. A browser offers only the labels that hold what was typed, so each has all the names."""

    def label(one: Instrument) -> str:
        return " · ".join(filter(None, dict.fromkeys((one.name, one.security, one.ticker, one.exchange, one.isin))))

    found = matching(request.GET.get("q", ""))[:OFFERED]
    return JsonResponse({"results": [{"security": one.security, "label": label(one)} for one in found]})
