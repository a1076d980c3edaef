"""The security master, and the recorded facts."""

import datetime as dt
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import dropwhile, islice
from typing import Any, get_args, get_type_hints

from django.http import HttpResponseBase
from drf_spectacular.utils import inline_serializer
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from events import log
from events.errors import NotAllowed, NotFound, Refusal
from events.models import Fact, Instrument
from events.schemas.access import OPERATIONS, STAFF
from events.schemas.market import Security
from events.schemas.payloads import adapter
from events.schemas.prices import Close
from events.schemas.rows import Row
from events.tables import facts, instruments, listing
from events.tables.grants import role_of
from events.toolkit.routes import (
    FILE_FORMATS,
    FILE_RESPONSES,
    Item,
    ListQuery,
    PeriodQuery,
    Route,
    Shape,
    described,
    text,
)

# A review is recorded when it is weighed, before it is announced. The committee's other facts are approved decisions.
CONFIDENTIAL = {"reviews"}


def _cells(**options: Any) -> serializers.DictField:
    return serializers.DictField(child=text(allow_null=True), **options)


class SecurityShape(Shape):
    security = text(help_text="Its permanent id.")
    name = text()
    ticker = text(allow_null=True)
    isin = text(allow_null=True)
    exchange = text()
    currency = text()
    country = text(allow_null=True)
    type = text(allow_null=True)


class WholeSecurity(SecurityShape):
    history = serializers.ListField(child=_cells(), help_text="Its rows of `facts/securities/`, oldest first.")


class SecurityQuery(ListQuery):
    search = serializers.CharField(required=False, help_text="Part of its id, ticker, ISIN or name, in any case.")
    exchange = serializers.CharField(required=False)
    currency = serializers.CharField(required=False)
    country = serializers.CharField(required=False)
    type = serializers.CharField(required=False)


class FactQuery(PeriodQuery):
    security = serializers.CharField(required=False, help_text="A permanent id.")
    as_known = serializers.CharField(required=False, help_text="A log position, a timestamp, or the end of a date.")


_LINKS: Item = {name: serializers.URLField(allow_null=True) for name in ("next", "previous")}
_FACT_PAGE = inline_serializer("FactPage", _LINKS | {"results": serializers.ListField(child=_cells())})


def _item(columns: Iterable[str], cells: Iterable[str]) -> Item:
    return {column: cell or None for column, cell in zip(columns, cells, strict=True)}


def _figures(row_type: type[Row], columns: Sequence[str]) -> list[str]:
    """The columns of dates and numbers. An attribute's column has no declared type, and may hold either."""
    hints = get_type_hints(row_type)
    types = {name: {hint, *get_args(hint)} for name, hint in hints.items()}
    return [name for name in columns if name not in types or types[name] & {Decimal, int, dt.date}]


def _security(one: Instrument) -> Item:
    return {column: getattr(one, column) or None for column in instruments.COLUMNS}


class Securities(Route):
    roles = STAFF

    @described("securities", [SecurityShape], SecurityQuery)
    def get(self, request: Request) -> HttpResponseBase:
        """Each security as of its latest row, by id."""
        query = self.checked(SecurityQuery)
        found = instruments.matching(query["search"]) if "search" in query else Instrument.objects.all()
        found = found.filter(**{name: query[name] for name in instruments.COLUMNS if name in query})
        return self.listing(SecurityShape, query, found, ["security"], lambda page: list(map(_security, page)))


class OneSecurity(Route):
    roles = STAFF

    @described("security", WholeSecurity)
    def get(self, request: Request, id: str) -> Response:
        """One security by its permanent id, with every name that it has had."""
        history = [_item(row.columns(), row.cells()) for row in facts.recorded(Security, subject=id)]
        return Response(_security(instruments.instrument(id)) | {"history": history})


class Facts(Route):
    roles, streams = STAFF, True

    @described("facts", {(200, "application/json"): _FACT_PAGE} | FILE_RESPONSES, FactQuery)
    def get(self, request: Request, kind: str) -> HttpResponseBase:
        """The facts of one kind, such as `prices` or `actions`, in date order and with corrections applied."""
        row_type, query = self._row_type(kind), self.checked(FactQuery)
        position = log.position_at(query["as_known"]) if "as_known" in query else None
        wanted = query.get("security"), query.get("from"), query.get("to"), position
        if query.get("format") in FILE_FORMATS:
            columns, rows = listing.tidy_table(kind, *wanted)
            return self.table(query["format"], columns, rows, _figures(row_type, columns))
        if row_type is Close:
            return self._closes(query, *wanted)

        def items(page: list[Fact]) -> list[Item]:
            return [_item(row_type.columns(), adapter(row_type).validate_json(fact.value).cells()) for fact in page]

        return self.listing(Shape, query, listing.stored_facts(row_type, *wanted), ["day", "id"], items)

    def _row_type(self, kind: str) -> type[Row]:
        if kind in CONFIDENTIAL and role_of(self.request.user) == OPERATIONS:
            raise NotAllowed("Reviews are the committee's. An announced one is in indices/{code}/pro-forma/.")
        try:
            return listing.kind_named(kind)
        except Refusal as refusal:
            raise NotFound(str(refusal)) from None

    def _closes(
        self, query: Item, security: str | None, since: dt.date | None, until: dt.date | None, as_known: int | None
    ) -> Response:
        """Paged by date and security, as `listing` would if closes were rows of a table."""
        size, (direction, key) = query.get("page_size", 1000), self._cursor(query, 2)
        backwards = direction == "lt"
        if key:
            try:
                day = dt.date.fromisoformat(key[0])
            except ValueError:
                raise NotFound("There is no such page: follow `next` or `previous`.") from None
            since, until = (since, min(day, until or day)) if backwards else (max(day, since or day), until)

        def is_seen(row: Sequence[str]) -> bool:
            return key is not None and (list(row[:2]) >= key if backwards else list(row[:2]) <= key)

        rows = list(
            islice(dropwhile(is_seen, listing.close_rows(security, since, until, as_known, backwards)), size + 1)
        )
        more, rows = len(rows) > size, rows[:size][:: -1 if backwards else 1]
        has_next, has_previous = (True, more) if backwards else (more, bool(key))
        return Response(
            {
                "next": self._link("gt", rows[-1][:2]) if rows and has_next else None,
                "previous": self._link("lt", rows[0][:2]) if rows and has_previous else None,
                "results": [_item(Close.columns(), row) for row in rows],
            }
        )
