"""The pieces that pages are made of. Templates escape every value, so what users type stays text."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

from django import forms
from django.urls import reverse
from django.utils.http import urlencode

from events.progress import Stage


class Link(NamedTuple):
    text: Any
    url: str

    @classmethod
    def to(cls, text: Any, name: str, *args: Any, **query: Any) -> "Link":
        given = {key: value for key, value in query.items() if value is not None}
        return cls(text, reverse(name, args=args) + (f"?{urlencode(given)}" if given else ""))

    @classmethod
    def security(cls, security: str) -> "Link":
        return cls.to(security, "security", security)


class Badge(NamedTuple):
    text: str
    tone: str = "plain"  # good, warn, bad or plain


class Code(NamedTuple):
    """A name exactly as it stands in users' files."""

    text: str


class Figure(NamedTuple):
    """A number: aligned right, and with `signed`, coloured by its sign."""

    text: str
    signed: bool = False


def plain_text(cell: Any) -> str:
    """A cell as it goes into a CSV file."""
    if isinstance(cell, Figure):
        return cell.text.replace(",", "")
    if isinstance(cell, Link | Badge | Code):
        return plain_text(cell.text)
    if isinstance(cell, list):
        return " ".join(map(plain_text, cell))
    if isinstance(cell, dt.datetime):
        return cell.astimezone(dt.UTC).isoformat(timespec="seconds")
    return "" if cell is None else str(cell)


class Stat(NamedTuple):
    label: str
    value: Any
    detail: Any = ""
    url: str = ""  # the whole tile is a link to it


class Button(NamedTuple):
    text: str
    name: str = "do"
    value: str = ""
    primary: bool = True


@dataclass
class Panel:
    template: ClassVar[str]
    refresh_seconds: ClassVar[int] = 5
    title: str
    note: str = field(default="", kw_only=True)
    links: Sequence[Link] = field(default=(), kw_only=True)
    half: bool = field(default=False, kw_only=True)
    refreshes: bool = field(default=False, kw_only=True)


class Head(NamedTuple):
    """A column's heading. With a `url`, it sorts the list."""

    text: str
    url: str = ""
    is_sorted: bool = False
    is_ascending: bool = False


@dataclass
class Table(Panel):
    template = "ledger/table.html"
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    empty: str = "None."
    sorting: Sequence[Head] = field(default=(), kw_only=True)

    def heads(self) -> list[tuple[Head, bool]]:
        """Each column, and whether it holds figures."""
        heads = self.sorting or map(Head, self.columns)
        return [(head, any(isinstance(row[at], Figure) for row in self.rows[:50])) for at, head in enumerate(heads)]


@dataclass(kw_only=True)
class Listing(Table):
    """One page of a `lists.List`."""

    template = "ledger/listing.html"
    form: forms.BaseForm
    is_narrowed: bool
    position: str
    pages: Sequence[Link]
    csv: str


@dataclass
class Pairs(Panel):
    template = "ledger/pairs.html"
    items: Sequence[tuple[str, Any]]


@dataclass
class Text(Panel):
    template = "ledger/text.html"
    text: str
    code: bool = False


@dataclass
class Diff(Panel):
    template = "ledger/diff.html"
    lines: Sequence[str]


@dataclass
class Chart(Panel):
    template = "ledger/chart.html"
    labels: Sequence[str]
    lines: Mapping[str, Sequence[str | None]]

    def data(self) -> dict[str, Any]:
        return {"labels": self.labels, "lines": self.lines}


@dataclass
class Form(Panel):
    template = "ledger/form.html"
    form: forms.BaseForm
    buttons: Sequence[Button]
    method: str = "post"
    action: str = ""


@dataclass
class Progress(Panel):
    template = "ledger/progress.html"
    refresh_seconds = 1
    stages: Sequence[Stage]
    warning: str = ""
    again: Button | None = None
    refreshes: bool = field(default=True, kw_only=True)


@dataclass
class Page:
    title: str
    panels: Sequence[Panel | None]
    subtitle: Any = ""
    stats: Sequence[Stat] = ()
    links: Sequence[Link] = ()
    warnings: Sequence[str] = ()
    status: int = 200

    def is_in_progress(self) -> bool:
        return any(isinstance(panel, Progress) for panel in self.panels)
