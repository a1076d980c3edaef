"""A text area for rules, with line numbers, and each error at its line."""

import re
from typing import Any, NamedTuple

from django import forms
from django.template.loader import render_to_string
from django.utils.safestring import SafeString

from events.numbers import counted
from events.toolkit.forms import LedgerForm
from governance.designs.rules import LABEL

_PLACED = re.compile(rf"{LABEL}, line (\d+)(?:, column (\d+))?: (.*)", re.DOTALL)


class Mark(NamedTuple):
    line: int
    column: int
    words: str


class Editor(forms.Textarea):
    def __init__(self) -> None:
        super().__init__({"rows": 22, "wrap": "off", "spellcheck": "false", "autocapitalize": "off"})
        self.marks: tuple[Mark, ...] = ()

    def render(self, name: str, value: Any, attrs: Any = None, renderer: Any = None) -> SafeString:
        attrs = dict(attrs or {})
        if self.marks:
            attrs |= {"aria-invalid": "true", "aria-describedby": f"{attrs['id']}_marks"}
        context = {"box": super().render(name, value, attrs, renderer), "id": attrs["id"], "marks": sorted(self.marks)}
        return render_to_string("designer/editor.html", context)


class RulesField(forms.CharField):
    def __init__(self) -> None:
        super().__init__(label="Methodology", max_length=100_000, strip=False, widget=Editor)

    def to_python(self, value: Any) -> str:
        return (super().to_python(value) or "").replace("\r\n", "\n").replace("\r", "\n")


class WithEditor(LedgerForm):
    """Its `text` is a `RulesField`. An error of the form that names a line of the rules is shown there."""

    def mark(self, message: str) -> bool:
        if found := _PLACED.fullmatch(message):
            self.fields["text"].widget.marks += (Mark(int(found[1]), int(found[2] or 1), found[3]),)
        return bool(found)

    def add_error(self, field: str | None, error: Any) -> None:
        if not (field is None and isinstance(error, str) and self.mark(error)):
            super().add_error(field, error)

    def non_field_errors(self) -> Any:
        errors = super().non_field_errors().copy()
        if marks := self.fields["text"].widget.marks:
            errors.append(f"The methodology has {counted(len(marks), 'error')}, marked below.")
        return errors
