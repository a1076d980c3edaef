"""An index's days to come: corporate events, reviews and holidays."""

from contextlib import suppress

from django.http import HttpRequest, HttpResponseBase

from calculations.engine.errors import CalculationError
from calculations.reports.schedule import coming_dates
from events.toolkit.pages import csv_download
from events.toolkit.panels import Link, Page, Table, Text
from events.words import spoken
from governance.clients import ahead, coming
from governance.clients.disclosure import Disclosure
from governance.pages.site.frame import NOT_PUBLISHED, index_page
from indices.models import Index

_STATUS = {"closed": "Not calculated", "open": "Calculated"}


@index_page()
def events_page(request: HttpRequest, index: Index) -> Page | HttpResponseBase:
    if index.published_through is None:
        return Page("Coming events", [NOT_PUBLISHED])
    disclosure = Disclosure(index)
    events = ahead.events_between(disclosure, None, None)
    if request.GET.get("format") == "csv":
        columns = (*coming.EVENT_COLUMNS, "component")
        return csv_download(f"{index.code}_events.csv", columns, ([one.get(c, "") for c in columns] for one in events))
    actions = Table(
        "Corporate events and changes of members",
        ("Date", "Security", "Event", "Treatment", "Terms"),
        [
            (one["date"], one["security"], spoken(one["event"]), spoken(one.get("treatment", "")), one["description"])
            for one in events
        ],
        "None is known.",
        links=[Link.to("Download CSV", "site_events", index.code, format="csv")],
    )
    reviews = Table(
        "Reviews and updates",
        ("Month", "Event", "Selection", "Weighing", "Announcement", "Effective after the close of"),
        [(one.review, spoken(one.event), *one[2:]) for one in coming_dates(index, facts=disclosure.facts).entries],
        "None is scheduled.",
    )
    return Page("Coming events", [actions, reviews])


@index_page(public=True)
def holidays_page(request: HttpRequest, index: Index) -> Page | HttpResponseBase:
    if index.published_through is None:
        return Page("Holidays", [NOT_PUBLISHED])
    disclosure, members = Disclosure(index), ahead.members_now(index.code)
    years, known = (disclosure.last.year, disclosure.last.year + 1), {}
    for year in years:
        with suppress(CalculationError):
            known[year] = coming.holidays(disclosure, members, year)
    if request.GET.get("format") == "csv":
        return csv_download(
            f"{index.code}_holidays.csv", ("date", "status"), (d for own in known.values() for d in own)
        )
    panels: list[Table | Text] = []
    for year in years:
        rows = [(day, f"{day:%A}", _STATUS[status]) for day, status in known.get(year, ())]
        empty = "It is calculated on every weekday." if year in known else "This year's calendar is not known yet."
        panels.append(Table(str(year), ("Date", "Day", "The index is"), rows, empty, half=True))
    subtitle = "The weekdays on which the index is not calculated, and any other days on which it is."
    return Page(
        "Holidays", panels, subtitle, links=[Link.to("Download CSV", "site_holidays", index.code, format="csv")]
    )
