"""An index's factsheet, from published days only. Its page and its PDF show this one set of figures."""

from collections.abc import Iterator, Sequence
from decimal import Decimal, localcontext
from typing import NamedTuple

from django.template.loader import render_to_string
from django.utils.text import Truncator

from calculations.engine.figures.measures import Measures
from calculations.engine.results import Constituent
from calculations.engine.reviews.candidates import UNCLASSIFIED, weights_by
from calculations.reports.day import published_day
from calculations.reports.statistics import as_percent
from events.numbers import EXACT
from events.toolkit.panels import Link
from governance.documents import chart
from governance.documents.performance import MARK, Table, performance
from governance.documents.words import number
from indices import published
from indices.methodology.common import Series
from indices.models import Index

TOP = 10
_METHOD = (
    "Returns are cumulative unless annualised. “In all”, volatility and drawdown cover the whole history. "
    "Volatility is of daily returns, at 252 days a year. Past performance is no guide to future returns."
)


class Factsheet(NamedTuple):
    name: str
    introduction: list[str]
    currency: str
    chart: chart.Chart
    tables: list[Table]
    breakdowns: list[Table]
    notes: list[str]

    def html(self, links: Sequence[Link] = ()) -> str:
        frame = {"width": chart.WIDTH, "height": chart.HEIGHT, "left": chart.MARGIN, "bottom": chart.BOTTOM}
        return render_to_string("ledger/factsheet.html", {"sheet": self, "links": links, **frame})


def _breakdowns(measures: Measures, members: list[Constituent]) -> Iterator[Table]:
    """The largest sectors and countries with their weights, unless no member has one."""
    for field in ("sector", "country"):
        with localcontext(EXACT):
            weights = weights_by(measures, field, {member.security: member.weight for member in members})
        if set(weights) <= {UNCLASSIFIED}:
            continue
        largest = sorted(weights.items(), key=lambda item: -item[1])
        if len(largest) > TOP:
            largest[TOP - 1 :] = [("Others", sum((w for _, w in largest[TOP - 1 :]), Decimal(0)))]
        yield Table(f"By {field}", [], [[Truncator(name).chars(40), as_percent(weight)] for name, weight in largest])


def factsheet(index: Index) -> Factsheet:
    day = published_day(index)
    rules, members = day.rules, day.at_the_close().constituents
    record = published.by_series(published.levels(index.code, until=day.day))
    lines = {name: record[series] for name in rules.returns if (series := Series(rules.currency, name)) in record}
    launch = index.launch_date if index.launch_date and index.launch_date > rules.start else None
    base = f"Base {rules.base.date}" + (f" = {number(rules.base.value)}" if rules.base.value else "")
    introduction = [f"{rules.code} · {rules.kind.capitalize()} index · As of {day.day} · {base}"]
    if rules.description:
        introduction.append(Truncator(rules.description).chars(400))
    tables = performance({str(one): record[one] for one in rules.series if one in record}, day.day, launch)
    largest = [
        [one.security, Truncator(day.name_of(one.security) or "").chars(70), as_percent(one.weight)]
        for one in members[:TOP]
    ]
    if largest:
        title = f"Largest of {len(members)} constituents" if len(members) > TOP else "Constituents"
        tables.append(Table(title, [], largest, texts=2))
    notes = [_METHOD]
    if launch:
        notes.append(f"{MARK} Includes back-tested history. Levels before {launch} are back-tested, with hindsight.")
    breakdowns = list(_breakdowns(Measures(day.market, day.day), members)) if rules.kind == "equity" else []
    return Factsheet(rules.name, introduction, rules.currency, chart.chart_of(lines, launch), tables, breakdowns, notes)
