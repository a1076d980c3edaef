"""What is sent out about an index: its files and its announcements."""

import datetime as dt
from collections.abc import Sequence
from itertools import groupby

from django.http import HttpRequest, HttpResponseBase

from events.models import Event
from events.toolkit.forms import DateField, LedgerForm
from events.toolkit.pages import day_from, paged
from events.toolkit.panels import Button, Form, Link, Page, Table, Text
from governance.announcements.embargo import released
from governance.clients import downloads
from governance.models import Announcement
from governance.pages.site.frame import NOT_PUBLISHED, index_page
from indices.models import Index

_NAMES = {"next_open": "Next open", "pro_forma": "Pro-forma", "look_through": "Look-through"}


class FilesForm(LedgerForm):
    date = DateField(label="Another day", required=False)


@index_page()
def files_page(request: HttpRequest, index: Index) -> Page:
    if index.published_through is None:
        return Page("Files", [NOT_PUBLISHED])
    date, daily, periodic = day_from(request.GET.get("date")), [], []
    for (day, version), own in groupby(downloads.offered(index, date), lambda one: (one.date, one.version)):
        links = []
        for one in own:
            name = _NAMES.get(one.kind, one.kind.replace("_", " ").capitalize())
            if day:
                links.append(Link.to(name, "site_file", index.code, one.path.name))
            else:
                periodic.append((name, Link.to(one.path.name, "site_file", index.code, one.path.name)))
        if day:
            daily.append((day, str(version), links))
    panels = [
        Form("", FilesForm(initial={"date": date}), [Button("Show", name="")], method="get"),
        Table("Daily files", ("Date", "Version", "Files"), daily, note="Use a day's highest version."),
        Table("Holiday schedules and weekly digests", ("Kind", "File"), periodic) if periodic else None,
    ]
    return Page("Files", panels)


@index_page()
def one_file(request: HttpRequest, index: Index, name: str) -> HttpResponseBase:
    return downloads.download(index, name)


def release_times(announcements: Sequence[Announcement]) -> dict[int, dt.datetime]:
    """From the log: one may go out after the time that was planned for it, or with an earlier one that reveals it."""
    releases = Event.objects.filter(position__in=[one.released_by for one in announcements])
    times = dict(releases.values_list("position", "recorded_at"))
    return {one.id: times[one.released_by] for one in announcements if one.released_by}


@index_page(public=True)
def announcements_page(request: HttpRequest, index: Index) -> Page:
    found, links = paged(request, released().filter(index=index.code).order_by("-released_by"), 20)
    times, panels = release_times(found), []
    for one in found:
        effective = f" Effective {one.effective}." if one.effective else ""
        panels.append(Text(one.title, one.text, note=f"Released {times[one.id]:%Y-%m-%d %H:%M} UTC.{effective}"))
    return Page("Announcements", panels or [Text("", "There is no announcement.")], links=links)
