"""The catalogue, and the base of every route about one index."""

from collections.abc import Sequence

from django.http import HttpResponseBase
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from events.errors import NotFound
from events.toolkit.routes import Item, ListQuery, Route, Shape, described
from indices.catalogue import rules_in_force, versions_by_code, versions_of, visible_index, visible_to
from indices.methodology.common import Methodology
from indices.models import Index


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


def _summary(index: Index, rules: Methodology) -> Item:
    copied = {name: getattr(rules, name) for name in ("code", "name", "kind", "currencies", "returns")}
    dates = {
        "base_date": rules.base.date,
        "launch_date": index.launch_date,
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
        stated = dict(versions.record_on(rules.effective or rules.start).rules)
        stated.pop("launch_date", None)  # only the first version's counts
        if index.launch_date:
            stated["launch_date"] = str(index.launch_date)
        return Response(_summary(index, rules) | {"methodology": stated})
