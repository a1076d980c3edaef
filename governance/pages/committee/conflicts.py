"""Conflicts of interest: the register, declaring one, and ending one's own."""

from collections.abc import Sequence
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import F, QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.utils.text import Truncator

from events.errors import NotFound
from events.models import Event, Instrument
from events.numbers import counted
from events.pages.telling import Told, tell
from events.schemas.access import COMMITTEE
from events.tables.grants import role_of
from events.tables.instruments import matching
from events.toolkit.forms import LedgerForm, SecurityInput, choices, long_text
from events.toolkit.lists import List
from events.toolkit.pages import LOG_READERS, event_links, origin_of, page
from events.toolkit.panels import Badge, Button, Form, Link, Listing, Page, Pairs, Panel, Table
from governance import conflicts
from governance.models import ConflictOfInterest, Matter, Proposal, Vote
from governance.pages.entry import bound, index_field
from governance.proposals.words import without_internal_names
from governance.schemas import ConflictDeclared, ConflictEnded


def _subject(one: ConflictOfInterest | ConflictDeclared) -> Link:
    if one.index:
        return Link.to(f"Index {one.index}", "index", one.index)
    if one.security:
        return Link.security(one.security)._replace(text=f"Security {one.security}")
    if one.proposal:
        title = without_internal_names(Proposal.objects.get(id=one.proposal).title)
        return Link.to(f"Proposal {one.proposal}: {title}", "proposal", one.proposal)
    return Link.to(f"Matter {one.matter}: {Matter.objects.get(id=one.matter or 0).title}", "matter", one.matter)


def _status(one: ConflictOfInterest) -> Badge:
    return Badge("ended") if one.ended_by else Badge("in force", "warn")


class ConflictFilters(LedgerForm):
    status = forms.ChoiceField(choices=choices(["in_force", "ended"], "any, in force first"), required=False)


class ConflictList(List):
    over, title, filters, roles = ConflictOfInterest, "Conflicts of interest", ConflictFilters, LOG_READERS
    explanation = "A member has no vote on what their conflict covers, for as long as it is in force."
    empty = (
        "None is declared. A member who has an interest in a matter, an index or a security chooses Declare a conflict."
    )
    list_display = ("whose", "on", "interest", "declared", "state")
    ordering = (F("ended_by").desc(nulls_first=True), "-id")
    search_fields = ("member", "index", "security", "interest")
    search_help_text = "Member, index or security"

    def narrowed(self, queryset: QuerySet[Any], given: dict[str, Any]) -> QuerySet[Any]:
        return queryset.filter(ended_by__isnull=given["status"] == "in_force") if given else queryset

    def page(self, listing: Listing) -> Page:
        links = [Link.to("Declare a conflict", "new_conflict")] if role_of(self.request.user) == COMMITTEE else []
        return Page(self.title, [listing], self.explanation, links=links)

    @admin.display(description="Member", ordering="member")
    def whose(self, one: ConflictOfInterest) -> Link:
        return Link.to(one.member, "conflict", one.id)

    def on(self, one: ConflictOfInterest) -> Link:
        return _subject(one)

    @admin.display(ordering="id")
    def declared(self, one: ConflictOfInterest) -> Any:
        return one.declared_at

    @admin.display(description="Status", ordering="ended_by")
    def state(self, one: ConflictOfInterest) -> Badge:
        return _status(one)


def conflicts_table(request: HttpRequest, found: Sequence[ConflictOfInterest]) -> Table | None:
    note = "While a conflict is in force, its member has no part in the decision."
    return ConflictList(request).table("Conflicts of interest", found, note=note) if found else None


def _open_ones(found: QuerySet[Any]) -> forms.TypedChoiceField:
    def titles() -> list[tuple[Any, str]]:
        rows = found.order_by("id").values_list("id", "title")
        return [
            ("", "Choose..."),
            *((id, f"{id}: {Truncator(without_internal_names(title)).chars(80)}") for id, title in rows),
        ]

    errors = {"invalid_choice": "This is no longer open."}
    return forms.TypedChoiceField(choices=titles, coerce=int, empty_value=None, required=False, error_messages=errors)


class DeclarationForm(LedgerForm):
    proposal = _open_ones(Proposal.objects.filter(status="open"))
    matter = _open_ones(Matter.objects.filter(closed_at=None))
    index = index_field(required=False, help_text="Standing: all that is about this index.")
    security = forms.CharField(
        max_length=200, required=False, widget=SecurityInput(), help_text="Standing: all that is about this security."
    )
    interest = long_text("Your interest", help_text="The committee and auditors read this.")

    def clean_security(self) -> str | None:
        name = self.cleaned_data["security"]
        if not name or Instrument.objects.filter(security=name).exists():
            return name or None
        exact = [one for one in matching(name)[:5] if f"\n{name.casefold()}\n" in f"{one.folded}\n"]
        if len(exact) != 1:
            could_be = " or ".join(one.security for one in exact)
            raise forms.ValidationError(
                f"'{name}' could be {could_be}: give its id." if exact else f"'{name}' is not a recorded security."
            )
        return exact[0].security


@page(COMMITTEE, posting=[COMMITTEE])
def new_conflict(request: HttpRequest) -> Page | HttpResponseBase:
    form = DeclarationForm(bound(request), initial=request.GET.dict())
    if form.is_valid():
        with form.showing_refusals():
            given = form.cleaned_data
            declared = ConflictDeclared(given["proposal"], given["matter"], given["index"] or None, given["security"])
            votes = conflicts.declare(declared, role_of(request.user), origin_of(request, given["interest"])).votes
            set_aside = f" It sets aside {counted(len(votes), 'vote')} of yours." if votes else ""
            messages.success(request, f"Declared.{set_aside}")
            return redirect("conflicts")
    explanation = (
        "Choose one proposal, matter, index or security. You will have no vote on what the conflict covers, "
        "and a vote that you have cast on it stops counting if the proposal is still open."
    )
    return Page("Declare a conflict of interest", [Form("", form, [Button("Declare")])], explanation)


class EndingForm(LedgerForm):
    reason = long_text("Why it is over", 2)


@page(*LOG_READERS, posting=[COMMITTEE])
def conflict_page(request: HttpRequest, id: int) -> Page | HttpResponseBase:
    one, form = ConflictOfInterest.objects.filter(id=id).first(), EndingForm(bound(request))
    if one is None:
        raise NotFound(f"There is no conflict of interest {id}.")
    if form.is_valid():
        with form.showing_refusals():
            conflicts.end(id, origin_of(request, form.cleaned_data["reason"]))
            return redirect("conflict", id)
    set_aside = Vote.objects.filter(set_aside_by=id).order_by("id")
    facts = [
        ("Status", _status(one)),
        ("On", _subject(one)),
        ("Interest", one.interest),
        ("Declared", one.declared_at),
        ("Votes set aside", [Link.to(f"Proposal {cast.proposal}", "proposal", cast.proposal) for cast in set_aside]),
        ("Ended", one.ended_at),
        ("Why it ended", one.ended_by and Event.objects.get(position=one.ended_by).reason),
        ("Events", event_links(request, filter(None, (id, one.ended_by)))),
    ]
    panels: list[Panel] = [Pairs("", [pair for pair in facts if pair[1]])]
    is_own = one.member == request.user.get_username() and role_of(request.user) == COMMITTEE
    if (is_own and not one.ended_by) or form.errors:
        note = "You can then vote again. A vote that was set aside stays so."
        panels.append(Form("End this conflict", form, [Button("End it")], note=note))
    return Page(f"A conflict of interest of {one.member}", panels)


@tell.register
def _declared(payload: ConflictDeclared, event: Event) -> Told:
    set_aside = f", which sets aside {counted(len(payload.votes), 'vote')}" if payload.votes else ""
    link = Link.to(f"Conflict {event.position}", "conflict", event.position)
    return Told(f"{event.actor} declares a conflict of interest on “{_subject(payload).text}”{set_aside}", link)


@tell.register
def _ended(payload: ConflictEnded, event: Event) -> Told:
    subject = _subject(ConflictOfInterest.objects.get(id=payload.conflict)).text
    link = Link.to(f"Conflict {payload.conflict}", "conflict", payload.conflict)
    return Told(f"{event.actor} ends their conflict of interest on “{subject}”", link)
