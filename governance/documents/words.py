"""What documents are made of, and how they say numbers, lists and dates."""

import calendar
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from django.template.loader import render_to_string

from events.numbers import plain
from indices.methodology.common import ScheduleRule

RETURNS = {"price": "price return", "total": "total return", "net": "net total return", "excess": "excess return"}


class Document(NamedTuple):
    title: str
    subtitle: str
    sections: dict[str, list[str]]  # paragraphs, by heading

    def html(self) -> str:
        return render_to_string("ledger/document.html", {"document": self, "sections": self.sections.items()})


def share(value: Decimal) -> str:
    return f"{plain(value.scaleb(2))}%"


def number(value: Decimal) -> str:
    return f"{Decimal(plain(value)):,f}"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def listed(items: Iterable[object], joint: str = "and") -> str:
    *most, last = map(str, items)
    return f"{', '.join(most)} {joint} {last}" if most else last


def on_day(phrase: str) -> str:
    """`third Friday` is "on the third Friday", and `7 business days before` is "... the effective date"."""
    words = " ".join(word for word in phrase.split() if word.lower() != "the")
    for joint in ("of", "after", "before"):
        words = words.replace(f" {joint} ", f" {joint} the ")
    if words.lower().endswith(" before"):
        words += " the effective date"
    for digit in "123456789":
        words = words.replace(f"the {digit}", digit)
    return words if words[0].isdigit() else f"on the {words}"


def scheduled(rule: ScheduleRule) -> str:
    months = listed(calendar.month_name[month] for month in rule.months)
    return (
        f"in {months}, after the close {on_day(rule.effective)} "
        f"(or the {rule.on_holiday} business day, if that is a holiday)"
    )


def source(name: str) -> str:
    code, _, return_type = name.partition("/")
    return f"the {RETURNS[return_type]} of the index {code}" if return_type in RETURNS else name
