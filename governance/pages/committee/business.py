"""Meetings, consultations, complaints and reviews of methodologies. Only the committee and auditors see them."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.utils import timezone

from events.errors import NotFound
from events.schemas.access import COMMITTEE
from events.tables.grants import role_of
from events.toolkit.forms import DateField, LedgerForm, long_text
from events.toolkit.pages import LOG_READERS, origin_of, page, paged
from events.toolkit.panels import Badge, Button, Form, Link, Page, Panel, Table, Text
from governance.committee import business
from governance.committee.agenda import agenda
from governance.models import Matter, Note
from governance.pages.entry import bound, index_field
from governance.schemas import MatterClosed, MatterNoted, MatterOpened

_OPENED_BY_HAND = [kind for kind in business.KINDS if kind != business.OUTDATED_REVIEW]


def matters_table(title: str, found: Iterable[Matter], **more: Any) -> Table:
    rows = [
        (
            Link.to(one.title, "matter", one.id),
            one.kind.replace("_", " "),
            one.index,
            one.date,
            Badge("closed") if one.closed_at else Badge("open", "warn"),
        )
        for one in found
    ]
    return Table(title, ("Matter", "Kind", "Index", "Date", "Status"), rows, **more)


@page(*LOG_READERS)
def matters_page(request: HttpRequest) -> Page:
    found, pages = paged(request, Matter.objects.order_by("-id"))
    links = [Link.to(f"New {kind.replace('_', ' ')}", "new_matter", kind) for kind in _OPENED_BY_HAND]
    return Page(
        "Meetings and cases",
        [matters_table("", found, links=pages)],
        links=links if role_of(request.user) == COMMITTEE else [],
    )


class MatterForm(LedgerForm):
    title = forms.CharField(max_length=200)
    date = DateField()
    index = index_field(required=False)
    details = long_text("Details", 14)


@page(COMMITTEE, posting=[COMMITTEE])
def new_matter(request: HttpRequest, kind: str) -> Page | HttpResponseBase:
    if kind not in _OPENED_BY_HAND:
        raise NotFound("There is no such form.")
    today, name = timezone.now().date(), kind.replace("_", " ")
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
    matter, form = Matter.objects.filter(id=id).first(), EntryForm(bound(request))
    if matter is None:
        raise NotFound(f"There is no matter {id}.")
    if form.is_valid():
        with form.showing_refusals():
            words, author = form.cleaned_data["words"], form.cleaned_data["author"] or request.user.get_username()
            event = MatterClosed(id, words) if request.POST.get("do") == "close" else MatterNoted(id, author, words)
            business.continue_matter(event, origin_of(request))
            return redirect("matter", id)
    notes, outcome = business.KINDS[matter.kind]
    rows = [(note.at, note.author, note.text) for note in Note.objects.filter(matter=id).order_by("id")]
    panels: list[Panel] = [
        Text("Agenda" if matter.kind == business.MEETING else "Details", matter.text),
        Table(notes, ("When", "From", "Text"), rows),
    ]
    if matter.closed_at:
        panels.append(Text(outcome, matter.outcome))
    elif role_of(request.user) == COMMITTEE:
        panels.append(
            Form(
                "",
                form,
                [
                    Button(f"Add to the {notes.lower()}", value="note", primary=False),
                    Button(f"Close with this as the {outcome.lower()}", value="close"),
                ],
            )
        )
    about = f" on {matter.index}" if matter.index else ""
    return Page(
        matter.title,
        panels,
        f"A {matter.kind.replace('_', ' ')}{about}, dated {matter.date}, opened by {matter.opened_by}.",
    )
