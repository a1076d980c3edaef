"""Published days, taken apart. Nothing here looks ahead, so all of it is open to an entitled client."""

from collections.abc import Iterable
from dataclasses import asdict

from django.http import HttpResponseBase
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from calculations.engine.results import Constituent
from calculations.reports.day import CONSTITUENT_COLUMNS, PublishedDay, published_day
from calculations.reports.explanation import explain
from events.toolkit.routes import Item, ListQuery, Shape, decimal_text, described, text
from indices.api.catalogue import IndexRoute


def _positions() -> serializers.ListField:
    return serializers.ListField(child=serializers.IntegerField(), help_text="Positions in the log.")


class DayQuery(Shape):
    date = serializers.DateField(required=False, help_text="Default: the latest published day.")
    currency = serializers.CharField(required=False, help_text="Default: the index's first.")


class DayListQuery(DayQuery, ListQuery):
    pass


class ConstituentShape(Shape):
    date = serializers.DateField()
    security = text()
    name = text()
    price = decimal_text()
    currency = text(help_text="Of the price.")
    fx = decimal_text(help_text="Into the index currency.")
    index_shares = decimal_text()
    market_value = decimal_text()
    weight = decimal_text(help_text="A fraction.")
    roll_weight = decimal_text(allow_null=True, help_text="For futures contracts.")


def constituent_items(day: PublishedDay, members: Iterable[Constituent]) -> list[Item]:
    rows = (dict(zip(CONSTITUENT_COLUMNS, day.cells(member), strict=True)) for member in members)
    return [{"date": day.day, **row, "roll_weight": row["roll_weight"] or None} for row in rows]


class Constituents(IndexRoute):
    @described("constituents", [ConstituentShape], DayListQuery)
    def get(self, request: Request, code: str) -> HttpResponseBase:
        """The constituents at a close, by the facts that its level was published on."""
        index, query = self.index(code), self.checked(DayListQuery)
        day = published_day(index, query.get("date"))
        return self.short_listing(
            ConstituentShape, query, constituent_items(day, day.at_the_close(query.get("currency")).constituents)
        )


class ExplainedLevel(Shape):
    currency = text()
    return_type = text()
    level = decimal_text()
    previous = decimal_text(allow_null=True)
    version = serializers.IntegerField()
    event = serializers.IntegerField()


class ExplainedMember(Shape):
    security = text()
    name = text()
    price = decimal_text(allow_null=True)
    price_date = serializers.DateField(allow_null=True, help_text="Earlier than the day, if the price was carried.")
    currency = text(allow_null=True)
    fx = decimal_text(allow_null=True)
    weight = decimal_text(allow_null=True)
    from_price = decimal_text()
    from_currency = decimal_text()
    points = decimal_text()
    events = _positions()


class ExplainedChange(Shape):
    cause = text()
    description = text()
    before = decimal_text(allow_null=True)
    after = decimal_text(allow_null=True, help_text="Null if the divisor stays.")
    events = _positions()


class ExplainedTerm(Shape):
    name = text()
    value = text()
    events = _positions()


class ExplanationShape(Shape):
    index = text()
    date = serializers.DateField()
    previous_date = serializers.DateField(allow_null=True)
    currency = text()
    explains = text(help_text="The return type whose move the members add up to.")
    divisor = decimal_text(allow_null=True)
    move = decimal_text()
    levels = ExplainedLevel(many=True)
    members = ExplainedMember(many=True)
    changes = ExplainedChange(many=True)
    terms = ExplainedTerm(many=True)
    notes = serializers.ListField(child=text())
    replayed_to = serializers.IntegerField()
    methodology_event = serializers.IntegerField()


class Explain(IndexRoute):
    @described("explain", ExplanationShape, DayQuery)
    def get(self, request: Request, code: str) -> Response:
        """Why a level is what it is."""
        index, query = self.index(code), self.checked(DayQuery)
        return Response(asdict(explain(published_day(index, query.get("date")), query.get("currency"))))
