"""An index's published levels: the latest, a chart, and the whole record to download."""

import datetime as dt
from decimal import Decimal

from django.http import HttpRequest, HttpResponseBase

from calculations.pages.charts import RangedChart, range_asked
from events.errors import NotFound
from events.toolkit.pages import csv_download
from events.toolkit.panels import Badge, Figure, Link, Page, Stat, Table
from events.toolkit.workbooks import xlsx_download
from governance.pages.site.frame import NOT_PUBLISHED, index_page
from indices import published
from indices.catalogue import rules_in_force
from indices.models import Index, shown

RECENT_DAYS = 10
_Lines = dict[str, dict[dt.date, Decimal]]  # by return type


def _is_back_tested(index: Index, day: dt.date) -> bool:
    return day < (index.launch_date or dt.date.min)


def _download(index: Index, format: str) -> HttpResponseBase:
    stored = published.levels(index.code).values_list("date", "currency", "return_type", "level", "version")
    rows = [
        (day, currency, return_type, shown(level), version, _is_back_tested(index, day))
        for day, currency, return_type, level, version in stored
    ]
    name, header = f"{index.code}_levels.{format}", (*published.LEVEL_COLUMNS, "version", "back_tested")
    if format == "xlsx":
        return xlsx_download(name, header, rows, figures=("date", "level", "version"))
    return csv_download(name, header, [(*cells, str(back_tested).lower()) for *cells, back_tested in rows])


def _figure(level: Decimal) -> Figure:
    return Figure(f"{Decimal(shown(level)):,}")


def _recent(index: Index, currency: str, lines: _Lines) -> Table:
    days = sorted({day for levels in lines.values() for day in levels})[::-1][:RECENT_DAYS]
    restated = published.levels(index.code, currency=currency, since=days[-1]).filter(version__gt=1)
    restated_days = set(restated.values_list("date", flat=True))
    rows = []
    for day in days:
        marks = [Badge("back-tested", "warn")] if _is_back_tested(index, day) else []
        if day in restated_days:
            marks.append(Badge("restated", "warn"))
        rows.append(([day, *marks], *(_figure(own[day]) if day in own else "" for own in lines.values())))
    return Table("Recent closes", ("Date", *(f"{name.capitalize()} return" for name in lines)), rows)


def _chart(request: HttpRequest, index: Index, currency: str, lines: _Lines) -> RangedChart:
    settings, note = {"range": range_asked(request, "All")}, ""
    if any(_is_back_tested(index, min(levels)) for levels in lines.values()):
        settings["launch"] = str(index.launch_date)
        note = f"Levels before the launch on {index.launch_date} are back-tested, with hindsight, and drawn in grey."
    return RangedChart(
        f"Levels, {currency}", *published.chart_points(lines, thinned=False), note=note, settings=settings
    )


@index_page(public=True)
def levels_page(request: HttpRequest, index: Index) -> Page | HttpResponseBase:
    if request.GET.get("format") in {"csv", "xlsx"}:
        return _download(index, request.GET["format"])
    if index.published_through is None:
        return Page("Levels", [NOT_PUBLISHED])
    rules = rules_in_force(index)
    currency = request.GET.get("currency") or rules.currency
    record = published.by_series(published.levels(index.code, currency=currency))
    if not record:
        raise NotFound(f"{index.code} has no published level in {currency}.")
    series = [one for one in dict.fromkeys([*rules.series, *record]) if one in record]
    stats = []
    for one in series:
        last, change = max(record[one]), published.Headline.of(one, list(record[one].values())).change
        stats.append(Stat(str(one), _figure(record[one][last]), [Figure(change, signed=True), last]))
    links = [
        Link.to(f"In {other}", "site_index", index.code, currency=other)
        for other in rules.currencies
        if other != currency
    ]
    links.append(Link.to("Download CSV", "site_index", index.code, format="csv"))
    links.append(Link.to("Download xlsx", "site_index", index.code, format="xlsx"))
    lines = {one.return_type: record[one] for one in series}
    panels = [_chart(request, index, currency, lines), _recent(index, currency, lines)]
    return Page("Levels", panels, rules.description or "", stats=stats, links=links)
