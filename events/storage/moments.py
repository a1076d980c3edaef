"""A snapshot of the whole database, for long reading while others write."""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager

from django.db import connection, transaction

from events.models import Event
from events.storage.locks import named_lock


@contextmanager
def _writers_held() -> Iterator[None]:
    """The log's lock, held outside this connection's transaction, so that it can be let go first."""
    if connection.vendor == "postgresql":
        with named_lock("log"):
            yield
    else:
        own = connection.settings_dict
        with closing(sqlite3.connect(own["NAME"], own["OPTIONS"]["timeout"], isolation_level=None)) as other:
            with connection.wrap_database_errors:
                other.execute("BEGIN IMMEDIATE")
            yield


@contextmanager
def _reading() -> Iterator[None]:
    if connection.vendor == "postgresql":
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
            yield
    else:
        with connection.cursor() as cursor:
            cursor.execute("BEGIN DEFERRED")  # `atomic` would take the write lock
            try:
                yield
            finally:
                connection.connection.rollback()


@contextmanager
def snapshot_while_still() -> Iterator[Callable[[], None]]:
    """Every query inside sees one moment. Nobody appends to the log until the function that it gives is called."""
    if connection.in_atomic_block:  # the caller's transaction decides what is seen
        yield lambda: None
        return
    with ExitStack() as writers:
        writers.enter_context(_writers_held())
        with _reading():
            Event.objects.exists()  # both databases fix a snapshot at its first query
            yield writers.close
