"""Uploading files: see how they were read, then confirm."""

from dataclasses import fields
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect

from events.reading.batch import ReadOptions
from events.reading.kinds import FILE_KINDS
from events.recording.plan import OUTCOMES
from events.schemas.access import OPERATIONS
from events.toolkit.forms import LedgerForm, choices, long_text
from events.toolkit.pages import origin_of, page
from events.toolkit.panels import Button, Figure, Form, Page, Panel, Table, Text
from governance.proposals import uploads
from governance.proposals.two_people import needs_approval


class _SeveralFiles(forms.FileInput):
    allow_multiple_selected = True


class FilesForm(LedgerForm):
    file = forms.Field(label="Files", widget=_SeveralFiles, help_text="CSV, workbooks, zip, gzip or methodologies.")


class OptionsForm(LedgerForm):
    kind = forms.ChoiceField(choices=choices(FILE_KINDS, "from the columns"), required=False)
    security = forms.CharField(required=False, help_text="If the file does not say.")
    source = forms.CharField(label="FX source", required=False)
    base = forms.CharField(label="FX base", required=False, help_text="For a column per currency.")
    date_order = forms.ChoiceField(
        choices=[("", "from the dates"), ("dmy", "day first"), ("mdy", "month first")], required=False
    )
    decimal = forms.ChoiceField(
        label="Decimal mark", choices=choices(("point", "comma"), "from the numbers"), required=False
    )
    encoding = forms.CharField(required=False, help_text="Such as cp1250.")
    skip_unknown = forms.BooleanField(label="Skip unknown securities", required=False)
    correct = forms.BooleanField(label="Correct recorded facts", required=False)
    reason = long_text("Reason", 2, required=False, help_text="Needed for a correction.")


@page(OPERATIONS, posting=[OPERATIONS])
def upload_page(request: HttpRequest) -> Page | HttpResponseBase:
    form = FilesForm(request.POST, request.FILES) if request.method == "POST" else FilesForm()
    if form.is_valid():
        return redirect(
            "preview_upload", uploads.stash((file.name, file.chunks()) for file in form.cleaned_data["file"])
        )
    return Page(
        "Upload files", [Form("", form, [Button("Preview")])], "Nothing is recorded until you confirm the preview."
    )


@page(OPERATIONS, posting=[OPERATIONS])
def preview_page(request: HttpRequest, stash: str) -> Page | HttpResponseBase:
    form, panels, warnings = OptionsForm(request.POST), list[Panel | None](), list[str]()
    buttons = [Button("Read again", value="preview", primary=False)]
    if form.is_valid():
        given: dict[str, Any] = form.cleaned_data
        options = ReadOptions(**{field.name: given[field.name] for field in fields(ReadOptions) if given[field.name]})
        # The button carries the options that were previewed, so that other ones are previewed before they count.
        previewed = repr((options, given["correct"]))
        with form.showing_refusals():
            change = uploads.read_stash(stash, options, given["correct"])
            if request.POST.get("do") == previewed:
                plan, proposal = uploads.take_in(change, origin_of(request, given["reason"]))
                uploads.discard(stash)
                messages.success(
                    request,
                    "Proposed. It counts once it is approved."
                    if proposal
                    else f"Recorded. {'; '.join(plan.summary())}",
                )
                return redirect("proposal", proposal.id) if proposal else redirect("admin:index")
            plan = change.plan()
            rows = [
                (kind, *(Figure(f"{counts[name]:,}") for name in OUTCOMES))
                for kind, counts in plan.counts.items()
                if counts.total()
            ]
            warnings = plan.warnings
            panels = [
                Text("How it was read", "\n".join(change.batch.notes)),
                Table("What it holds", ("Kind", *map(str.capitalize, OUTCOMES)), rows, "No facts."),
                Text("What it replaces", "\n".join(plan.replaced)) if plan.replaced else None,
            ]
            plan.problems.refuse_any("This cannot be recorded")
            buttons.insert(0, Button("Propose" if needs_approval(plan) else "Record", value=previewed))
    return Page("Upload: preview", [*panels, Form("Options", form, buttons)], warnings=warnings)
