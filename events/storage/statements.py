"""Queries whose SQL is made once. The ORM takes longer to write a lookup by key than the database takes to run it."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, TypeVar

from django.db import connection
from django.db.models import Expression, QuerySet
from django.db.models.sql import Query

T = TypeVar("T")


class _Argument(Expression):
    """Stands in a filter for one argument of the call."""

    def __init__(self, number: int) -> None:
        super().__init__()
        self.number = number

    def as_sql(self, compiler: Any, connection: Any) -> Any:
        return "%s", [self]


class _Statement:
    def __init__(self, query: Query) -> None:
        self._compiler: Any = query.get_compiler(connection=connection)
        self._sql, self._parameters = self._compiler.as_sql()
        self._converters = self._compiler.get_converters([column for column, *_ in self._compiler.select])
        self._model: Any = query.model if query.default_cols else None
        self._fields = [field.attname for field in self._model._meta.concrete_fields] if self._model else []
        self._annotations = list(query.annotation_select)

    def _object(self, row: Sequence[Any]) -> Any:
        found = self._model.from_db(connection.alias, self._fields, row[: len(self._fields)])
        vars(found).update(zip(self._annotations, row[len(self._fields) :], strict=True))
        return found

    def run(self, arguments: Sequence[Any]) -> list[Any]:
        with connection.cursor() as cursor:
            cursor.execute(
                self._sql, [arguments[p.number] if isinstance(p, _Argument) else p for p in self._parameters]
            )
            rows = cursor.fetchall()
        rows = map(tuple, self._compiler.apply_converters(rows, self._converters)) if self._converters else rows
        return list(map(self._object, rows) if self._model else rows)


def compiled(build: Callable[..., QuerySet[Any, T]]) -> Callable[..., list[T]]:
    """For the queries of every request and every close. The call runs the query and gives its rows.

    `build` is called once for each pattern of arguments that are None, with stand-ins for the others. So it may
    only ask whether an argument is None, and compare a field with it. Arguments are text, integers or dates.
    It selects a `values_list`, or whole objects with no related ones.
    """

    @cache
    def statement(given: tuple[bool, ...]) -> _Statement:
        return _Statement(build(*(_Argument(at) if is_given else None for at, is_given in enumerate(given))).query)

    return lambda *arguments: statement(tuple(argument is not None for argument in arguments)).run(arguments)
