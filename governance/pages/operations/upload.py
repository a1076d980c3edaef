"""Uploading files: see how they were read, then confirm."""

import datetime as dt

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect

from events.errors import NotFound, Refusal
from events.reading.first_rows import FirstRows
from events.reading.kinds import FILE_KINDS, columns_of
from events.recording.plan import OUTCOMES
from events.schemas.access import OPERATIONS
from events.toolkit.forms import LedgerForm
from events.toolkit.pages import csv_download, origin_of, page
from events.toolkit.panels import Button, Code, Figure, Form, Link, Page, Panel, Table, Text
from events.toolkit.waiting import as_job
from events.words import spoken
from governance.pages.operations.upload_form import OptionsForm, in_the_forms_words
from governance.proposals import uploads
from governance.proposals.naming import names_of
from governance.proposals.upload_contents import MOST_DAYS, Contents, Dates
from governance.proposals.words import without_internal_names


class _SeveralFiles(forms.FileInput):
    allow_multiple_selected = True


class FilesForm(LedgerForm):
    file = forms.Field(
        label="Files", widget=_SeveralFiles, help_text="CSV, workbooks, Parquet, zip, gzip, methodologies or feeds."
    )


def _templates() -> Table:
    rows = [
        (
            Link.to(f"{kind}.csv", "upload_template", kind),
            *(
                Code(", ".join(name for name, spec in columns_of(kind).items() if spec.required == is_needed))
                for is_needed in (True, False)
            ),
        )
        for kind in FILE_KINDS
    ]
    note = "To fill in. A vendor's file needs none: the preview asks what its columns mean."
    return Table("Templates", ("File", "Needs", "May have"), rows, note=note)


@page(OPERATIONS)
def template_page(request: HttpRequest, kind: str) -> HttpResponseBase:
    if kind not in FILE_KINDS:
        raise NotFound(f"There is no kind of file named {kind}.")
    return csv_download(f"{kind}.csv", [*columns_of(kind), *(["sector"] if kind == "attributes" else [])], [])


@page(OPERATIONS, posting=[OPERATIONS])
def upload_page(request: HttpRequest) -> Page | HttpResponseBase:
    form = FilesForm(request.POST, request.FILES) if request.method == "POST" else FilesForm()
    if form.is_valid():
        return redirect(
            "preview_upload", uploads.stash((file.name, file.chunks()) for file in form.cleaned_data["file"])
        )
    return Page(
        "Upload files",
        [Form("", form, [Button("Preview")]), _templates()],
        "Nothing is recorded until you confirm the preview.",
    )


def _onwards(request: HttpRequest, taken: uploads.TakenIn) -> HttpResponseBase:
    if taken.of_the_feed:
        messages.info(request, taken.of_the_feed)
    if taken.proposal:
        messages.success(request, "Proposed. It counts once it is approved.")
        return redirect("proposal", taken.proposal)
    messages.success(request, f"Recorded. {'; '.join(taken.summary)}")
    return redirect("admin:index")


def _span(dates: Dates | None) -> str:
    if dates is None:
        return "none"
    return f"{dates.first} to {dates.last} ({dates.days:,} days)" if dates.days > 1 else str(dates.first)


def _effects(contents: Contents) -> list[Panel | None]:
    names = names_of(move.security for move in contents.moves)
    moves = [
        (
            Link.security(move.security),
            names.get(move.security),
            move.date,
            Figure(move.before),
            Figure(move.close),
            Figure(f"{move.percent:+,.2f}%", True),
        )
        for move in contents.moves
    ]
    reached = [
        (one.code, "its start" if one.since == dt.date.min else one.since, _span(one.reopened))
        for one in contents.reached
    ]
    note = f"As traded, before any action, in the latest {MOST_DAYS} days of new closes."
    return [
        Table("Largest moves", ("Security", "Company", "Date", "Before", "Close", "Move"), moves, note=note)
        if moves
        else None,
        Table("Indices it reaches", ("Index", "From", "Published days reopened"), reached, "None."),
    ]


def _panels(read: uploads.Reading, is_refused: bool) -> list[Panel | None]:
    rows = [
        (spoken(kind), _span(read.contents.dates.get(kind)), *(Figure(f"{count:,}") for count in counts))
        for kind, counts in read.counts.items()
    ]
    return [
        Text("How it was read", "\n".join(read.notes), half=True),
        Text("Its first facts", "\n".join(read.contents.facts) or "None.", half=True),
        Table("What it holds", ("Kind", "Dates", *map(str.capitalize, OUTCOMES)), rows, "No facts."),
        Text("What it replaces", without_internal_names("\n".join(read.replaced))) if read.replaced else None,
        *([] if is_refused else _effects(read.contents)),
    ]


def _first_rows(top: FirstRows) -> Table:
    return Table(f"The first rows of {top.label}", top.headings, top.rows)


@page(OPERATIONS, posting=[OPERATIONS])
def preview_page(request: HttpRequest, stash: str) -> Page | HttpResponseBase:
    form, preview = OptionsForm(request.POST), uploads.Preview(None, None, "")
    buttons = [Button("Read again", value="preview", primary=False)]
    try:
        if form.is_valid():
            upload = form.upload(stash)
            # The button carries the options that were previewed, so that other ones are previewed before they count.
            if request.POST.get("do") == repr(upload):
                origin = origin_of(request, form.cleaned_data["reason"])
                return _onwards(request, as_job(request, "Upload: recording", uploads.take_in_stash, upload, origin))
            preview = as_job(request, "Upload: preview", uploads.preview_stash, upload)
            if preview.reading and not preview.refusal:
                verb = "Propose" if preview.reading.needs_approval else "Record"
                buttons.insert(
                    0, Button(f"{verb}, and propose the feed" if upload.new_feed else verb, value=repr(upload))
                )
    except Refusal as refusal:
        preview = preview._replace(refusal=str(refusal))
    top, read = preview.top, preview.reading
    form.ask_for_meanings(top, preview.refusal)
    for line in preview.refusal.splitlines():
        form.add_error(None, in_the_forms_words(line))
    panels = [_first_rows(top) if top else None, *(_panels(read, bool(preview.refusal)) if read else [])]
    warnings = [without_internal_names(in_the_forms_words(line)) for line in read.warnings] if read else []
    return Page("Upload: preview", [*panels, Form("How to read it", form, buttons)], warnings=warnings)
