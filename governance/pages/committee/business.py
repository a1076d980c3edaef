"""Meetings, consultations, complaints and reviews of methodologies. Only the committee and auditors see them."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import F, QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.utils import timezone

from events.errors import NotFound
from events.schemas.access import COMMITTEE
from events.tables.grants import role_of
from events.toolkit.forms import DateField, LedgerForm, choices, long_text
from events.toolkit.lists import List
from events.toolkit.pages import LOG_READERS, origin_of, page
from events.toolkit.panels import Badge, Button, Form, Link, Listing, Page, Panel, Table, Text
from events.words import spoken
from governance.committee import business
from governance.committee.agenda import agenda
from governance.models import Matter, Note
from governance.pages.committee import meetings
from governance.pages.committee.conflicts import conflicts_table
from governance.pages.entry import bound, index_field
from governance.schemas import MatterClosed, MatterNoted, MatterOpened

_OPENED_BY_HAND = [kind for kind in business.KINDS if kind != business.OUTDATED_REVIEW]


def _kind(name: str) -> str:
    return "review on corrected facts" if name == business.OUTDATED_REVIEW else spoken(name)


class MatterFilters(LedgerForm):
    status = forms.ChoiceField(choices=choices(["open", "closed"], "any, open first"), required=False)
    kind = forms.ChoiceField(choices=[("", "any"), *((kind, _kind(kind)) for kind in business.KINDS)], required=False)
    index__iexact = forms.CharField(label="Index", required=False)


class MatterList(List):
    over, title, filters, roles = Matter, "Meetings and cases", MatterFilters, LOG_READERS
    empty = "Nothing is recorded yet. A member of the committee starts with New meeting."
    list_display = ("matter", "of_kind", "of_index", "date", "state")
    ordering = (F("closed_at").desc(nulls_first=True), "-id")
    search_fields = ("title", "text", "outcome")
    search_help_text = "Title or text"

    def narrowed(self, queryset: QuerySet[Matter], given: dict[str, Any]) -> QuerySet[Matter]:
        if status := given.pop("status", None):
            given["closed_at__isnull"] = status == "open"
        return queryset.filter(**given)

    def page(self, listing: Listing) -> Page:
        links = [Link.to(f"New {_kind(kind)}", "new_matter", kind) for kind in _OPENED_BY_HAND]
        return Page(self.title, [listing], links=links if role_of(self.request.user) == COMMITTEE else [])

    @admin.display(ordering="title")
    def matter(self, one: Matter) -> Link:
        return Link.to(one.title, "matter", one.id)

    @admin.display(description="Kind", ordering="kind")
    def of_kind(self, one: Matter) -> str:
        return _kind(one.kind)

    @admin.display(description="Index", ordering="index")
    def of_index(self, one: Matter) -> Link | None:
        return Link.to(one.index, "index", one.index) if one.index else None

    @admin.display(description="Status", ordering="closed_at")
    def state(self, one: Matter) -> Badge:
        return Badge("closed") if one.closed_at else Badge("open", "warn")


def matters_table(title: str, found: Iterable[Matter], empty: str = "None.", **more: Any) -> Table:
    return MatterList(HttpRequest()).table(title, found, empty, **more)  # no column depends on who asks


class MatterForm(LedgerForm):
    title = forms.CharField(max_length=200)
    date = DateField()
    index = index_field(required=False)
    details = long_text("Details", 14)


@page(COMMITTEE, posting=[COMMITTEE])
def new_matter(request: HttpRequest, kind: str) -> Page | HttpResponseBase:
    if kind not in _OPENED_BY_HAND:
        raise NotFound("There is no such form.")
    today, name = timezone.now().date(), _kind(kind)
    initial: dict[str, Any] = {"date": today, "index": request.GET.get("index")}
    if kind == business.MEETING and request.method == "GET":
        initial |= {"title": "Index committee", "details": agenda(today)}
    elif kind == business.METHODOLOGY_REVIEW:
        initial["title"] = f"Twelve-month review of {initial['index'] or 'a methodology'}"
    form = MatterForm(bound(request), initial=initial)
    form.fields["details"].label = "Agenda" if kind == business.MEETING else "Details"
    if form.is_valid():
        with form.showing_refusals():
            given = form.cleaned_data
            opened = MatterOpened(kind, given["title"], given["details"], given["date"], given["index"] or None)
            return redirect("matter", business.open_matter(opened, origin_of(request)))
    return Page(f"New {name}", [Form("", form, [Button("Record")])])


class EntryForm(LedgerForm):
    author = forms.CharField(label="From", max_length=200, required=False, help_text="If not you: a respondent, say.")
    words = long_text("Text", 5)


@page(*LOG_READERS, posting=[COMMITTEE])
def matter_page(request: HttpRequest, id: int) -> Page | HttpResponseBase:
    matter = Matter.objects.filter(id=id).first()
    if matter is None:
        raise NotFound(f"There is no matter {id}.")
    is_attendance = request.POST.get("do") == "attendance"
    form = EntryForm(None if is_attendance else bound(request))
    attendance = meetings.AttendanceForm(bound(request) if is_attendance else None, matter)
    if attendance.is_valid():
        with attendance.showing_refusals():
            business.record_attendance(attendance.attended(), origin_of(request))
            return redirect("matter", id)
    if form.is_valid():
        with form.showing_refusals():
            words, author = form.cleaned_data["words"], form.cleaned_data["author"] or request.user.get_username()
            event = MatterClosed(id, words) if request.POST.get("do") == "close" else MatterNoted(id, author, words)
            business.continue_matter(event, origin_of(request))
            return redirect("matter", id)
    (notes, outcome), is_member = business.KINDS[matter.kind], role_of(request.user) == COMMITTEE
    rows = [(note.at, note.author, note.text) for note in Note.objects.filter(matter=id).order_by("id")]
    is_meeting = matter.kind == business.MEETING
    panels: list[Panel | None] = [
        meetings.agenda_panel(matter.text) if is_meeting else Text("Details", matter.text),
        meetings.attendance_panel(matter, attendance, is_member) if is_meeting or attendance.errors else None,
        conflicts_table(request, business.conflicts_on(matter)),
        Table(notes, ("When", "From", "Text"), rows, "None were recorded." if matter.closed_at else "None yet."),
        Text(outcome, matter.outcome) if matter.closed_at else None,
    ]
    if (is_member and not matter.closed_at) or form.errors:
        buttons = [
            Button(f"Add to the {notes.lower()}", value="note", primary=False),
            Button(f"Close with this as the {outcome.lower()}", value="close"),
        ]
        panels.append(Form("", form, buttons))
    about = f" on {matter.index}" if matter.index else ""
    links = [Link.to(f"Index {matter.index}", "index", matter.index)] if matter.index else []
    if is_member and not matter.closed_at:
        links.append(Link.to("Declare a conflict", "new_conflict", matter=id))
    subtitle = f"A {_kind(matter.kind)}{about}, dated {matter.date}, opened by {matter.opened_by}."
    return Page(matter.title, panels, subtitle, links=links)
