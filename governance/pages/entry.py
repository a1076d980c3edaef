"""The way of every form that changes a fact: fill in, preview, propose."""

import hashlib
from contextlib import suppress
from dataclasses import replace
from typing import Any, ClassVar

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect

from events.errors import Refusal
from events.log import Origin
from events.reading.values import cells
from events.recording.naming import security_called
from events.schemas.chain import canonical
from events.schemas.payloads import to_json
from events.schemas.rows import BadValue, Row
from events.toolkit.forms import LedgerForm, LongSelect, SecurityInput, long_text
from events.toolkit.pages import origin_of
from events.toolkit.panels import Button, Form, Page, Panel
from events.toolkit.waiting import as_job, earlier_result, is_resumed
from governance import conflicts
from governance.pages.proposals import impact_panels, notice_warnings
from governance.proposals import previews
from governance.proposals.changes import Change, bare_motion
from governance.proposals.register import Motion
from indices.models import Index


class CellField(forms.CharField):
    """Read as a cell of a file is, so that what is pasted from one means the same here."""

    def __init__(self, holds: str, **options: Any) -> None:
        super().__init__(max_length=200, **options)
        self.holds = holds

    def clean(self, value: Any) -> Any:
        text = super().clean(value)
        try:
            return cells.read_typed(self.holds, text) if text else None
        except ValueError as error:
            raise forms.ValidationError(f"'{text}' {error}.") from error


def index_field(**options: Any) -> forms.ChoiceField:
    def codes() -> list[tuple[str, str]]:
        return [
            ("", "Choose..."),
            *((code, f"{code}: {name}") for code, name in Index.objects.values_list("code", "name")),
        ]

    return forms.ChoiceField(choices=codes, **{"widget": LongSelect} | options)


def security_field(**options: Any) -> CellField:
    return CellField("security", **{"help_text": "Its id, ISIN or ticker.", "widget": SecurityInput()} | options)


class EntryForm(LedgerForm):
    title: ClassVar[str]
    explanation: ClassVar[str] = ""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["reason"] = long_text("Reason and source", 2)

    def change(self) -> Change:
        raise NotImplementedError

    def row(self, row_type: type[Row], **fixed: Any) -> Any:
        """A row from the fields that are named as its columns."""
        given = {
            name: value
            for name, value in self.cleaned_data.items()
            if name in row_type.columns() and value not in (None, "")
        }
        row = row_type(**given | fixed)
        if security := getattr(row, "security", None):
            row = row_type(**given | fixed | {"security": self.permanent_id(security, row)})
        if other := getattr(row, "other", None):
            with suppress(Refusal):  # a spun-off company or an acquirer need not be recorded
                row = replace(row, other=self.permanent_id(other, row))  # type: ignore[call-arg]
        try:
            row.check()
        except BadValue as error:
            label = self.fields[error.column].label if error.column in self.fields else None
            raise Refusal(f"{label or error.column.replace('_', ' ').capitalize()} {error}.") from error
        return row

    def permanent_id(self, name: str, row: Row) -> str:
        return security_called(name, row.day)


def _digest(motion: Motion) -> str:
    return hashlib.sha256(canonical(to_json(motion.terms)["changes"]).encode()).hexdigest()[:16]


def _propose_afresh(motion: Motion, origin: Origin) -> int:
    if conflicts.standing_of(origin.actor):  # only the impact shows every index that it reaches
        conflicts.check_proposer(previews.preview(motion).motion, origin.actor)
    return previews.propose_afresh(motion, origin)


def _propose(request: HttpRequest, motion: Motion, origin: Origin) -> int:
    previewed = None if is_resumed(request) else earlier_result(request, previews.preview, motion)
    if previewed:
        conflicts.check_proposer(previewed.motion, origin.actor)
        if id := previews.propose_if_current(previewed, origin):
            return id
    return as_job(request, f"Proposing: {motion.title}", _propose_afresh, motion, origin)


def enter(request: HttpRequest, form: EntryForm, title: str = "") -> Page | HttpResponseBase:
    """What is proposed is what was previewed: if a field changed in between, it is previewed again."""
    preview, warnings, buttons = list[Panel | None](), list[str](), [Button("Preview", value="preview")]
    if form.is_bound and form.is_valid():
        with form.showing_refusals():
            motion, proposer = bare_motion(form.change()), request.user.get_username()
            conflicts.check_proposer(motion, proposer)
            if request.POST.get("do") == _digest(motion):
                id = _propose(request, motion, origin_of(request, form.cleaned_data["reason"]))
                messages.success(request, "Proposed. It counts once it is approved.")
                return redirect("proposal", id)
            motion = as_job(request, f"Preview: {title or form.title}", previews.preview, motion).motion
            conflicts.check_proposer(motion, proposer)
            preview, warnings = (
                impact_panels(request, motion.impact),
                [*motion.impact.warnings, *notice_warnings(motion.terms)],
            )
            buttons = [
                Button("Propose", value=_digest(motion)),
                Button("Preview again", value="preview", primary=False),
            ]
    return Page(title or form.title, [*preview, Form("", form, buttons)], form.explanation, warnings=warnings)


def bound(request: HttpRequest) -> Any:
    return request.POST if request.method == "POST" else None
