"""The site's lists. Each is a read-only ModelAdmin over a derived table: searched, filtered, sorted, paged, or CSV."""

from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from functools import cached_property
from typing import Any, ClassVar

from django import forms
from django.contrib import admin
from django.contrib.admin.options import IncorrectLookupParameters
from django.contrib.admin.templatetags.admin_list import result_headers
from django.contrib.admin.utils import label_for_field, lookup_field
from django.contrib.admin.views.main import ORDER_VAR, PAGE_VAR, SEARCH_VAR, ChangeList
from django.core.paginator import Paginator
from django.db.models import Model, QuerySet
from django.http import HttpRequest, HttpResponseBase, QueryDict
from django.utils.text import capfirst, slugify

from events.errors import NotFound
from events.schemas.access import STAFF
from events.storage.bulk import chunks
from events.toolkit.forms import LedgerForm
from events.toolkit.pages import csv_download, page, roles_of
from events.toolkit.panels import Head, Link, Listing, Page, Table, plain_text

COUNTED = 10_000  # rows beyond the page that is shown. Counting a long log is slow
_OWN_PARAMETERS = ORDER_VAR, PAGE_VAR, SEARCH_VAR


class _Paginator(Paginator):  # type: ignore[type-arg]
    most = COUNTED

    @cached_property
    def keys(self) -> list[Any]:
        """One search serves both the count and the page."""
        return list(self.object_list.values_list("pk", flat=True)[: self.most])  # type: ignore[attr-defined]

    @cached_property
    def count(self) -> int:
        return len(self.keys)


class _FormFilter(admin.ListFilter):
    """All of a list's filters, as one form."""

    title = "filters"

    def __init__(self, request: HttpRequest, params: dict[str, Any], model: Any, model_admin: Any) -> None:
        super().__init__(request, params, model, model_admin)
        self.of, self.form = model_admin, model_admin.filters(request.GET)
        for name in self.form.fields:
            params.pop(name, None)

    def has_output(self) -> bool:
        return True

    def expected_parameters(self) -> list[Any]:
        return list(self.form.fields)

    def queryset(self, request: HttpRequest, queryset: QuerySet[Any]) -> QuerySet[Any]:
        if not self.form.is_valid():
            return queryset.none()
        given = {name: value for name, value in self.form.cleaned_data.items() if value not in (None, "", False)}
        narrowed: QuerySet[Any] = self.of.narrowed(queryset, given)
        return narrowed


class List(admin.ModelAdmin):  # type: ignore[type-arg]
    """A column is a field, or a method that gives a cell such as a `Link` or a `Figure`.

    One is made for each request, so a column may use `self.request`, and what `prepare` has looked up.
    """

    over: ClassVar[type[Model]]
    title: ClassVar[str]
    explanation: ClassVar[str] = ""
    empty: ClassVar[str]  # it says what to do
    roles: ClassVar[Sequence[str]] = STAFF
    filters: ClassVar[type[LedgerForm]] = LedgerForm

    actions = None
    list_display_links = None
    list_filter = (_FormFilter,)
    list_max_show_all = 0
    list_per_page = 50
    show_facets = admin.ShowFacets.NEVER
    show_full_result_count = False

    def __init__(self, request: HttpRequest) -> None:
        super().__init__(self.over, admin.site)
        self.request = request

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return not roles_of(request).isdisjoint(self.roles)

    def has_add_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    has_change_permission = has_delete_permission = has_add_permission

    def narrowed(self, queryset: QuerySet[Any], given: dict[str, Any]) -> QuerySet[Any]:
        """By the filters that are filled in. Unless this is overridden, each is named as a lookup."""
        return queryset.filter(**given)

    def prepare(self, objects: Sequence[Any]) -> None:
        """Look up, at once, what the columns of these rows need."""

    def page(self, listing: Listing) -> Page:
        return Page(self.title, [listing], self.explanation)

    def get_paginator(self, request: HttpRequest, queryset: Any, per_page: int, *args: Any, **kwargs: Any) -> Any:
        paginator = _Paginator(queryset, per_page)
        paginator.most = int(request.GET.get(PAGE_VAR, 1)) * per_page + COUNTED
        return paginator

    def _columns(self) -> list[Any]:
        return list(self.get_list_display(self.request))

    def _labels(self) -> list[str]:
        return [capfirst(str(label_for_field(name, self.model, self))) for name in self._columns()]

    def _cells(self, objects: Sequence[Any]) -> list[list[Any]]:
        self.prepare(objects)
        return [[lookup_field(name, one, self)[2] for name in self._columns()] for one in objects]

    def table(self, title: str, objects: Iterable[Any], empty: str = "", **more: Any) -> Table:
        """A few rows under the same columns, for another page."""
        return Table(title, self._labels(), self._cells(list(objects)), empty or self.empty, **more)

    def _changelist(self) -> ChangeList:
        """Only parameters that we offer are passed on: Django would take any other as a lookup in a hidden field."""
        asked, given = copy(self.request), self.request.GET
        query = QueryDict(mutable=True)
        query.update({name: given[name] for name in (*_OWN_PARAMETERS, *self.filters.base_fields) if given.get(name)})
        number = query.pop(PAGE_VAR, [given.get("page", "")])[-1]
        if number.isascii() and number.isdecimal() and len(number) < 8:
            query[PAGE_VAR] = number
        asked.GET = query  # type: ignore[assignment]
        try:
            return self.get_changelist_instance(asked)
        except IncorrectLookupParameters:
            raise NotFound("This list has no such page.") from None

    def _form(self) -> LedgerForm:
        form: LedgerForm = self.filters(self.request.GET)
        if self.search_fields:
            hint = {"placeholder": self.search_help_text or ""}
            search = forms.CharField(label="Search", required=False, widget=forms.SearchInput(hint))
            form.fields = {SEARCH_VAR: search, **form.fields}
        form.fields[ORDER_VAR] = forms.CharField(required=False, widget=forms.HiddenInput)
        return form

    def listing(self) -> Listing:
        found: Any = self._changelist()
        headers: list[Any] = list(result_headers(found))
        heads = [
            Head(label, header.get("url_primary", ""), header.get("sort_priority") == 1, header.get("ascending", False))
            for label, header in zip(self._labels(), headers, strict=True)
        ]
        number, last = found.page_num, found.paginator.num_pages
        pages = [
            Link(text, found.get_query_string({PAGE_VAR: to}))
            for text, to in (("First", 1), ("Previous", number - 1), ("Next", number + 1))
            if 1 <= to <= last and to != number
        ]
        first, count = (number - 1) * self.list_per_page if found.multi_page else 0, found.result_count
        keys = found.paginator.keys[first : first + self.list_per_page]
        by_key = found.root_queryset.in_bulk(keys)
        rows = self._cells([by_key[key] for key in keys if key in by_key])
        total = f"over {count - 1:,}" if count >= found.paginator.most else f"{count:,}"
        is_narrowed = any(self.request.GET.get(name) for name in (SEARCH_VAR, *self.filters.base_fields))
        return Listing(
            "",
            self._labels(),
            rows,
            "Nothing matches. Clear the search and filters to see more." if is_narrowed else self.empty,
            sorting=heads,
            form=self._form(),
            is_narrowed=is_narrowed,
            position=f"{first + 1:,} to {first + len(rows):,} of {total}",
            pages=pages,
            csv=found.get_query_string({"format": "csv"}, [PAGE_VAR]),
        )

    def _csv(self) -> HttpResponseBase:
        queryset, labels = self._changelist().queryset, self._labels()
        named = [at for at, label in enumerate(labels) if label]  # one with no heading holds buttons

        def rows() -> Iterator[list[str]]:
            for some in chunks(queryset.iterator(2000), 500):
                yield from ([plain_text(row[at]) for at in named] for row in self._cells(some))

        return csv_download(f"{slugify(self.title)}.csv", [labels[at] for at in named], rows())

    def respond(self) -> Page | HttpResponseBase:
        return self._csv() if self.request.GET.get("format") == "csv" else self.page(self.listing())

    @classmethod
    def as_view(cls) -> Any:
        """The parts of the address are passed to `__init__`."""

        def view(request: HttpRequest, **parts: Any) -> Page | HttpResponseBase:
            return cls(request, **parts).respond()

        return page(*cls.roles)(view)
