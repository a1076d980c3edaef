"""The list of corporate actions."""

import datetime as dt
from collections.abc import Sequence
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.utils import timezone

from calculations.models import HoldingSpan
from events.models import Fact, Instrument
from events.schemas.access import OPERATIONS
from events.schemas.actions import ACTIONS, Action
from events.tables import facts, instruments
from events.tables.grants import role_of
from events.toolkit.forms import DateField, LedgerForm, SecurityInput, choices
from events.toolkit.lists import List
from events.toolkit.panels import Link, Listing, Page
from events.words import heading
from governance.pages.operations.actions import action_links, index_links
from governance.proposals.naming import names_of

_RECENT = dt.timedelta(7)


class ActionFilters(LedgerForm):
    security = forms.CharField(required=False, widget=SecurityInput)
    action = forms.ChoiceField(choices=choices(ACTIONS, "any"), required=False)
    since = DateField(label="Ex-date from", required=False)
    until = DateField(label="To", required=False)


class ActionList(List):
    over, title, filters = Fact, "Corporate actions", ActionFilters
    explanation = "From a week ago, unless you search or give a security or a date."
    empty = "There is none from a week ago on. Give an earlier ex-date, or enter an action."
    list_display = ("ex_date", "security", "company", "action", "terms", "held_by", "links")
    ordering = ("day", "key")
    search_fields = ("subject",)
    search_help_text = "Company or ticker"

    def get_queryset(self, request: HttpRequest) -> QuerySet[Fact]:
        return Fact.objects.filter(kind=Action.KIND, superseded_at=None)

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> tuple[Any, bool]:
        if text := search_term.strip():
            queryset = queryset.filter(subject__in=instruments.matching(text).order_by().values("security"))
        return queryset, False

    def narrowed(self, queryset: QuerySet[Any], given: dict[str, Any]) -> QuerySet[Any]:
        if name := given.get("security"):
            named = Instrument.objects.filter(security=name) or Instrument.objects.filter(
                Q(security__iexact=name) | Q(ticker__iexact=name) | Q(isin__iexact=name)
            )
            queryset = queryset.filter(subject__in=[one.security for one in named])
        if "action" in given:
            queryset = queryset.filter(value__startswith=f'{{"action":"{given["action"]}"')  # the keys are sorted
        is_open_ended = given.keys() & {"security", "until"} or self.request.GET.get("q", "").strip()
        since = given.get("since", dt.date.min if is_open_ended else timezone.now().date() - _RECENT)
        return queryset.filter(day__range=(since, given.get("until", dt.date.max)))

    def prepare(self, objects: Sequence[Fact]) -> None:
        stored = Fact.objects.filter(pk__in=[fact.pk for fact in objects])
        self.rows = {action.key(): action for action in facts.rows_of(Action, stored)}
        securities = {fact.subject for fact in objects}
        self.names, self.holders = names_of(securities), dict[str, list[str]]()
        held = HoldingSpan.objects.filter(until=None, security__in=securities)
        for id_, code in sorted(held.values_list("security", "index")):
            self.holders.setdefault(id_, []).append(code)

    def page(self, listing: Listing) -> Page:
        links = [Link.to("Enter an action", "choose_action")] if role_of(self.request.user) == OPERATIONS else []
        return Page(self.title, [listing], self.explanation, links=links)

    @admin.display(description="Ex-date", ordering="day")
    def ex_date(self, fact: Fact) -> dt.date:
        return fact.day

    @admin.display(ordering="subject")
    def security(self, fact: Fact) -> Link:
        return Link.security(fact.subject)

    def company(self, fact: Fact) -> str:
        return self.names.get(fact.subject, "")

    @admin.display(ordering="value")
    def action(self, fact: Fact) -> str:
        return heading(self.rows[fact.key].action)

    def terms(self, fact: Fact) -> str:
        return self.rows[fact.key].in_words()

    def held_by(self, fact: Fact) -> list[Any]:
        codes = self.holders.get(fact.subject, [])
        return codes if self.request.GET.get("format") == "csv" else index_links(codes)

    @admin.display(description="")
    def links(self, fact: Fact) -> list[Link]:
        return action_links(self.request, self.rows[fact.key])
