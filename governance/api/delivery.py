"""Files, factsheets and announcements."""

import datetime as dt
import re
from pathlib import Path

from django.db.models import Q
from django.http import HttpResponse, HttpResponseBase
from django.utils.http import content_disposition_header
from rest_framework import serializers
from rest_framework.request import Request

from events.errors import Conflict, NotFound
from events.schemas.access import CLIENT
from events.tables.grants import role_of
from events.toolkit.routes import Item, ListQuery, Route, Shape, described, position_field, text
from governance.clients import files
from governance.clients.factsheet import factsheet
from governance.models import Announcement
from indices.api.catalogue import IndexRoute
from indices.catalogue import visible_to
from indices.published import published_day

RECENT_DAYS = 10


class FileShape(Shape):
    name = text()
    kind = serializers.ChoiceField([*files.KINDS.values(), "holidays", "weekly_actions"])
    date = serializers.DateField(allow_null=True)
    version = serializers.IntegerField(allow_null=True, help_text="Use a day's highest.")
    bytes = serializers.IntegerField()
    sha256 = text()
    url = serializers.URLField()


class FileQuery(ListQuery):
    date = serializers.DateField(required=False, help_text="Makes that day's files if need be. Default: recent days.")


class Files(IndexRoute):
    def _item(self, path: Path, kind: str, day: dt.date | None = None) -> Item:
        version = int(path.parent.name[1:]) if day else None
        return files.described(path) | {
            "kind": kind,
            "date": day,
            "version": version,
            "url": self.request.build_absolute_uri(path.name),
        }

    @described("files", [FileShape], FileQuery)
    def get(self, request: Request, code: str) -> HttpResponseBase:
        """The newest first: each version of the last ten days' files, then holiday schedules and weekly digests."""
        index, query = self.index(code), self.checked(FileQuery)
        if "date" in query:
            try:
                files.write_day(index, published_day(index, query["date"]))
            except OSError as error:
                raise Conflict("The files cannot be written at the moment. Try again later.") from error
        items = [
            self._item(path, next(kind for ending, kind in files.KINDS.items() if path.name.endswith(ending)), day)
            for day in ([query["date"]] if "date" in query else files.days_on_disk(code)[::-1][:RECENT_DAYS])
            for version in reversed(files.versions_of_day(code, day))
            for path in sorted(version.iterdir())
        ]
        if "date" not in query:
            for pattern, kind in (("*_holidays_*.tsv", "holidays"), ("*_actions_*.tsv", "weekly_actions")):
                items += [
                    self._item(path, kind) for path in sorted((files.root() / code).glob(pattern))[::-1][:RECENT_DAYS]
                ]
        return self.short_listing(FileShape, query, items)


class OneFile(IndexRoute):
    @described("file", {(200, "text/tab-separated-values"): str, (200, "application/json"): dict})
    def get(self, request: Request, code: str, name: str) -> HttpResponseBase:
        """One file, by the name that the list gives."""
        folder = files.root() / self.index(code).code
        if daily := re.fullmatch(rf"{re.escape(code)}_(\d{{4}})(\d\d)(\d\d)_(v\d{{1,9}})[\w.]{{1,20}}", name):
            folder = folder / "-".join(daily.groups()[:3]) / daily[4]
        if not re.fullmatch(r"\w[\w.-]{0,99}", name) or not (folder / name).is_file():
            raise NotFound("There is no such file.")
        kind = "application/json" if name.endswith(".json") else "text/tab-separated-values; charset=utf-8"
        headers = {"Content-Disposition": content_disposition_header(True, name) or ""}
        return HttpResponse((folder / name).read_bytes(), content_type=kind, headers=headers)


class Factsheet(IndexRoute):
    @described("factsheet", {(200, "text/html"): str})
    def get(self, request: Request, code: str) -> HttpResponseBase:
        """One page to print."""
        return HttpResponse(factsheet(self.index(code)))


class AnnouncementShape(Shape):
    id = serializers.IntegerField()
    index = text()
    kind = text()
    title = text()
    text = text()
    effective = serializers.DateField(allow_null=True)
    status = serializers.ChoiceField(["embargoed", "released"])
    release_at = serializers.DateTimeField()
    position = serializers.IntegerField(allow_null=True, help_text="Of its release. Poll with the highest as `since`.")


class AnnouncementQuery(ListQuery):
    index = serializers.CharField(required=False)
    since = position_field(required=False, help_text="Only those released after this position.")


def _announcement(one: Announcement) -> Item:
    names = ("id", "index", "kind", "title", "text", "effective", "status", "release_at")
    return {name: getattr(one, name) for name in names} | {"position": one.released_by}


class Announcements(Route):
    @described("announcements", [AnnouncementShape], AnnouncementQuery)
    def get(self, request: Request) -> HttpResponseBase:
        """Clients get the released announcements of their indices, in the order released. Staff also get drafts."""
        query, is_client = self.checked(AnnouncementQuery), role_of(request.user) == CLIENT
        found = Announcement.objects.filter(Q(status="released") if is_client else ~Q(status="cancelled"))
        lookups = {
            lookup: query[name] for name, lookup in (("index", "index"), ("since", "released_by__gt")) if name in query
        }
        found = found.filter(index__in=visible_to(request.user).values("code"), **lookups)
        order = ["released_by" if is_client else "id"]
        return self.listing(AnnouncementShape, query, found, order, lambda page: list(map(_announcement, page)))
