import datetime as dt
import re
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

from django import template
from django.utils.html import conditional_escape, format_html, format_html_join
from django.utils.safestring import SafeString, mark_safe

from events.schemas.access import STAFF
from events.tables.grants import role_of
from events.toolkit import tickers
from events.toolkit.panels import Badge, Code, Figure, Link

register = template.Library()
_PLACES = re.compile(r"[+-]?[\d,]+(\.\d+)?%?")


@register.filter
def cell(value: Any) -> SafeString:
    if isinstance(value, Link):
        return format_html('<a href="{}">{}</a>', value.url, cell(value.text))
    if isinstance(value, Badge):
        return format_html('<span class="il-badge il-{}">{}</span>', value.tone, value.text)
    if isinstance(value, Code):
        return format_html("<code>{}</code>", value.text)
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


def _decimals(value: Any) -> int | None:
    """How many characters follow a figure's units."""
    found = _PLACES.fullmatch(value.text) if isinstance(value, Figure) else None
    return len(found[1] or "") if found else None


def _td(value: Any, most_decimals: int) -> str:
    if (own := _decimals(value)) is not None and own < most_decimals:
        # As wide as the digits that it lacks, so that the column's decimal points line up. A point is half a digit.
        width = most_decimals - own - (0 if own else 0.5)
        return f'<td style="--il-pad: {width}ch">{cell(value)}</td>'
    return f'<td class="{_style(value)}">{cell(value)}</td>'


def _style(value: Any) -> str:
    """Long text gets room, and short text is not broken. Links among words are underlined."""
    if isinstance(value, list):
        texts = [one for one in value if isinstance(one, str)]
        return "il-sentence il-mixed" if any(len(text) > 40 for text in texts) else "il-mixed" if texts else ""
    text = value.text if isinstance(value, Link) else value
    if not isinstance(text, str):
        return ""
    return "il-sentence" if len(text) > 40 else "il-phrase" if len(text) > 16 else "il-word"


@register.filter
def table_rows(rows: Sequence[Sequence[Any]]) -> SafeString:
    """In Python, because a template loop over thousands of cells is slow."""
    most = [max(_decimals(value) or 0 for value in column) for column in zip_longest(*rows)]
    return mark_safe("".join(f"<tr>{''.join(map(_td, row, most))}</tr>" for row in rows))


@register.filter
def may_find(request: Any) -> bool:
    return role_of(request.user) in STAFF


@register.filter(is_safe=True)
def with_tickers(markup: str, request: Any) -> str:
    return markup + tickers.links_in(markup) if may_find(request) else markup
