"""Uploading files: see how they were read, then confirm."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect

from events.errors import Refusal
from events.reading.kinds import FILE_KINDS
from events.reading.options import ReadOptions
from events.recording.plan import OUTCOMES
from events.schemas.access import OPERATIONS
from events.toolkit.forms import LedgerForm, choices, long_text
from events.toolkit.pages import origin_of, page
from events.toolkit.panels import Button, Figure, Form, Page, Panel, Table, Text
from events.toolkit.waiting import as_job
from governance.proposals import uploads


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


def _onwards(request: HttpRequest, taken: uploads.TakenIn) -> HttpResponseBase:
    if taken.proposal:
        messages.success(request, "Proposed. It counts once it is approved.")
        return redirect("proposal", taken.proposal)
    messages.success(request, f"Recorded. {'; '.join(taken.summary)}")
    return redirect("admin:index")


@page(OPERATIONS, posting=[OPERATIONS])
def preview_page(request: HttpRequest, stash: str) -> Page | HttpResponseBase:
    form, panels, warnings = OptionsForm(request.POST), list[Panel | None](), list[str]()
    buttons = [Button("Read again", value="preview", primary=False)]
    if form.is_valid():
        given: dict[str, Any] = form.cleaned_data
        options = ReadOptions.among(given)
        # The button carries the options that were previewed, so that other ones are previewed before they count.
        previewed = repr((options, given["correct"]))
        with form.showing_refusals():
            upload = stash, options, given["correct"]
            if request.POST.get("do") == previewed:
                origin = origin_of(request, given["reason"])
                return _onwards(request, as_job(request, "Upload: recording", uploads.take_in_stash, *upload, origin))
            read = as_job(request, "Upload: preview", uploads.preview_stash, *upload)
            rows = [(kind, *(Figure(f"{count:,}") for count in counts)) for kind, counts in read.counts.items()]
            warnings = read.warnings
            panels = [
                Text("How it was read", "\n".join(read.notes)),
                Table("What it holds", ("Kind", *map(str.capitalize, OUTCOMES)), rows, "No facts."),
                Text("What it replaces", "\n".join(read.replaced)) if read.replaced else None,
            ]
            if read.refusal:
                raise Refusal(read.refusal)
            buttons.insert(0, Button("Propose" if read.needs_approval else "Record", value=previewed))
    return Page("Upload: preview", [*panels, Form("Options", form, buttons)], warnings=warnings)
