"""Listing and finding an index's client files, for the API and the client site."""

import datetime as dt
import re
from pathlib import Path
from typing import NamedTuple

from django.http import HttpResponse
from django.utils.http import content_disposition_header

from events.errors import Conflict, NotFound
from governance.clients import files
from indices.models import Index
from indices.published import published_day

RECENT_DAYS = 10


class Offered(NamedTuple):
    path: Path
    kind: str
    date: dt.date | None = None
    version: int | None = None


def _of_day(code: str, day: dt.date) -> list[Offered]:
    return [
        Offered(path, kind, day, int(version.name[1:]))
        for version in reversed(files.versions_of_day(code, day))
        for path in sorted(version.iterdir())
        for ending, kind in files.KINDS.items()
        if path.name.endswith(ending)
    ]


def offered(index: Index, date: dt.date | None) -> list[Offered]:
    """One day's files, made if need be; or the recent days', then holiday schedules and weekly digests."""
    if date:
        try:
            files.write_day(index, published_day(index, date))
        except OSError as error:
            raise Conflict("The files cannot be written at the moment. Try again later.") from error
        return _of_day(index.code, date)
    found = [one for day in files.days_on_disk(index.code)[::-1][:RECENT_DAYS] for one in _of_day(index.code, day)]
    for pattern, kind in (("*_holidays_*.tsv", "holidays"), ("*_actions_*.tsv", "weekly_actions")):
        newest = sorted((files.root() / index.code).glob(pattern), reverse=True)[:RECENT_DAYS]
        found += [Offered(path, kind) for path in newest]
    return found


def download(index: Index, name: str) -> HttpResponse:
    folder = files.root() / index.code
    if daily := re.fullmatch(rf"{re.escape(index.code)}_(\d{{4}})(\d\d)(\d\d)_(v\d{{1,9}})[\w.]{{1,20}}", name):
        folder = folder / "-".join(daily.groups()[:3]) / daily[4]
    if not re.fullmatch(r"\w[\w.-]{0,99}", name) or not (folder / name).is_file():
        raise NotFound("There is no such file.")
    kind = "application/json" if name.endswith(".json") else "text/tab-separated-values; charset=utf-8"
    headers = {"Content-Disposition": content_disposition_header(True, name) or ""}
    return HttpResponse((folder / name).read_bytes(), content_type=kind, headers=headers)
