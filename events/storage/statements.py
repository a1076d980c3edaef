"""Queries whose SQL is made once. The ORM takes longer to write a lookup by key than the database takes to run it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from functools import cache
from typing import Any, NamedTuple, TypeVar

from django.db import DatabaseError, connection, transaction
from django.db.models import Expression, QuerySet
from django.db.models.sql import Query

T = TypeVar("T")
Arguments = tuple[Any, ...]


class _Snapshot(NamedTuple):
    keys: list[str]
    answers: dict[tuple["_Statement", Arguments], list[Any]]


_snapshot: ContextVar[_Snapshot | None] = ContextVar("snapshot", default=None)


@contextmanager
def snapshot(keys: Iterable[str]) -> Iterator[None]:
    """For work that only reads, and asks the same of each key in turn, such as the codes of a group of indices.

    The database stands still meanwhile. So a compiled query is run once, and one about a key is run for all of them.
    On SQLite a query costs no round trip, and this does nothing.
    """
    if connection.vendor != "postgresql":
        yield
        return
    is_outermost = not connection.in_atomic_block  # else the caller holds the log's lock, which is as good
    token = _snapshot.set(_Snapshot(list(keys), {}))
    try:
        with _standing_still() if is_outermost else nullcontext():
            yield
    finally:
        _snapshot.reset(token)


@contextmanager
def _standing_still() -> Iterator[None]:
    with transaction.atomic():
        _fetch("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY", [])
        start = transaction.savepoint()

        def outliving_a_failure(execute: Callable[..., Any], *query: Any) -> Any:
            """PostgreSQL refuses every query after a failed one, and so one key's fault would be that of the rest."""
            try:
                return execute(*query)
            except DatabaseError:
                if not connection.savepoint_ids and not connection.connection.closed:
                    connection.connection.execute(connection.ops.savepoint_rollback_sql(start))
                raise

        with connection.execute_wrapper(outliving_a_failure):
            yield


def _fetch(sql: str, parameters: Sequence[Any]) -> list[Any]:
    with connection.cursor() as cursor:
        cursor.execute(sql, parameters)
        return list(cursor.fetchall()) if cursor.description else []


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

    def _rows(self, arguments: Arguments) -> list[Any]:
        return _fetch(self._sql, [arguments[p.number] if isinstance(p, _Argument) else p for p in self._parameters])

    def _rows_by_key(self, arguments: Arguments, number: int, keys: list[str]) -> dict[str, list[Any]]:
        """With each key in turn as that argument."""
        places: list[str] = []
        values: list[Any] = [keys]
        for parameter in self._parameters:
            if isinstance(parameter, _Argument) and parameter.number == number:
                places.append("keys.wanted")
            else:
                places.append("%s")
                values.append(arguments[parameter.number] if isinstance(parameter, _Argument) else parameter)
        inner = self._sql.replace("%%", "%%%%") % tuple(places)
        # OFFSET keeps the planner from merging the two, and so each key is looked up in an index.
        sql = f"SELECT * FROM unnest(%s::text[]) keys(wanted), LATERAL (SELECT * FROM ({inner}) own OFFSET 0) found"
        found: dict[str, list[Any]] = {key: [] for key in keys}
        for row in _fetch(sql, values):
            found[row[0]].append(row[1:])
        return found

    def _rows_in(self, snapshot: _Snapshot, arguments: Arguments) -> list[Any]:
        keys, answers = snapshot
        if (self, arguments) not in answers:
            number = next((at for at, argument in enumerate(arguments) if argument in keys), None)
            if number is None or len(keys) == 1:
                answers[self, arguments] = self._rows(arguments)
            else:
                for key, rows in self._rows_by_key(arguments, number, keys[keys.index(arguments[number]) :]).items():
                    answers[self, (*arguments[:number], key, *arguments[number + 1 :])] = rows
        return answers[self, arguments]

    def run(self, arguments: Arguments) -> list[Any]:
        current = _snapshot.get()
        rows: Iterable[Any] = self._rows_in(current, arguments) if current else self._rows(arguments)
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
