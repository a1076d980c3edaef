"""The page on which a draft is edited, tested and saved."""

import difflib
from dataclasses import dataclass, field
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect

from events.errors import Conflict, Refusal
from events.schemas.access import AUDITOR, COMMITTEE
from events.tables.grants import role_of
from events.toolkit.forms import LongSelect, SecurityInput, choices, long_text
from events.toolkit.pages import origin_of, page
from events.toolkit.panels import Button, Diff, Form, Link, Page, Panel, Stat, Text
from events.toolkit.waiting import as_job
from governance.designs import drafts, starts
from governance.designs.drafts import Draft
from governance.designs.members import permanent_ids
from governance.designs.rules import LABEL, changes_an_index
from governance.designs.trials import Against, try_out
from governance.pages.designer import results
from governance.pages.designer.editor import RulesField, WithEditor
from governance.pages.entry import index_field
from indices.methodology.parsing import parse_methodology
from indices.models import Design

TEST, SAVE, COPY, PROPOSE, OVERWRITE = "test", "save", "copy", "propose", "overwrite"
RETURN_TYPES = ("price", "total", "net", "excess")
BENCHMARK_FIELDS = ("index", "security", "return_type")


class DraftForm(WithEditor):
    title = forms.CharField(label="Name of the draft", max_length=200)
    text = RulesField()
    members = long_text(
        "First members",
        2,
        required=False,
        help_text="Of the first day, such as ACME, BOLT or ACME 60%, BOLT 40%. Empty: the rules choose.",
    )
    index = index_field(label="Benchmark index", required=False, widget=LongSelect)
    security = forms.CharField(label="Or benchmark security", max_length=200, required=False, widget=SecurityInput)
    return_type = forms.ChoiceField(
        label="Return to show", choices=choices(RETURN_TYPES, "the first in the rules"), required=False
    )
    started_from = forms.CharField(max_length=200, required=False, widget=forms.HiddenInput)
    revision = forms.IntegerField(required=False, widget=forms.HiddenInput)

    def draft(self, design: Design | None) -> Draft:
        given = self.cleaned_data
        started_from = design.started_from if design else given["started_from"]
        return Draft(given["title"], given["text"], given["members"].replace("\r\n", "\n"), started_from)

    def against(self) -> Against:
        index, security, return_type = (self.cleaned_data[name] for name in BENCHMARK_FIELDS)
        if index and security:
            raise Refusal("Choose an index or a security as the benchmark, not both.")
        return Against(index, permanent_ids([security])[0] if security else "", return_type)


@dataclass
class Shown:
    """What goes above the editor."""

    panels: list[Panel | None] = field(default_factory=list)
    stats: list[Stat] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    buttons: list[Button] = field(default_factory=list)


def _test(request: HttpRequest, form: DraftForm, draft: Draft, against: Against) -> Shown:
    tested = as_job(request, f"Testing: {draft.title}", try_out, draft, against)
    if tested.draft[:3] != draft[:3]:
        return Shown(warnings=["The draft has been saved again since this test. Test it again."])
    shown = Shown(warnings=[*(one for one in tested.problems if not form.mark(one)), *tested.warnings])
    if not (trial := tested.trial):
        return shown
    if trial.needs.failure:
        shown.warnings.append(f"It cannot be back-tested. {trial.needs.failure}")
        shown.panels += results.needs_panels(trial.needs)
        return shown
    line, benchmark = trial.line(against.return_type), tested.benchmark
    if against.return_type not in {"", line.series.return_type}:
        shown.warnings.append(f"The rules have no {against.return_type} return, so this is {line.series}.")
    if benchmark and benchmark.series != line.series:
        shown.warnings.append(f"The draft is {line.series} and the benchmark {benchmark.series}: they are not alike.")
    shown.warnings += [f"The back-test finds, {found}." for found in trial.findings]
    shown.panels, shown.stats = results.trial_panels(trial, line, benchmark), results.tiles(trial, line)
    return shown


def _mark_mistakes(form: DraftForm, draft: Draft) -> Shown:
    """Those that are quick to find. A test finds the rest."""
    try:
        changes_an_index(draft, parse_methodology(draft.text, LABEL))
    except Refusal as refusal:
        return Shown(warnings=[line for line in str(refusal).splitlines() if not form.mark(line)])
    return Shown()


def differences(old: Draft, new: Draft, old_name: str, new_name: str) -> list[str]:
    def lines(draft: Draft) -> list[str]:
        members = [item.strip() for line in draft.members.splitlines() for item in line.split(",")]
        return [*draft.text.splitlines(), *(f"# First member: {item}" for item in members if item)]

    return list(difflib.unified_diff(lines(old), lines(new), old_name, new_name, lineterm=""))


def _collision(design: Design, draft: Draft, conflict: Conflict) -> Shown:
    design.refresh_from_db()
    if design.is_discarded:
        return Shown(warnings=[str(conflict)])
    lines = differences(Draft.of(design), draft, f"saved by {design.saved_by}", "yours")
    return Shown(
        [Diff("What saving yours would change", lines or ["The rules and members are the same."])],
        warnings=[f"{conflict} Save yours as a new draft, or replace theirs."],
        buttons=[Button("Replace their version", OVERWRITE, str(design.revision), primary=False)],
    )


def _submitted(request: HttpRequest, form: DraftForm, design: Design | None) -> Shown | HttpResponseBase:
    draft, do, seen = form.draft(design), request.POST.get("do"), request.POST.get(OVERWRITE, "")
    if do not in {SAVE, COPY, PROPOSE} and not seen:
        shown = _test(request, form, draft, form.against())
        if design and draft != Draft.of(design):
            shown.warnings.append("These rules differ from the saved draft. Save them before you leave this page.")
        return shown
    revision = int(seen) if seen.isascii() and seen.isdecimal() and len(seen) < 19 else form.cleaned_data["revision"]
    try:
        id = drafts.save(draft, origin_of(request), design.id if design and do != COPY else None, revision)
    except Conflict as conflict:
        assert design
        return _collision(design, draft, conflict)
    messages.success(request, "The draft is saved.")
    if do == PROPOSE:
        return redirect("propose_design", id)
    benchmark = {name: form.cleaned_data[name] or None for name in BENCHMARK_FIELDS}  # it is kept for the next test
    return redirect(Link.to("", "design", id, **benchmark).url)


def _buttons(design: Design | None) -> list[Button]:
    names = {} if design and design.is_discarded else {SAVE: "Save", PROPOSE: "Save and propose"}
    if design:
        names[COPY] = "Save as a new draft"
    return [Button("Test", value=TEST), *(Button(text, value=do, primary=False) for do, text in names.items())]


def _about(design: Design | None) -> Any:
    if not design:
        return "Testing records nothing. Only the committee and auditors see a saved draft."
    about: list[Any] = [f"Saved by {design.saved_by} at", design.saved_at]
    if design.proposal:
        since = "· Changed since" if design.revision > design.proposal else "· Proposed as"
        about += [since, Link.to(f"proposal {design.proposal}", "proposal", design.proposal)]
    if design.is_discarded:
        about.append("· Discarded")
    return about


def _links(design: Design | None, may_edit: bool) -> list[Link]:
    links = [Link.to("All drafts", "designs")]
    if design and not design.is_discarded:
        links.append(Link.to("Compare", "compare_designs", first=design.id))
        if may_edit:
            links.append(Link.to("Discard", "discard_design", design.id))
    if design and not may_edit:
        links.append(Link.to("Test", "design", design.id, test=1))
    return links


def _desk(request: HttpRequest, opened: Draft, design: Design | None = None) -> Page | HttpResponseBase:
    may_edit, shown = role_of(request.user) == COMMITTEE, Shown()
    if request.method == "POST":
        form = DraftForm(request.POST)
        if form.is_valid():
            with form.showing_refusals():
                reply = _submitted(request, form, design)
                if not isinstance(reply, Shown):
                    return reply
                shown = reply
    else:
        benchmark = {name: request.GET.get(name, "") for name in BENCHMARK_FIELDS}
        form = DraftForm(initial=opened._asdict() | benchmark | {"revision": design and design.revision})
        shown = _test(request, form, opened, Against()) if "test" in request.GET else _mark_mistakes(form, opened)
    panels, links = list(shown.panels), _links(design, may_edit)
    if may_edit:
        panels.append(Form("Rules", form, [*_buttons(design), *shown.buttons], action=request.path))
    else:
        shown.warnings += [f"Line {mark.line}: {mark.words}" for mark in form.fields["text"].widget.marks]
        panels += [Text("Rules", opened.text, code=True), Text("First members", opened.members or "By the rules.")]
    if may_edit and shown.stats:
        links.insert(0, Link("Back to the rules", "#id_text"))
    return Page(design.title if design else "New draft", panels, _about(design), shown.stats, links, shown.warnings)


@page(COMMITTEE, posting=[COMMITTEE])
def new_design_page(request: HttpRequest) -> Page | HttpResponseBase:
    if request.method == "POST":
        return _desk(request, Draft("", ""))
    if preset := request.GET.get("preset"):
        return _desk(request, starts.from_preset(preset))
    if code := request.GET.get("index"):
        return _desk(request, starts.from_index(code))
    return _desk(request, starts.from_template())


@page(COMMITTEE, AUDITOR, posting=[COMMITTEE])
def design_page(request: HttpRequest, id: int) -> Page | HttpResponseBase:
    design = drafts.design_numbered(id)
    return _desk(request, Draft.of(design), design)
