import datetime as dt
from collections.abc import Iterable
from typing import Any

from django import template
from django.utils.html import conditional_escape, format_html, format_html_join
from django.utils.safestring import SafeString, mark_safe

from events.schemas.access import STAFF
from events.tables.grants import role_of
from events.toolkit import tickers
from events.toolkit.panels import Badge, Figure, Link

register = template.Library()


@register.filter
def cell(value: Any) -> SafeString:
    if isinstance(value, Link):
        return format_html('<a href="{}">{}</a>', value.url, cell(value.text))
    if isinstance(value, Badge):
        return format_html('<span class="il-badge il-{}">{}</span>', value.tone, value.text)
    if isinstance(value, Figure):
        moved = value.signed and value.text.strip("+-0.,% bp")
        tone = ("il-down" if value.text.startswith("-") else "il-up") if moved else ""
        return format_html('<span class="il-figure {}">{}</span>', tone, value.text)
    if isinstance(value, list):
        return format_html_join(" ", "{}", ((cell(item),) for item in value))
    if isinstance(value, dt.date):
        text = f"{value.astimezone(dt.UTC):%Y-%m-%d %H:%M} UTC" if isinstance(value, dt.datetime) else str(value)
        return format_html("<time>{}</time>", text)
    return conditional_escape("" if value is None else str(value))


def _td(value: Any) -> str:
    is_sentence = isinstance(value, str) and len(value) > 40
    return f'<td class="il-sentence">{cell(value)}</td>' if is_sentence else f"<td>{cell(value)}</td>"


@register.filter
def table_rows(rows: Iterable[Iterable[Any]]) -> SafeString:
    """In Python, because a template loop over thousands of cells is slow."""
    return mark_safe("".join(f"<tr>{''.join(map(_td, row))}</tr>" for row in rows))


@register.filter
def may_find(request: Any) -> bool:
    return role_of(request.user) in STAFF


@register.filter(is_safe=True)
def with_tickers(markup: str, request: Any) -> str:
    return markup + tickers.links_in(markup) if may_find(request) else markup
