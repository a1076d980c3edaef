"""The event browser. It has no form that writes."""

from collections.abc import Sequence
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest

from events.models import Event, Mention
from events.pages.telling import Story, story_of, type_in_words, who
from events.schemas.payloads import SCHEMAS
from events.schemas.ticks import TicksRecorded
from events.tables.search import EventFilter
from events.toolkit.forms import DateField, LedgerForm, SecurityInput
from events.toolkit.lists import List
from events.toolkit.pages import LOG_READERS
from events.toolkit.panels import Link, Table

LARGEST_POSITION = 2**62


def _types() -> list[tuple[str, str]]:
    return [("", "any"), *((name, type_in_words(name)) for name in sorted(SCHEMAS))]


class EventFilters(LedgerForm):
    type = forms.ChoiceField(required=False, choices=_types)
    actor = forms.CharField(label="By", required=False)
    security = forms.CharField(required=False, widget=SecurityInput())
    index = forms.CharField(required=False)
    about_from = DateField(required=False)
    about_to = DateField(required=False)
    recorded_from = DateField(required=False)
    recorded_to = DateField(required=False)
    before = forms.IntegerField(required=False, min_value=0, max_value=LARGEST_POSITION, widget=forms.HiddenInput)


def position_in(text: str) -> int | None:
    """`12` or `#12`."""
    digits = text.strip().removeprefix("#")
    return int(digits) if digits.isascii() and digits.isdecimal() and len(digits) < 19 else None


def matching(events: QuerySet[Event], text: str) -> QuerySet[Event]:
    """By position; by the security or index that it names; or by words in its reason, its actor or its file's name."""
    if (position := position_in(text)) and text.startswith("#"):
        return events.filter(position=position)
    named = Mention.objects.filter(role__in=["security", "index"], name__in=[text, text.upper()])
    words = Q(reason__icontains=text) | Q(source_name__icontains=text) | Q(actor__iexact=text)
    # Ticks are most of a long log, and have no such words.
    worded = Event.objects.filter(words, type__in=SCHEMAS.keys() - {TicksRecorded.TYPE})
    numbered = Event.objects.filter(position=position or 0)
    found = (rows.values("position") for rows in (worded, numbered))
    return events.filter(position__in=named.values("position").union(*found, all=True))


def index_links(story: Story) -> list[Link]:
    return [Link.to(code, "index", code) for code in story.indices[:8]]


def security_links(story: Story) -> list[Any]:
    links = list(map(Link.security, story.securities))
    return [links[0], "and\N{NO-BREAK SPACE}more"] if links and story.has_more else links


class EventList(List):
    over, title, roles, filters = Event, "Event log", LOG_READERS, EventFilters
    empty = "Nothing is recorded yet. Operations start by uploading files."
    list_display = ("event", "happened", "index", "security", "about", "recorded", "by", "why")
    ordering = ("-position",)
    search_fields = ("reason",)
    search_help_text = "#12, a file or a reason"

    def narrowed(self, queryset: QuerySet[Event], given: dict[str, Any]) -> QuerySet[Event]:
        if before := given.pop("before", None):
            queryset = queryset.filter(position__lt=before)
        return EventFilter(**given).apply(queryset)

    def listed(self) -> QuerySet[Event]:
        return Event.objects.all()

    def get_queryset(self, request: HttpRequest) -> QuerySet[Event]:
        """Ties go the way of the sorted column, which lets the database read its index in order."""
        is_ascending = request.GET.get("o", "")[:1].isdigit()
        return self.listed().only("position").order_by("position" if is_ascending else "-position")

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> tuple[Any, bool]:
        return matching(queryset, search_term.strip()) if search_term.strip() else queryset, False

    def prepare(self, objects: Sequence[Event]) -> None:
        self.events = Event.objects.in_bulk([one.position for one in objects])
        self.stories = {position: story_of(event) for position, event in self.events.items()}

    @admin.display(ordering="position")
    def event(self, one: Event) -> Link:
        return Link.to(f"#{one.position}", "event", one.position)

    @admin.display(description="What happened")
    def happened(self, one: Event) -> Any:
        sentence, page = self.stories[one.position].told
        return [f"{sentence}.", page] if page else f"{sentence}."

    def index(self, one: Event) -> list[Link]:
        return index_links(self.stories[one.position])

    def security(self, one: Event) -> list[Any]:
        return security_links(self.stories[one.position])

    def about(self, one: Event) -> Any:  # not sorted, which is slow on a long log: it has filters
        return self.events[one.position].date

    @admin.display(ordering="position")  # times never fall along the log
    def recorded(self, one: Event) -> Any:
        return self.events[one.position].recorded_at

    @admin.display(ordering="actor")
    def by(self, one: Event) -> str:
        return who(self.events[one.position])

    @admin.display(description="File and reason")
    def why(self, one: Event) -> str:
        event = self.events[one.position]
        return ": ".join(filter(None, (event.source_name, event.reason)))


def event_table(request: HttpRequest, title: str, events: QuerySet[Event], most: int = 10, **more: Any) -> Table:
    """The newest few, for another page."""
    return EventList(request).table(title, events.only("position").order_by("-position")[:most], "None.", **more)
