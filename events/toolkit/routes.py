"""What every route shares: checked parameters, stable pages, CSV and xlsx, and its entry in the schema."""

import base64
import json
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cache
from typing import Any, ClassVar, TypeVar

from django.core.exceptions import ValidationError as BadLookup
from django.db.models import Q, QuerySet
from django.http import HttpResponse, HttpResponseBase, StreamingHttpResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, inline_serializer
from rest_framework import serializers
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param
from rest_framework.views import APIView

from events.errors import NotFound, Refusal
from events.schemas.access import ROLES
from events.schemas.chain import canonical
from events.storage.bulk import chunks
from events.toolkit.exports import csv_lines
from events.toolkit.route_errors import Error
from events.toolkit.workbooks import XLSX, xlsx_download

Item = dict[str, Any]
F = TypeVar("F", bound=Callable[..., Any])
LARGEST_ID = 2**62
FILE_FORMATS = ("csv", "xlsx")  # each gives a whole list
FILE_RESPONSES: dict[Any, Any] = {(200, "text/csv"): str, (200, XLSX): OpenApiTypes.BINARY}


class DecimalText(serializers.RegexField):
    pass


class Shape(serializers.Serializer[Any]):
    """Describes a request or a response. Fields whose names are Python's own are declared in `keywords`."""

    keywords: ClassVar[dict[str, Callable[[], Any]]] = {}
    order: ClassVar[tuple[str, ...]] = ()  # of CSV columns, if not that of the fields
    figures: ClassVar[tuple[str, ...]] = ()  # text fields that a workbook has as dates or numbers

    def get_fields(self) -> dict[str, Any]:
        return super().get_fields() | {name: make() for name, make in self.keywords.items()}


class ListQuery(Shape):
    page_size = serializers.IntegerField(min_value=1, max_value=10_000, required=False, help_text="Default: 1000.")
    cursor = serializers.CharField(required=False, help_text="From `next` or `previous`.")
    format = serializers.ChoiceField(["json", *FILE_FORMATS], required=False, help_text="A file has the whole list.")


def decimal_text(**options: Any) -> serializers.RegexField:
    return DecimalText(r"^-?[0-9]+(\.[0-9]+)?$", **options)


def position_field(**options: Any) -> serializers.IntegerField:
    return serializers.IntegerField(min_value=0, max_value=LARGEST_ID, **options)


@cache
def _page_of(shape: type[Shape]) -> Any:
    links: Item = {name: serializers.URLField(allow_null=True) for name in ("next", "previous")}
    return inline_serializer(f"{shape.__name__}Page", links | {"results": shape(many=True)})


def described(name: str, gives: Any, query: type[Shape] | None = None, **more: Any) -> Callable[[F], F]:
    """A route's entry in the schema. `gives` is a shape, a list of one, or responses by status."""
    if isinstance(gives, list):
        gives = {(200, "application/json"): _page_of(gives[0])} | FILE_RESPONSES
    responses = (gives if isinstance(gives, dict) else {200: gives}) | {304: None}
    responses |= dict.fromkeys((400, 401, 403, 404, 409, 413, 415, 429, 503), Error)
    return extend_schema(operation_id=name, parameters=[query] if query else [], responses=responses, **more)


class FormatByQuery(DefaultContentNegotiation):
    def select_renderer(self, request: Request, renderers: Iterable[Any], format_suffix: str | None = None) -> Any:
        """Lists look at `format` themselves, and everything else is JSON whatever was asked for."""
        renderer = next(iter(renderers))
        return renderer, renderer.media_type


def _beyond(order: Sequence[str], key: Sequence[Any], lookup: str) -> Q:
    beyond = Q(**{f"{order[-1]}__{lookup}": key[-1]})
    for name, value in reversed(list(zip(order[:-1], key[:-1], strict=True))):
        beyond = Q(**{f"{name}__{lookup}": value}) | Q(beyond, **{name: value})
    return beyond & Q(**{f"{order[0]}__{lookup}e": key[0]})


class Route(APIView):
    roles: Sequence[str] = ROLES
    content_negotiation_class = FormatByQuery
    streams = False  # its CSV is too long to hold in memory, and so has no ETag

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        if "\0" in request.path or any(isinstance(part, int) and part > LARGEST_ID for part in kwargs.values()):
            raise NotFound("There is no such thing.")

    def finalize_response(self, request: Request, response: Any, *args: Any, **kwargs: Any) -> Any:
        response = super().finalize_response(request, response, *args, **kwargs)
        response["Cache-Control"], response["Vary"] = "private, no-cache", "Authorization"
        return response

    def checked(self, shape: type[Shape], data: Any = None) -> Item:
        given = self.request.query_params.dict() if data is None else data
        if data is None and not given:  # no query parameter is required
            return {}
        checker = shape(data=given)
        checker.is_valid(raise_exception=True)
        return dict(checker.validated_data)

    def table(
        self, format: str, columns: Sequence[str], rows: Iterable[Sequence[Any]], figures: Collection[str]
    ) -> HttpResponseBase:
        if format == "csv":
            kind = StreamingHttpResponse if self.streams else HttpResponse
            return kind(csv_lines(columns, rows), content_type="text/csv; charset=utf-8")
        name = "_".join(re.findall(r"[A-Za-z0-9.-]+", self.request.path)[-2:]).removeprefix("v1_")  # G100_levels
        return xlsx_download(f"{name}.xlsx", columns, rows, figures)

    def _file(self, format: str, shape: type[Shape], items: Iterable[Item]) -> HttpResponseBase:
        fields = shape().fields
        columns = list(shape.order or fields)
        as_json = (dict, list, bool) if format == "csv" else (dict, list)
        rows = ([canonical(v) if isinstance(v := item.get(c), as_json) else v for c in columns] for item in items)
        typed = (DecimalText, serializers.IntegerField, serializers.DateField)
        figures = [name for name in columns if isinstance(fields[name], typed) or name in shape.figures]
        return self.table(format, columns, rows, figures)

    def _link(self, direction: str, key: Sequence[Any]) -> str:
        cursor = base64.urlsafe_b64encode(json.dumps([direction, *map(str, key)]).encode()).decode().rstrip("=")
        return replace_query_param(self.request.build_absolute_uri(), "cursor", cursor)

    def _cursor(self, query: Item, width: int) -> tuple[str, list[str] | None]:
        if "cursor" not in query:
            return "gt", None
        try:
            direction, *key = json.loads(base64.urlsafe_b64decode(query["cursor"] + "==="))
            if direction in {"gt", "lt"} and len(key) == width and all(part.isprintable() for part in key):
                return direction, key
        except (ValueError, TypeError, AttributeError):
            pass
        raise NotFound("There is no such page: follow `next` or `previous`.")

    def listing(
        self,
        shape: type[Shape],
        query: Item,
        found: QuerySet[Any, Any],
        order: Sequence[str],
        items: Callable[[list[Any]], list[Item]],
    ) -> HttpResponseBase:
        """Paged by the values of `order`, so that rows added meanwhile shift nothing."""
        if query.get("format") in FILE_FORMATS:
            pages = chunks(found.order_by(*order).iterator(2000), 10_000)
            return self._file(query["format"], shape, (item for page in pages for item in items(page)))
        size, (direction, key) = query.get("page_size", 1000), self._cursor(query, len(order))
        try:
            found = found.filter(_beyond(order, key, direction)) if key else found
            rows = list(found.order_by(*(name if direction == "gt" else f"-{name}" for name in order))[: size + 1])
        except (BadLookup, ValueError, OverflowError):
            raise NotFound("There is no such page: follow `next` or `previous`.") from None
        more, rows = len(rows) > size, rows[:size][:: 1 if direction == "gt" else -1]
        has_next, has_previous = (more, bool(key)) if direction == "gt" else (True, more)
        return Response(
            {
                "next": self._link("gt", [getattr(rows[-1], name) for name in order]) if rows and has_next else None,
                "previous": self._link("lt", [getattr(rows[0], name) for name in order])
                if rows and has_previous
                else None,
                "results": items(rows),
            }
        )

    def short_listing(self, shape: type[Shape], query: Item, items: Sequence[Item]) -> HttpResponseBase:
        """For lists that are worked out whole, such as one day's constituents."""
        if query.get("format") in FILE_FORMATS:
            return self._file(query["format"], shape, items)
        size, key = query.get("page_size", 1000), self._cursor(query, 1)[1]
        if key and not (key[0].isascii() and key[0].isdecimal() and len(key[0]) < 10):
            raise Refusal("cursor: follow `next` or `previous`.")
        first = int(key[0]) if key else 0
        return Response(
            {
                "next": self._link("gt", [first + size]) if first + size < len(items) else None,
                "previous": self._link("gt", [max(first - size, 0)]) if first else None,
                "results": items[first : first + size],
            }
        )


def text(**options: Any) -> serializers.CharField:
    return serializers.CharField(allow_blank=True, **options)


class PeriodQuery(ListQuery):
    keywords: ClassVar = {name: lambda: serializers.DateField(required=False) for name in ("from", "to")}
