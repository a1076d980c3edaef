from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from django import forms
from django.contrib import admin

from events.toolkit.forms import LedgerForm, choices
from events.toolkit.lists import List
from events.toolkit.panels import Figure, Link
from indices.methodology.versions import KINDS
from indices.models import Index
from indices.published import headline_levels


class IndexFilters(LedgerForm):
    kind__exact = forms.ChoiceField(label="Kind", choices=choices(KINDS, "any"), required=False)


class IndexList(List):
    over, title, filters = Index, "Indices", IndexFilters
    empty = "There is no index yet. The committee launches one from Design an index."
    list_display = ("index", "name", "kind", "published_through", "series", "level", "change")
    search_fields = ("code", "name")
    search_help_text = "Code or name"

    def prepare(self, objects: Sequence[Index]) -> None:
        self.headlines = headline_levels(objects)

    @admin.display(description="Code", ordering="code")
    def index(self, index: Index) -> Link:
        return Link.to(index.code, "index", index.code)

    def series(self, index: Index) -> Any:
        return (headline := self.headlines.get(index.code)) and str(headline.series)

    def level(self, index: Index) -> Any:
        return (headline := self.headlines.get(index.code)) and Figure(f"{Decimal(headline.published):,}")

    @admin.display(description="On the day")
    def change(self, index: Index) -> Any:
        return (headline := self.headlines.get(index.code)) and Figure(headline.change, signed=True)
