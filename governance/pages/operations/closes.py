"""Where the daily close of each index stands."""

import datetime as dt
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Case, OuterRef, QuerySet, Subquery, Value, When
from django.http import HttpRequest
from django.utils import timezone

from calculations.models import Progress
from calculations.reports.status import carried_inputs, status_label, with_errors
from events.storage.failures import failed_closes
from events.toolkit.forms import LedgerForm
from events.toolkit.lists import List
from events.toolkit.panels import Badge, Link, Listing, Page, Table
from governance.proposals.words import without_internal_names
from indices.models import Index

WORST_FIRST = ["failed", "held", "waiting", "published", "ceased"]
CARRIED = "carried"
_STANDINGS = [*WORST_FIRST[:3], CARRIED, *WORST_FIRST[3:]]
_NO_INDEX = "There is no index yet. The committee launches one."


@dataclass(frozen=True)
class Close:
    of: Index
    status: str
    reason: str
    carried: Sequence[str] = ()  # on its last published day

    @property
    def is_carried(self) -> bool:
        return bool(self.carried)

    @property
    def why(self) -> str:
        if not self.carried:
            return self.reason
        more = f", and {len(self.carried) - 3} more" if len(self.carried) > 3 else ""
        inputs = ". ".join(self.carried[:3])
        return f"{self.reason} It had carried inputs on {self.of.published_through}: {inputs}{more}."

    @property
    def standing(self) -> str:
        """The status, with a day that was published on carried inputs set apart."""
        return CARRIED if self.status == "published" and self.is_carried else self.status

    def badge(self) -> Badge:
        return Badge(*status_label(self.status, self.is_carried))

    def link(self) -> Link:
        return Link.to(self.of.code, "close", self.of.code)


def closes(now: dt.datetime, only: Iterable[Index] | None = None) -> list[Close]:
    """Each index with its status and the reason for it, the troubled ones first."""
    indices = list(Index.objects.all() if only is None else only)
    stored = Progress.objects.defer("kinds", "components", "mended_from")
    progresses = with_errors(stored.in_bulk(None if only is None else [index.code for index in indices]).values())
    found, carried = [], carried_inputs(indices)
    for index in indices:
        progress = progresses.get(index.code) or Progress(message="Not calculated yet.")
        if progress.status_at(now) != progress.status:
            status, why = "waiting", f"No closes yet for {progress.next_day}."
        else:
            next_close = f"Next: {progress.next_day}." if progress.next_day else ""
            status, why = str(progress.status), without_internal_names(progress.message) or next_close
        found.append(Close(index, status, why, carried.get(index.code, ())))
    return sorted(found, key=lambda close: _STANDINGS.index(close.standing))


def closes_table(found: list[Close], links: list[Link]) -> Table:
    rows = [(close.link(), close.badge(), close.of.published_through, close.why) for close in found]
    return Table("Daily close", ("Index", "Status", "Published through", "Why"), rows, _NO_INDEX, links=links)


def _label(standing: str) -> str:
    return status_label("published" if standing == CARRIED else standing, is_carried=standing == CARRIED)[0]


_CHOICES = [("", "any"), *zip(_STANDINGS, map(_label, _STANDINGS), strict=True)]


class CloseFilters(LedgerForm):
    status = forms.ChoiceField(choices=_CHOICES, required=False)


class CloseList(List):
    over, title, filters, empty = Index, "Daily close", CloseFilters, _NO_INDEX
    explanation = "An index's code leads to why it waits or is held, and to the forms that mend it."
    list_display = ("index", "name", "status", "published_through", "why")
    list_per_page = 100
    search_fields = ("code", "name")
    search_help_text = "Code or name"

    def get_queryset(self, request: HttpRequest) -> QuerySet[Index]:
        """With the rank of `Close.standing`, to sort and filter by."""
        rank = {name: Value(at) for at, name in enumerate(_STANDINGS)}
        carried = list(carried_inputs(list(Index.objects.all())))
        ranked = Progress.objects.filter(index=OuterRef("code")).annotate(
            rank=Case(
                When(status="published", due__lt=timezone.now(), then=rank["waiting"]),
                *(When(status=name, then=rank[name]) for name in WORST_FIRST),
            )
        )
        standing = Case(
            When(code__in=list(failed_closes()), then=rank["failed"]),
            When(code__in=carried, own=rank["published"], then=rank[CARRIED]),
            When(own=None, then=rank["waiting"]),
            default="own",
        )
        return Index.objects.alias(own=Subquery(ranked.values("rank"))).annotate(standing=standing)

    def get_ordering(self, request: HttpRequest) -> tuple[str, ...]:
        return ("standing", "code")

    def narrowed(self, queryset: QuerySet[Any], given: dict[str, Any]) -> QuerySet[Any]:
        return queryset.filter(standing=_STANDINGS.index(given["status"])) if given else queryset

    def prepare(self, objects: Sequence[Index]) -> None:
        self.closes = {close.of.code: close for close in closes(timezone.now(), objects)}

    def page(self, listing: Listing) -> Page:
        return Page(self.title, [listing], self.explanation, links=[Link.to("Checklist", "checklist")])

    @admin.display(ordering="code")
    def index(self, index: Index) -> Link:
        return self.closes[index.code].link()

    @admin.display(ordering="standing")
    def status(self, index: Index) -> Badge:
        return self.closes[index.code].badge()

    def why(self, index: Index) -> str:
        return self.closes[index.code].why
