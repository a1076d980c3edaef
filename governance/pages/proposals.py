"""The list of proposals, and the panels that show an impact. committee/proposal.py has the page of one."""

import re
from collections.abc import Collection, Iterable
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import F, QuerySet
from django.http import HttpRequest
from django.utils import timezone
from django.utils.html import format_html

from events.toolkit.forms import LedgerForm, choices
from events.toolkit.lists import List
from events.toolkit.pages import event_links
from events.toolkit.panels import Badge, Chart, Diff, Figure, Link, Panel, Table, Text
from events.words import heading, spoken
from governance import approvals
from governance.announcements.timing import notice_warning, release_time
from governance.models import Proposal
from governance.proposals import register
from governance.proposals.changes import change_in
from governance.proposals.words import KINDS_OF_CHANGE, without_internal_names
from governance.schemas import Impact, ImpactTable, Terms
from indices.catalogue import rules_in_force
from indices.models import Index

MOST_ROWS = 200
_AS_WRITTEN = {"index", "security", "name", "company", "actor", "file", "reason"}  # text, even if it is all digits
_KINDS = sorted({*register.CHOICES, *approvals.KINDS, *KINDS_OF_CHANGE})
_TONES = {"open": "warn", "reject": "bad", "withdrawn": "plain", "lapsed": "plain"}
_SAID = {
    "approve": "approved",
    "reject": "rejected",
    "release": "released",
    "restate": "restated",
    "splice": "spliced",
    "let_stand": "left to stand",
    "rerun": "run again",
}


def status_of(proposal: Proposal) -> Badge:
    state = proposal.outcome or "open"
    return Badge(_SAID.get(state, state), _TONES.get(state, "good"))


class ProposalFilters(LedgerForm):
    status = forms.ChoiceField(
        choices=choices(["open", "decided", "withdrawn", "lapsed"], "any, open first"), required=False
    )
    kind = forms.ChoiceField(choices=choices(_KINDS, "any"), required=False)
    index__iexact = forms.CharField(label="Index", required=False)


class ProposalList(List):
    over, title, filters = Proposal, "Proposals", ProposalFilters
    empty = "There is no proposal yet. One opens when somebody enters a change, or when a close needs the committee."
    list_display = ("proposal", "of_kind", "proposed_by", "opened", "state")
    ordering = (F("closed_by").desc(nulls_first=True), "id")
    search_fields = ("title",)
    search_help_text = "Words of the title"

    def get_queryset(self, request: HttpRequest) -> QuerySet[Proposal]:
        return register.visible_to(request.user)

    @admin.display(ordering="title")
    def proposal(self, one: Proposal) -> Link:
        return Link.to(without_internal_names(one.title), "proposal", one.id)

    @admin.display(description="Kind", ordering="kind")
    def of_kind(self, one: Proposal) -> str:
        return spoken(one.kind)

    @admin.display(description="From")  # not sorted, since operations do not see the committee's proposers
    def proposed_by(self, one: Proposal) -> str:
        return one.proposer if register.sees_discussion(self.request.user, one) else ""

    @admin.display(ordering="id")
    def opened(self, one: Proposal) -> Any:
        return one.opened_at

    @admin.display(description="Status", ordering="outcome")
    def state(self, one: Proposal) -> Badge:
        return status_of(one)


def proposals_table(request: HttpRequest, title: str, found: Iterable[Proposal], empty: str, **more: Any) -> Table:
    return ProposalList(request).table(title, found, empty, **more)


def _cell(request: HttpRequest, column: str, text: str, indices: Collection[str]) -> Any:
    if column == "event":
        return event_links(request, [int(text[1:])])
    if column in {"now", "proposed"}:  # shown exactly as it is, with its line breaks
        return format_html('<span class="il-prose">{}</span>', text)
    if column == "security" and text:
        return Link.security(text)
    if column == "index" and text in indices:
        return Link.to(text, "index", text)
    if column in _AS_WRITTEN:
        return text
    if re.fullmatch(r"[-+]?\d+(\.\d+)?%?|stays|n/a|none|out", text):
        return Figure(
            re.sub(r"(?<![.\d])\d{4,}", lambda whole: f"{int(whole[0]):,}", text), signed=column.endswith("bp")
        )
    return without_internal_names(text)


def impact_table(request: HttpRequest, table: ImpactTable, number: int | None = None) -> Table:
    """With its `number` among a proposal's tables, it can be downloaded."""
    indices = set(Index.objects.values_list("code", flat=True)) if "index" in table.columns else set()
    rows = [
        [_cell(request, *pair, indices) for pair in zip(table.columns, row, strict=True)]
        for row in table.rows[:MOST_ROWS]
    ]
    note = f"The first {MOST_ROWS} of {len(table.rows):,}." if len(table.rows) > MOST_ROWS else ""
    links = [] if number is None else [Link("CSV", f"?table={number}")]
    heads = ["Basis points" if name == "bp" else heading(name) for name in table.columns]
    return Table(table.title, heads, rows, note=note, links=links)


def impact_panels(request: HttpRequest, impact: Impact, downloadable: bool = False) -> list[Panel | None]:
    return [
        Text("In words", without_internal_names("\n".join(impact.summary))),
        Diff("Changes to the methodology", impact.diff) if impact.diff else None,
        Chart("Levels", impact.dates, impact.lines) if impact.dates else None,
        *(impact_table(request, table, number if downloadable else None) for number, table in enumerate(impact.tables)),
    ]


def notice_warnings(terms: Terms) -> list[str]:
    """What notice clients would get, were this approved now."""
    rows = [given.row for given in change_in(terms).batch.rows if given.row.KIND == "members"]
    warnings: list[str] = []
    for index in Index.objects.filter(code__in={row.subject for row in rows}).exclude(published_through=None):
        rules, day = rules_in_force(index), min(row.day for row in rows if row.subject == index.code)
        warnings += filter(None, [notice_warning(rules, release_time(rules, day, timezone.now()), day)])
    return warnings
