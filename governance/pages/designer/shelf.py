"""The list of drafts, the ways to start one, and the two ways to finish."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse

from events.errors import Refusal
from events.schemas.access import AUDITOR, COMMITTEE
from events.tables.grants import role_of
from events.toolkit.forms import DateField, LedgerForm, LongSelect
from events.toolkit.lists import List
from events.toolkit.pages import origin_of, page
from events.toolkit.panels import Badge, Button, Form, Link, Listing, Page, Panel
from governance.designs import drafts, starts
from governance.designs.drafts import Draft
from governance.designs.rules import LABEL, change_of, changes_an_index, launch_warnings
from governance.models import Proposal
from governance.pages.entry import EntryForm, bound, enter, index_field
from governance.proposals.changes import Change
from indices.methodology.parsing import parse_methodology
from indices.models import Design, Index
from indices.presets import preset_summary

_OUTCOMES = {"": ("Proposed", "warn"), "approve": ("Approved", "good"), "reject": ("Rejected", "bad")}


class DraftFilters(LedgerForm):
    is_discarded = forms.BooleanField(label="Discarded", required=False)


class PresetForm(LedgerForm):
    preset = forms.ChoiceField(
        choices=lambda: [("", "Choose..."), *((name, preset_summary(name)) for name in starts.preset_names())]
    )


class IndexForm(LedgerForm):
    index = index_field(widget=LongSelect)


def _starts() -> list[Panel]:
    action, note = reverse("new_design"), "Its base date is moved to within the recorded closes."
    panels: list[Panel] = [
        Form("Start from a preset", PresetForm(), [Button("Open the preset", "")], "get", action, note=note, half=True)
    ]
    if Index.objects.exists():
        note, button = "Keep its code for a new version, or change it for a new index.", Button("Open its rules", "")
        panels.append(Form("Start from an index", IndexForm(), [button], "get", action, note=note, half=True))
    return panels


class DraftList(List):
    over, title, filters, roles = Design, "Design an index", DraftFilters, (COMMITTEE, AUDITOR)
    explanation = "Write rules, back-test them and compare drafts. Nothing counts until it is proposed and approved."
    empty = "There is no draft. A member of the committee starts one from the template, a preset or an index."
    list_display = ("draft", "based_on", "saved_by", "saved_at", "status", "its_proposal")
    search_fields = ("title", "text", "saved_by")
    search_help_text = "Name, rules or author"

    def narrowed(self, queryset: QuerySet[Any], given: dict[str, Any]) -> QuerySet[Any]:
        return queryset.filter(is_discarded=bool(given))

    def prepare(self, objects: Sequence[Design]) -> None:
        proposals = Proposal.objects.filter(id__in=[design.proposal for design in objects if design.proposal])
        self.outcomes = dict(proposals.values_list("id", "outcome"))

    @admin.display(ordering="title")
    def draft(self, design: Design) -> Link:
        return Link.to(design.title, "design", design.id)

    @admin.display(description="Index", ordering="started_from")
    def based_on(self, design: Design) -> str:
        return design.started_from

    def status(self, design: Design) -> Badge:
        if design.is_discarded or not design.proposal:
            return Badge("Discarded" if design.is_discarded else "Draft")
        if design.revision > design.proposal:
            return Badge("Changed since proposed")
        outcome = self.outcomes[design.proposal]
        return Badge(*_OUTCOMES.get(outcome, (outcome.capitalize(), "plain")))

    @admin.display(description="Proposal")
    def its_proposal(self, design: Design) -> Link | None:
        return Link.to(f"Proposal {design.proposal}", "proposal", design.proposal) if design.proposal else None

    def page(self, listing: Listing) -> Page:
        listing.title, links, panels = "Drafts", [Link.to("Compare drafts", "compare_designs")], list[Panel]()
        if role_of(self.request.user) == COMMITTEE:
            links, panels = [Link.to("Start from the template", "new_design"), *links], _starts()
        return Page(self.title, [*panels, listing], self.explanation, links=links)


class DiscardForm(LedgerForm):
    revision = forms.IntegerField(widget=forms.HiddenInput)


@page(COMMITTEE, posting=[COMMITTEE])
def discard_page(request: HttpRequest, id: int) -> Page | HttpResponseBase:
    design = drafts.design_numbered(id)
    form = DiscardForm(bound(request), initial={"revision": design.revision})
    if form.is_valid():
        with form.showing_refusals():
            drafts.discard(id, form.cleaned_data["revision"], origin_of(request))
            messages.success(request, "The draft is discarded.")
            return redirect("designs")
    about = "It leaves the list of drafts, and can still be read and copied. A proposal made from it stays as it is."
    links = [Link.to("Back to the draft", "design", id)]
    return Page(f"Discard {design.title}", [Form("", form, [Button("Discard the draft")])], about, links=links)


class ProposalForm(EntryForm):
    title = "Propose a launch"
    explanation = "Unless its rules give a launch date, the index goes live today."

    def __init__(self, data: Any, design: Design) -> None:
        super().__init__(data)
        self.design = design

    def change(self) -> Change:
        return change_of(Draft.of(self.design), self.cleaned_data.get("effective"), drafts.source_of(self.design))


class VersionForm(ProposalForm):
    title = "Propose a new version"
    explanation = "The preview shows the differences, and a back-test beside the current rules."

    effective = DateField(label="From the open of")


@page(COMMITTEE, posting=[COMMITTEE])
def propose_page(request: HttpRequest, id: int) -> Page | HttpResponseBase:
    design = drafts.design_numbered(id)
    if design.is_discarded:
        raise Refusal("This draft has been discarded. Save it as a new draft to propose it.")
    form = None
    with suppress(Refusal):  # the draft's own page shows it at its line
        rules = parse_methodology(design.text, LABEL)
        form = (VersionForm if changes_an_index(Draft.of(design), rules) else ProposalForm)(bound(request), design)
        form.initial["effective"] = rules.effective
    if form is None:
        messages.error(request, "Mend the errors in its rules before you propose it.")
        return redirect("design", id)
    reply = enter(request, form, f"{form.title}: {rules.code}")
    if isinstance(reply, Page):
        reply.links = [*reply.links, Link.to("Back to the draft", "design", id)]
        reply.warnings = [*launch_warnings(rules), *reply.warnings]
    return reply
