"""The published levels."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, ClassVar

from django.db.models import QuerySet
from django.http import HttpResponseBase
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from events import log
from events.api.signing import SignedHead
from events.signing.record import head_covering
from events.storage.statements import compiled
from events.toolkit.routes import FILE_RESPONSES, Item, ListQuery, Shape, decimal_text, described, position_field
from indices import published
from indices.api.catalogue import IndexRoute
from indices.models import Index, shown


class LevelShape(Shape):
    date = serializers.DateField()
    currency = serializers.CharField()
    level = decimal_text(allow_null=True, help_text="Null only under `since`, for a level that was withdrawn.")
    version = serializers.IntegerField(help_text="1, and one more for each restatement.")
    position = serializers.IntegerField(help_text="The event that published it. Poll with the highest as `since`.")
    back_tested = serializers.BooleanField()
    keywords: ClassVar = {"return": serializers.CharField}
    order = ("date", "currency", "return", "level", "version", "position", "back_tested")


class LatestLevelsPage(Shape):
    next = serializers.URLField(allow_null=True)
    previous = serializers.URLField(allow_null=True)
    results = LevelShape(many=True)
    signed_head = SignedHead(allow_null=True, help_text="The one that covers these levels' publication.")


class LatestQuery(ListQuery):
    currency = serializers.CharField(required=False)
    precision = serializers.ChoiceField(["published", "full"], required=False, help_text="2 or 14 decimals.")
    keywords: ClassVar = {"return": lambda: serializers.CharField(required=False)}


class LevelQuery(LatestQuery):
    as_known = serializers.CharField(required=False, help_text="A position or a timestamp: what was published by then.")
    since = position_field(
        required=False, help_text="Only levels published, restated or withdrawn after this position."
    )
    keywords: ClassVar = LatestQuery.keywords | {
        name: lambda: serializers.DateField(required=False) for name in ("from", "to")
    }


_STORED = ("date", "currency", "return_type", "level", "version", "position")


def _levels(index: Index, query: Item, rows: Sequence[Any]) -> list[Item]:
    launched, full = index.launch_date or dt.date.min, query.get("precision") == "full"
    return [
        {
            "date": day.isoformat(),
            "currency": currency,
            "return": return_type,
            "level": (level if full else shown(level)) if level else None,
            "version": version,
            "position": position,
            "back_tested": day < launched,
        }
        for day, currency, return_type, level, version, position in rows
    ]


def _filters(query: Item) -> Item:
    return {
        "currency": query.get("currency", "").upper() or None,
        "return_type": query.get("return", "").lower() or None,
    }


@compiled
def _on_day(code: str, day: dt.date, currency: str | None, return_type: str | None) -> QuerySet[Any, Any]:
    return published.levels(code, currency=currency, return_type=return_type, since=day, until=day).values_list(
        *_STORED
    )


class Levels(IndexRoute):
    @described("levels", [LevelShape], LevelQuery)
    def get(self, request: Request, code: str) -> HttpResponseBase:
        """Published levels by date, or with `since`, in the order that they were published."""
        index, query = self.index(code), self.checked(LevelQuery)
        as_known = log.position_at(query["as_known"]) if "as_known" in query else None
        period: Item = {"since": query.get("from"), "until": query.get("to"), "as_known": as_known}
        found = published.levels(code, **_filters(query), **period, with_withdrawn="since" in query)
        order = ["date", "currency", "return_type"]
        if "since" in query:
            found, order = found.filter(position__gt=query["since"]), ["position", *order]
        rows = found.values_list(*_STORED, named=True)
        return self.listing(LevelShape, query, rows, order, lambda page: _levels(index, query, page))


class LatestLevels(IndexRoute):
    @described("latest_levels", {(200, "application/json"): LatestLevelsPage} | FILE_RESPONSES, LatestQuery)
    def get(self, request: Request, code: str) -> HttpResponseBase:
        """The newest level of each series."""
        index, query = self.index(code), self.checked(LatestQuery)
        found = _on_day(code, index.published_through, *_filters(query).values()) if index.published_through else []
        levels = _levels(index, query, found)
        response = self.short_listing(LevelShape, query, levels)
        if isinstance(response, Response):  # a file has no place for it
            signed = head_covering(max(level["position"] for level in levels)) if levels else None
            response.data["signed_head"] = asdict(signed) if signed else None
        return response
