from typing import Any

from rest_framework import generics, serializers
from rest_framework.pagination import CursorPagination

from indices import published
from indices.catalogue import visible_to
from indices.models import Index, Level, shown


class Pages(CursorPagination):
    page_size, page_size_query_param, max_page_size = 1000, "page_size", 10_000

    def get_ordering(self, request: Any, queryset: Any, view: Any) -> tuple[str, ...]:
        return tuple(queryset.query.order_by or ["code"])


class IndexSerializer(serializers.ModelSerializer[Index]):
    class Meta:
        model = Index
        fields = ("code", "name", "kind")


class LevelSerializer(serializers.BaseSerializer[Level]):
    def to_representation(self, level: Level) -> dict[str, Any]:
        series = {"date": level.date, "currency": level.currency, "return": level.return_type}
        return series | {"level": shown(level.level), "version": level.version}


class Indices(generics.ListAPIView[Index]):
    serializer_class, pagination_class = IndexSerializer, Pages

    def get_queryset(self) -> Any:
        return visible_to(self.request.user)


class Levels(generics.ListAPIView[Level]):
    serializer_class, pagination_class = LevelSerializer, Pages

    def get_queryset(self) -> Any:
        return published.levels(
            generics.get_object_or_404(visible_to(self.request.user), code=self.kwargs["code"]).code
        )
