"""The catalogue and the published levels."""

import datetime as dt
from collections.abc import Sequence
from typing import Any, ClassVar

from django.db.models import QuerySet
from django.http import HttpResponseBase
from django.urls import path
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from events import log
from events.api.base import Item, ListQuery, Route, Shape, decimal_text, described, position_field
from events.errors import NotFound
from events.storage.statements import compiled
from indices import published
from indices.catalogue import rules_in_force, versions_by_code, versions_of, visible_index, visible_to
from indices.methodology.common import Methodology
from indices.models import Index, shown


class IndexRoute(Route):
    def index(self, code: str) -> Index:
        """An index outside the entitlement gets the very answer that a misspelt one does."""
        if index := visible_index(self.request.user, code):
            return index
        raise NotFound("There is no such index.")


class IndexSummary(Shape):
    code = serializers.CharField()
    name = serializers.CharField()
    kind = serializers.CharField()
    currencies = serializers.ListField(child=serializers.CharField())
    returns = serializers.ListField(child=serializers.CharField())
    base_date = serializers.DateField()
    launch_date = serializers.DateField(allow_null=True)
    published_through = serializers.DateField(allow_null=True)
    tickers = serializers.DictField(child=serializers.DictField(child=serializers.CharField()), help_text="By series.")


class IndexDetail(IndexSummary):
    methodology = serializers.JSONField(help_text="The rules in force on the latest published day.")


class LevelShape(Shape):
    date = serializers.DateField()
    currency = serializers.CharField()
    level = decimal_text(allow_null=True, help_text="Null only under `since`, for a level that was withdrawn.")
    version = serializers.IntegerField(help_text="1, and one more for each restatement.")
    position = serializers.IntegerField(help_text="The event that published it. Poll with the highest as `since`.")
    back_tested = serializers.BooleanField()
    keywords: ClassVar = {"return": serializers.CharField}
    order = ("date", "currency", "return", "level", "version", "position", "back_tested")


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


def _summary(index: Index, rules: Methodology) -> Item:
    copied = {name: getattr(rules, name) for name in ("code", "name", "kind", "currencies", "returns")}
    dates = {
        "base_date": rules.base.date,
        "launch_date": rules.launch_date,
        "published_through": index.published_through,
    }
    return copied | dates | {"tickers": rules.tickers}


class Indices(Route):
    @described("indices", [IndexSummary], ListQuery)
    def get(self, request: Request) -> HttpResponseBase:
        """The indices that you are entitled to."""

        def items(indices: Sequence[Index]) -> list[Item]:
            versions = versions_by_code([index.code for index in indices])
            return [_summary(index, rules_in_force(index, versions[index.code])) for index in indices]

        return self.listing(IndexSummary, self.checked(ListQuery), visible_to(request.user), ["code"], items)


class OneIndex(IndexRoute):
    @described("index", IndexDetail)
    def get(self, request: Request, code: str) -> Response:
        index = self.index(code)
        rules = rules_in_force(index, versions := versions_of(code))
        return Response(
            _summary(index, rules) | {"methodology": versions.record_on(rules.effective or rules.start).rules}
        )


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
    @described("latest_levels", [LevelShape], LatestQuery)
    def get(self, request: Request, code: str) -> HttpResponseBase:
        """The newest level of each series."""
        index, query = self.index(code), self.checked(LatestQuery)
        found = _on_day(code, index.published_through, *_filters(query).values()) if index.published_through else []
        return self.short_listing(LevelShape, query, _levels(index, query, found))


urlpatterns = [
    path("indices/", Indices.as_view()),
    path("indices/<str:code>/", OneIndex.as_view()),
    path("indices/<str:code>/levels/", Levels.as_view()),
    path("indices/<str:code>/levels/latest/", LatestLevels.as_view()),
]
