"""The history of an index's divisors."""

from django.http import HttpResponseBase
from rest_framework import serializers
from rest_framework.request import Request

from calculations.models import DivisorChange
from calculations.reports.explanation import divisor_text
from events.toolkit.routes import Item, PeriodQuery, Shape, decimal_text, described, text
from indices.api.catalogue import IndexRoute


class DivisorShape(Shape):
    date = serializers.DateField(help_text="It applies from this day's open.")
    currency = text()
    previous = decimal_text(allow_null=True)
    divisor = decimal_text()
    cause = text()
    security = text(allow_null=True)
    description = text()


class DivisorQuery(PeriodQuery):
    currency = serializers.CharField(required=False)


def _divisor(change: DivisorChange) -> Item:
    divisors = {
        "previous": None if change.cause == "base" else divisor_text(change.before),
        "divisor": divisor_text(change.after),
    }
    return {
        "date": change.date,
        "currency": change.currency,
        **divisors,
        "cause": change.cause,
        "security": change.security or None,
        "description": change.description,
    }


class Divisors(IndexRoute):
    @described("divisors", [DivisorShape], DivisorQuery)
    def get(self, request: Request, code: str) -> HttpResponseBase:
        """Each change of the divisor with its cause, by the corrected facts."""
        index, query = self.index(code), self.checked(DivisorQuery)
        lookups = {
            lookup: query[name]
            for name, lookup in (("from", "date__gte"), ("to", "date__lte"), ("currency", "currency"))
            if name in query
        }
        found = DivisorChange.objects.filter(index=index.code, **lookups)
        return self.listing(DivisorShape, query, found, ["date", "step"], lambda page: list(map(_divisor, page)))
