"""What differs between SQLite and PostgreSQL: locks, bulk inserts and first use."""

import fcntl
import hashlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from django.apps import apps
from django.conf import settings
from django.core.management import call_command
from django.db import connection, models, transaction
from django.db.migrations.recorder import MigrationRecorder

from events.errors import Refusal

T = TypeVar("T")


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
def named_lock(name: str, *, wait: bool = True) -> Iterator[None]:
    """One holder at a time across all processes. It is let go when the holder dies."""
    number = _lock_number(name)
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_lock(%s)" if wait else "SELECT pg_try_advisory_lock(%s)", [number])
            if not wait and not cursor.fetchone()[0]:
                raise LockIsTaken(name)
        try:
            yield
        finally:
            if connection.connection is not None and connection.is_usable():
                with connection.cursor() as cursor:
                    cursor.execute("SELECT pg_advisory_unlock(%s)", [number])
    else:
        folder = settings.HOME / "locks"
        folder.mkdir(exist_ok=True)
        with open(folder / f"{abs(number):x}", "w") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise LockIsTaken(name) from None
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
                cursor.executemany(f"INSERT INTO {target} VALUES ({', '.join(['%s'] * len(columns))})", chunk)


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
