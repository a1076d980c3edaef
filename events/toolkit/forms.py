import datetime as dt
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django import forms
from django.forms.utils import flatatt
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from events.errors import Refusal
from events.words import spoken


class LedgerForm(forms.Form):
    @contextmanager
    def showing_refusals(self) -> Iterator[None]:
        try:
            yield
        except Refusal as refusal:
            for line in str(refusal).splitlines():
                self.add_error(None, line)


class DateField(forms.DateField):
    """The browser's picker. Typed text is year first only: 03/04 means different days to different colleagues."""

    def __init__(self, **kwargs: Any) -> None:
        widget = forms.DateInput({"type": "date", "min": "1801-01-01", "max": "2199-12-31"}, "%Y-%m-%d")
        errors = {"invalid": "Write the date as year-month-day, such as 2024-03-05."}
        super().__init__(
            input_formats=["%Y-%m-%d", "%Y/%m/%d", "%d %b %Y"], widget=widget, error_messages=errors, **kwargs
        )

    def validate(self, value: dt.date | None) -> None:
        super().validate(value)
        if value and not 1800 < value.year < 2200:
            raise forms.ValidationError("The year must be between 1800 and 2200.")


class ManyChoices(forms.MultipleChoiceField):
    """For thousands of ticks. Django goes through the choices again for each, with a query if they are lazy."""

    def validate(self, value: list[str]) -> None:
        offered: Any = self.choices
        known = {str(key) for key, _ in offered}
        unknown = [one for one in value if one not in known]
        super().validate(unknown[:1] or value[:1])


class SecurityInput(forms.TextInput):
    """It completes as one types: see completion.js."""

    def __init__(self) -> None:
        super().__init__({"data-completes": "security", "autocomplete": "off"})


class LongSelect(forms.Select):
    """Written in Python, because Django renders a template for each option."""

    def render(self, name: str, value: Any, attrs: Any = None, renderer: Any = None) -> SafeString:
        options = ((key, " selected" if key == value else "", label) for key, label in self.choices)
        inside = format_html_join("", '<option value="{}"{}>{}</option>', options)
        return format_html(
            '<select name="{}"{}>{}</select>', name, flatatt(self.build_attrs(self.attrs, attrs)), inside
        )


def long_text(label: str, rows: int = 3, **kwargs: Any) -> forms.CharField:
    return forms.CharField(label=label, max_length=100_000, widget=forms.Textarea({"rows": rows}), **kwargs)


def choices(values: Any, blank: str | None = None) -> list[tuple[str, str]]:
    return ([("", blank)] if blank else []) + [(value, spoken(value)) for value in values]
