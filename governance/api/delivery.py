"""Files, documents and announcements."""

from django.http import HttpResponse, HttpResponseBase
from rest_framework import serializers
from rest_framework.request import Request

from events.schemas.access import CLIENT
from events.tables.grants import role_of
from events.toolkit.routes import Item, ListQuery, Route, Shape, described, position_field, text
from governance.announcements.embargo import released
from governance.clients import downloads, files
from governance.documents.downloads import factsheet_pdf
from governance.documents.factsheet import factsheet
from governance.documents.methodology import methodology
from governance.documents.statement import benchmark_statement
from governance.models import Announcement
from indices.api.catalogue import IndexRoute
from indices.catalogue import visible_to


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
    def _item(self, one: downloads.Offered) -> Item:
        url = self.request.build_absolute_uri(one.path.name)
        return files.described(one.path) | {"kind": one.kind, "date": one.date, "version": one.version, "url": url}

    @described("files", [FileShape], FileQuery)
    def get(self, request: Request, code: str) -> HttpResponseBase:
        """The newest first: each version of the last ten days' files, then holiday schedules and weekly digests."""
        index, query = self.index(code), self.checked(FileQuery)
        items = list(map(self._item, downloads.offered(index, query.get("date"))))
        return self.short_listing(FileShape, query, items)


class OneFile(IndexRoute):
    @described("file", {(200, "text/tab-separated-values"): str, (200, "application/json"): dict})
    def get(self, request: Request, code: str, name: str) -> HttpResponseBase:
        """One file, by the name that the list gives."""
        return downloads.download(self.index(code), name)


class Factsheet(IndexRoute):
    @described("factsheet", {(200, "text/html"): str})
    def get(self, request: Request, code: str) -> HttpResponseBase:
        """One page to print."""
        return HttpResponse(factsheet(self.index(code)).html())


class FactsheetPdf(IndexRoute):
    @described("factsheet_pdf", {(200, "application/pdf"): bytes})
    def get(self, request: Request, code: str) -> HttpResponseBase:
        """The factsheet as a PDF."""
        return factsheet_pdf(self.index(code))


class MethodologyQuery(Shape):
    version = serializers.CharField(required=False, help_text="From 1. Default: the one in force.")


class MethodologyDocument(IndexRoute):
    @described("methodology", {(200, "text/html"): str}, MethodologyQuery)
    def get(self, request: Request, code: str) -> HttpResponseBase:
        """The rules in plain sentences, with the versions that are announced or have been in force."""
        return HttpResponse(methodology(self.index(code), self.checked(MethodologyQuery).get("version")).html())


class BenchmarkStatement(IndexRoute):
    @described("benchmark_statement", {(200, "text/html"): str})
    def get(self, request: Request, code: str) -> HttpResponseBase:
        """What the index measures, with its data, discretion, controls and limitations."""
        return HttpResponse(benchmark_statement(self.index(code)).html())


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
        found = released() if is_client else Announcement.objects.exclude(status="cancelled")
        lookups = {
            lookup: query[name] for name, lookup in (("index", "index"), ("since", "released_by__gt")) if name in query
        }
        found = found.filter(index__in=visible_to(request.user).values("code"), **lookups)
        order = ["released_by" if is_client else "id"]
        return self.listing(AnnouncementShape, query, found, order, lambda page: list(map(_announcement, page)))
