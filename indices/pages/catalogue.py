from decimal import Decimal
from typing import Any

from django.contrib import admin
from django.contrib.admin.utils import unquote
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from unfold.admin import ModelAdmin

from events.schemas.access import STAFF
from events.tables.grants import role_of
from events.toolkit.filters import cell
from events.toolkit.panels import Figure
from indices.models import Index
from indices.published import headline_levels


@admin.register(Index)
class IndexAdmin(ModelAdmin):  # type: ignore[misc]
    """A list only: the catalogue is derived from the log."""

    list_display = ("code", "name", "kind", "through", "series", "level", "change")
    list_filter = ("kind",)
    search_fields = ("code", "name")
    list_per_page = 50

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return role_of(request.user) in STAFF

    def has_module_permission(self, request: HttpRequest) -> bool:
        return self.has_view_permission(request)

    def has_add_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    has_change_permission = has_delete_permission = has_add_permission

    def get_changelist_instance(self, request: HttpRequest) -> Any:
        listing = super().get_changelist_instance(request)
        shown: QuerySet[Index] = listing.result_list
        headlines = headline_levels(list(shown))
        for index in shown:
            vars(index)["headline"] = headlines.get(index.code)
        return listing

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> HttpResponse:
        return redirect("index", unquote(object_id))

    @admin.display(description="Published through", ordering="published_through")
    def through(self, index: Index) -> str:
        return cell(index.published_through)

    def series(self, index: Any) -> str:
        return str(index.headline.series) if index.headline else ""

    def level(self, index: Any) -> str:
        return cell(Figure(f"{Decimal(index.headline.published):,}")) if index.headline else ""

    @admin.display(description="On the day")
    def change(self, index: Any) -> str:
        return cell(Figure(index.headline.change, signed=True)) if index.headline else ""
