"""Writing many rows at once, on SQLite and PostgreSQL."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, groupby, islice
from typing import Any, TypeVar

from django.db import connection, models

T = TypeVar("T")
SQLITE_VALUES = 999  # the most in one statement, for any build of it


def chunks(items: Iterable[T], size: int = 500) -> Iterator[list[T]]:
    remaining = iter(items)
    while chunk := list(islice(remaining, size)):
        yield chunk


def insert(model: type[models.Model], columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """`bulk_create` without an object per row, which is ten times faster."""
    quote = connection.ops.quote_name
    target = f"{quote(model._meta.db_table)} ({', '.join(map(quote, columns))})"
    for chunk in chunks(rows, 20_000):
        with connection.cursor() as cursor:
            if connection.vendor == "postgresql":
                with connection.wrap_database_errors, cursor.copy(f"COPY {target} FROM STDIN") as copy:
                    for row in chunk:
                        copy.write_row(row)
            else:
                # Many rows to a statement are twice as fast as one.
                places = f"({', '.join(['%s'] * len(columns))})"
                for count, alike in groupby(chunks(chunk, SQLITE_VALUES // len(columns)), len):
                    values = [list(chain.from_iterable(some)) for some in alike]
                    cursor.executemany(f"INSERT INTO {target} VALUES {', '.join([places] * count)}", values)


def update(model: type[models.Model], columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """`bulk_update` in the same way. A row is the columns' new values, and then its primary key."""
    quote = connection.ops.quote_name
    changes = ", ".join(f"{quote(column)} = %s" for column in columns)
    table, key = quote(model._meta.db_table), quote(str(model._meta.pk.column))
    with connection.cursor() as cursor:
        cursor.executemany(f"UPDATE {table} SET {changes} WHERE {key} = %s", list(rows))


def upsert(objects: Sequence[models.Model]) -> None:
    """`save` for many objects of one model, in one statement."""
    if objects:
        model = type(objects[0])
        others = [field.name for field in model._meta.concrete_fields if not field.primary_key]
        model._default_manager.bulk_create(
            objects, update_conflicts=True, unique_fields=[model._meta.pk.name], update_fields=others
        )
