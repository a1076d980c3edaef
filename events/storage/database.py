"""What differs between SQLite and PostgreSQL: locks, bulk inserts and first use."""

import fcntl
import hashlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from itertools import chain, groupby, islice
from pathlib import Path
from typing import Any, TypeVar

from django.apps import apps
from django.conf import settings
from django.core.management import call_command
from django.db import connection, models, transaction
from django.db.migrations.recorder import MigrationRecorder

from events.errors import Refusal

T = TypeVar("T")
SQLITE_VALUES = 999  # the most in one statement, for any build of it


def chunks(items: Iterable[T], size: int = 500) -> Iterator[list[T]]:
    remaining = iter(items)
    while chunk := list(islice(remaining, size)):
        yield chunk


def _lock_number(name: str) -> int:
    return int.from_bytes(hashlib.sha256(name.encode()).digest()[:8], "big", signed=True)


@contextmanager
def log_lock() -> Iterator[None]:
    """A transaction during which nobody else appends. Whatever must hold when appending is checked inside it."""
    with transaction.atomic():  # on SQLite, BEGIN IMMEDIATE is the lock
        if connection.vendor == "postgresql":
            with connection.cursor() as cursor:
                cursor.execute("SELECT pg_advisory_xact_lock(%s)", [_lock_number("log")])
        yield


class LockIsTaken(Exception):
    """Somebody else has a lock that the caller would not wait for."""


@contextmanager
def _advisory_locks(names: Sequence[str], wait: bool) -> Iterator[list[str]]:
    take = "pg_advisory_lock" if wait else "pg_try_advisory_lock"
    numbers = {_lock_number(name): name for name in names}
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT number, {take}(number) FROM unnest(%s::bigint[]) number", [list(numbers)])
        taken = [number for number, is_taken in cursor.fetchall() if wait or is_taken]
    try:
        yield [numbers[number] for number in taken]
    finally:
        if connection.connection is not None and connection.is_usable():
            with connection.cursor() as cursor:
                cursor.execute("SELECT pg_advisory_unlock(number) FROM unnest(%s::bigint[]) number", [taken])


@contextmanager
def _file_locks(names: Sequence[str], wait: bool) -> Iterator[list[str]]:
    folder, taken = settings.HOME / "locks", []
    folder.mkdir(exist_ok=True)
    with ExitStack() as files:
        for name in names:
            file = files.enter_context(open(folder / f"{abs(_lock_number(name)):x}", "w"))
            with suppress(BlockingIOError):
                fcntl.flock(file, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
                taken.append(name)
        yield taken


def named_locks(names: Iterable[str], *, wait: bool = True) -> AbstractContextManager[list[str]]:
    """Each has one holder at a time across all processes, and is let go when the holder dies.

    Gives those that it took: without `wait`, the free ones. All take them in one order, so none deadlock.
    """
    return (_advisory_locks if connection.vendor == "postgresql" else _file_locks)(sorted(set(names)), wait)


@contextmanager
def named_lock(name: str, *, wait: bool = True) -> Iterator[None]:
    with named_locks([name], wait=wait) as taken:
        if not taken:
            raise LockIsTaken(name)
        yield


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


def ensure_migrated() -> None:
    """Create or upgrade the schema if this release has migrations that the database lacks."""
    shipped = {
        (app.label, file.stem) for app in apps.get_app_configs() for file in Path(app.path).glob("migrations/0*.py")
    }
    recorder = MigrationRecorder(connection)
    applied = set(recorder.applied_migrations())
    own = {"events", "indices", "calculations", "governance"}
    if any(app in own for app, _ in applied - shipped):
        raise Refusal("This database was upgraded by a later release of indexledger. Install that release.")
    if shipped - applied:
        with named_lock("migrate"):
            call_command("migrate", verbosity=0, interactive=False, skip_checks=True)
