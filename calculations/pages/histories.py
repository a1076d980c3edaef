"""The lists behind an index's page: its levels, its divisors and its findings."""

import datetime as dt
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import FloatField, OuterRef, QuerySet, Subquery, Value
from django.db.models.functions import Cast, NullIf
from django.http import HttpRequest

from calculations.models import DivisorChange, ListedFinding
from calculations.pages.day import divisor_places, grouped
from calculations.reports.explanation import divisor_text
from events.numbers import rounded
from events.toolkit.forms import DateField, LedgerForm, choices
from events.toolkit.lists import List
from events.toolkit.pages import event_links
from events.toolkit.panels import Badge, Figure, Link, Listing, Page
from events.words import heading, spoken, spoken_names
from indices import published
from indices.catalogue import index_named, rules_in_force, versions_of
from indices.models import PUBLISHED_PLACES, Level
from indices.schemas import LEVEL_PLACES


class Period(LedgerForm):
    date__gte = DateField(label="From", required=False)
    date__lte = DateField(label="To", required=False)


class IndexHistory(List):
    """The rows of one index, newest first."""

    of_what: str

    def __init__(self, request: HttpRequest, code: str) -> None:
        super().__init__(request)
        self.index, versions = index_named(code), versions_of(code)
        self.rules, self.first_rules = rules_in_force(self.index, versions), versions.first
        self.is_csv = request.GET.get("format") == "csv"
        self.title = f"{code}: {self.of_what}"  # type: ignore[misc]

    def choose_from(self, **offered: Sequence[str]) -> None:
        """Put filters in front whose choices are the index's own."""
        fields = {
            name: forms.ChoiceField(label=heading(name), choices=choices(dict.fromkeys(values), "any"), required=False)
            for name, values in offered.items()
        }
        self.filters = type("Filters", (self.filters,), {**fields, "field_order": list(fields)})  # type: ignore[misc]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        return super().get_queryset(request).filter(index=self.index.code)

    def page(self, listing: Listing) -> Page:
        return Page(self.title, [listing], self.explanation, links=[Link.to(self.index.code, "index", self.index.code)])

    @admin.display(description="Date", ordering="date")
    def day(self, row: Any) -> Link:
        return Link.to(row.date, "day", row.index, row.date, currency=getattr(row, "currency", None))


class LevelFilters(Period):
    restated = forms.BooleanField(label="Only restated", required=False)
    full = forms.BooleanField(label="Full precision", required=False)


class LevelList(IndexHistory):
    over, of_what, filters = Level, "levels", LevelFilters
    explanation = "The published record as it stands. A date leads to its inputs, and to any earlier versions."
    empty = "No level is published yet. Daily close says what this index is waiting for."
    list_display = ("day", "currency", "return_type", "figure", "change", "standing", "event")
    ordering = ("-date", "currency", "return_type")

    def __init__(self, request: HttpRequest, code: str) -> None:
        super().__init__(request, code)
        series = [*self.rules.series, *self.first_rules.series]
        self.choose_from(currency=[one.currency for one in series], return_type=[one.return_type for one in series])
        form = self.filters(request.GET)
        self.places = LEVEL_PLACES if form.is_valid() and form.cleaned_data["full"] else PUBLISHED_PLACES

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        return super().get_queryset(request).filter(superseded_at=None).exclude(level="")

    def narrowed(self, queryset: QuerySet[Any], given: dict[str, Any]) -> QuerySet[Any]:
        given.pop("full", None)
        return queryset.filter(version__gt=1 if given.pop("restated", None) else 0, **given)

    def prepare(self, objects: Sequence[Level]) -> None:
        same = {name: OuterRef(name) for name in ("currency", "return_type")}
        before = published.levels(self.index.code).filter(date__lt=OuterRef("date"), **same).order_by("-date")
        own = Level.objects.filter(pk__in=[level.pk for level in objects])
        self.previous = dict(own.values_list("pk", Subquery(before.values("level")[:1])))

    # Levels are text. A float is near enough to sort by.
    @admin.display(description="Level", ordering=Cast(NullIf("level", Value("")), FloatField()))
    def figure(self, level: Level) -> Figure:
        return grouped(level.level, self.places)

    @admin.display(description="On the day")
    def change(self, level: Level) -> Figure:
        before = Decimal(self.previous.get(level.pk) or 0)
        return Figure(f"{rounded((Decimal(level.level) / before - 1) * 100, 2):+z}%" if before else "", signed=True)

    @admin.display(description="Note")
    def standing(self, level: Level) -> list[Badge]:
        notes = [Badge(f"restated, version {level.version}", "warn")] if level.version > 1 else []
        if level.date < (self.index.launch_date or dt.date.min):
            notes.append(Badge("back-tested"))
        return notes

    def event(self, level: Level) -> list[Any]:
        return event_links(self.request, [level.position])


class DivisorList(IndexHistory):
    over, of_what, filters = DivisorChange, "divisors", Period
    explanation = "Each applies from the day's open, by the corrected facts. The CSV has 24 decimals."
    empty = "There is no divisor. Only an equity index has one, from its first published day."
    list_display = ("day", "currency", "why", "old", "new", "behind")
    ordering = ("-date", "-step")
    search_fields = ("description", "security")
    search_help_text = "Security or cause"

    def __init__(self, request: HttpRequest, code: str) -> None:
        super().__init__(request, code)
        self.choose_from(currency=[*self.rules.currencies, *self.first_rules.currencies])

    def prepare(self, objects: Sequence[DivisorChange]) -> None:
        self.places = divisor_places(change.after for change in objects)

    def _figure(self, divisor: str) -> Figure:
        if not Decimal(divisor):
            return Figure("")
        return Figure(divisor_text(divisor)) if self.is_csv else grouped(divisor, self.places)

    @admin.display(description="Cause")
    def why(self, change: DivisorChange) -> str:
        return spoken_names(change.description)

    @admin.display(description="Before")
    def old(self, change: DivisorChange) -> Figure:
        return self._figure(change.before)

    @admin.display(description="After")
    def new(self, change: DivisorChange) -> Figure:
        return self._figure(change.after)

    @admin.display(description="Events")
    def behind(self, change: DivisorChange) -> list[Any]:
        return event_links(self.request, change.positions, len(change.positions) if self.is_csv else 3)


class FindingFilters(Period):
    serious = forms.BooleanField(label="Only failed checks", required=False)


class FindingList(IndexHistory):
    over, of_what, filters = ListedFinding, "findings", FindingFilters
    explanation = "The inputs that were carried, and the checks that failed, on published days."
    empty = "Nothing was carried, and every check passed."
    list_display = ("day", "kind", "finding")
    ordering = ("-date",)
    search_fields = ("message",)
    search_help_text = "Security or words"

    @admin.display(description="Check", ordering="name")
    def kind(self, found: ListedFinding) -> Badge:
        return Badge(" ".join(map(spoken, found.name.split("_"))), "warn" if found.serious else "plain")

    def finding(self, found: ListedFinding) -> str:
        return spoken_names(found.message)
