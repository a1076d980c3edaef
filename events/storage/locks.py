"""The log's lock and named locks, on SQLite and PostgreSQL."""

import fcntl
import hashlib
import math
import sqlite3
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from typing import Any

from django.conf import settings
from django.db import OperationalError, connection, transaction

from events.storage import patience
from events.storage.patience import Busy

_LOG = "log"
_POLL_SECONDS = 0.02


def _lock_number(name: str) -> int:
    return int.from_bytes(hashlib.sha256(name.encode()).digest()[:8], "big", signed=True)


def is_lock_timeout(error: BaseException) -> bool:
    cause = error.__cause__
    if isinstance(cause, sqlite3.Error):
        return getattr(cause, "sqlite_errorname", "").startswith("SQLITE_BUSY")
    return getattr(cause, "sqlstate", None) == "55P03"  # lock_not_available


@contextmanager
def _place_in_the_logs_queue() -> Iterator[int]:
    """Gives the milliseconds that a request may wait."""
    with patience.waiting_for(_LOG) as seconds:
        try:
            yield max(round(seconds * 1000), 1)
        except OperationalError as error:
            if is_lock_timeout(error):
                raise Busy(_LOG) from error
            raise


def _write_in_time(execute: Callable[..., Any], sql: str, *more: Any) -> Any:
    sqlite = connection.connection
    if sql.startswith("SELECT") or sqlite.in_transaction or not patience.is_limited():
        return execute(sql, *more)
    [usual] = sqlite.execute("PRAGMA busy_timeout").fetchone()
    try:
        sqlite.execute("PRAGMA busy_timeout = 0")
        try:
            return execute(sql, *more)
        except OperationalError as error:
            if not is_lock_timeout(error):
                raise
        with _place_in_the_logs_queue() as milliseconds:
            sqlite.execute(f"PRAGMA busy_timeout = {milliseconds}")
            return execute(sql, *more)
    finally:
        sqlite.execute(f"PRAGMA busy_timeout = {usual}")


def writing_in_time() -> AbstractContextManager[None]:
    """For a request. On SQLite any write waits for the log's lock, even that of a session."""
    return connection.execute_wrapper(_write_in_time) if connection.vendor == "sqlite" else nullcontext()


def _take_advisory_log_lock() -> None:
    number = [_lock_number(_LOG)]
    with connection.cursor() as cursor:
        if not patience.of_request():
            cursor.execute("SELECT pg_advisory_xact_lock(%s)", number)
            return
        cursor.execute("SELECT pg_try_advisory_xact_lock(%s)", number)
        if cursor.fetchone()[0]:
            return
        with _place_in_the_logs_queue() if patience.is_limited() else nullcontext(0) as milliseconds:
            cursor.execute(f"SET LOCAL lock_timeout = {milliseconds}")  # 0 is for ever
            cursor.execute("SELECT pg_advisory_xact_lock(%s)", number)
        cursor.execute("SET LOCAL lock_timeout = 0")


@contextmanager
def log_lock() -> Iterator[None]:
    """A transaction during which nobody else appends. Whatever must hold when appending is checked inside it.

    A web request that cannot have it soon gets Busy.
    """
    with transaction.atomic():  # on SQLite, BEGIN IMMEDIATE is the lock
        if connection.vendor == "postgresql":
            _take_advisory_log_lock()
        if request := patience.of_request():
            request.may_have_recorded = True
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


def _locks(names: Sequence[str], wait: bool) -> AbstractContextManager[list[str]]:
    return (_advisory_locks if connection.vendor == "postgresql" else _file_locks)(names, wait)


@contextmanager
def _locks_in_time(names: Sequence[str]) -> Iterator[list[str]]:
    """For a request. It asks again and again, because a wait for a file's lock cannot be given a limit."""
    with ExitStack() as held:

        def takes(name: str) -> bool:
            with ExitStack() as attempt:
                if is_taken := bool(attempt.enter_context(_locks([name], wait=False))):
                    held.enter_context(attempt.pop_all())
            return is_taken

        for name in names:
            if takes(name):
                continue
            with patience.waiting_for(name) if patience.is_limited() else nullcontext(math.inf) as seconds:
                deadline = time.monotonic() + seconds
                while not takes(name):
                    if time.monotonic() > deadline:
                        raise Busy(name)
                    time.sleep(_POLL_SECONDS)
        yield list(names)


def named_locks(names: Iterable[str], *, wait: bool = True) -> AbstractContextManager[list[str]]:
    """Each has one holder at a time across all processes, and is let go when the holder dies.

    Gives those that it took: without `wait`, the free ones. All take them in one order, so none deadlock.
    """
    in_order = sorted(set(names))
    return _locks_in_time(in_order) if wait and patience.of_request() else _locks(in_order, wait)


@contextmanager
def named_lock(name: str, *, wait: bool = True) -> Iterator[None]:
    with named_locks([name], wait=wait) as taken:
        if not taken:
            raise LockIsTaken(name)
        yield
