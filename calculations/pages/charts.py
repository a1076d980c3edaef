"""The charts of an index and of a security. charts.js draws them."""

import calendar
import datetime as dt
from bisect import bisect_right
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from django import forms
from django.http import HttpRequest

from events.errors import NotFound
from events.numbers import plain
from events.tables.price_history import PriceHistory
from events.toolkit.panels import Chart, Link
from indices import published
from indices.catalogue import index_named, rules_in_force
from indices.methodology.common import Methodology, Series
from indices.models import Index

_MONTHS = {"1M": 1, "6M": 6, "1Y": 12, "5Y": 60}
RANGES = (*_MONTHS, "YTD", "All")
MOST_CLOSES = 270  # a year's. Each is read from a whole day's event
Lines = dict[str, dict[dt.date, Decimal]]


@dataclass(kw_only=True)
class RangedChart(Chart):
    settings: dict[str, Any]  # see charts.js
    comparing: forms.Form | None = None

    def data(self) -> dict[str, Any]:
        return super().data() | self.settings


def range_asked(request: HttpRequest, usual: str) -> str:
    return asked if (asked := request.GET.get("range", "")) in RANGES else usual


def range_start(name: str, last: dt.date) -> dt.date:
    """The date that a range is measured from: 1M to 31 March is from the last of February."""
    if name in _MONTHS:
        year, month = divmod(last.year * 12 + last.month - 1 - _MONTHS[name], 12)
        return dt.date(year, month + 1, min(last.day, calendar.monthrange(year, month + 1)[1]))
    return dt.date(last.year - 1, 12, 31) if name == "YTD" else dt.date.min


def price_chart(history: PriceHistory, currency: str, name: str) -> RangedChart:
    """A long range is thinned, so each range is fetched by itself."""
    days = history.days[max(bisect_right(history.days, range_start(name, history.days[-1])) - 1, 0) :]
    step = (len(days) - 1) // MOST_CLOSES + 1
    closes = history.closes(sorted({days[0], *days[::-step]}))
    source = Link.to("", "security", history.security, format="json").url
    return RangedChart(
        f"Closes, {currency}",
        list(map(str, closes)),
        {history.security: list(map(plain, closes.values()))},
        note="As traded, and so not adjusted for corporate actions.",
        settings={"range": name, "source": source, "note": f"one close in {step}" if step > 1 else ""},
    )


class Comparison(forms.Form):
    compare = forms.ChoiceField(label="Compare with", required=False)
    currency = forms.CharField(required=False, widget=forms.HiddenInput)
    range = forms.CharField(required=False, widget=forms.HiddenInput)

    def __init__(self, rules: Methodology, currency: str, compare: str) -> None:
        super().__init__(initial={"currency": currency, "compare": compare})
        own = [(f"{rules.code}/{other}", f"{rules.code} in {other}") for other in rules.currencies if other != currency]
        others = Index.objects.exclude(published_through=None).exclude(code=rules.code).values_list("code", "name")
        offered = [("", "Nothing"), *own, *((code, f"{code}: {name}") for code, name in others)]
        self.fields["compare"].choices = offered  # type: ignore[attr-defined]


def _compared(wanted: str, currency: str, returns: list[str]) -> Lines:
    """`CODE` or `CODE/EUR`. Like is set beside like: the same currency and return types, as far as it has them."""
    code, _, asked = wanted.partition("/")
    rules = rules_in_force(index_named(code))
    currency = asked or (currency if currency in rules.currencies else rules.currency)
    levels = published.by_series(published.levels(code, currency=currency))
    names = [name for name in returns if name in rules.returns] or rules.returns[:1]
    lines = {f"{code} {currency} {name}": levels[own] for name in names if (own := Series(currency, name)) in levels}
    if not lines:
        raise NotFound(f"{code} has no published level in {currency} to compare with.")
    return lines


def level_chart(request: HttpRequest, rules: Methodology, currency: str, lines: Lines) -> RangedChart:
    """`lines` are the index's own, by return type. Every day is sent, so a short range has its full detail."""
    if wanted := request.GET.get("compare", ""):
        own = {f"{rules.code} {currency} {name}": levels for name, levels in lines.items()}
        lines = own | _compared(wanted, currency, list(lines))
    launch = index_named(rules.code).launch_date
    return RangedChart(
        f"Levels, {currency}",
        *published.chart_points(lines, thinned=False),
        note=f"Levels before {launch} are back-tested." if launch and launch > rules.start else "",
        links=[
            Link.to("As a table", "levels", rules.code, currency=currency),
            Link.to("CSV", "levels", rules.code, currency=currency, format="csv"),
        ],
        settings={"range": range_asked(request, "All"), "rebased": bool(wanted)},
        comparing=Comparison(rules, currency, wanted),
    )
