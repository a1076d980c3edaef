"""How long a web request waits for a lock. Commands, closes and jobs wait for as long as it takes.

A web process has few threads, and a request that waits keeps one from everybody else.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

WEB_THREADS = 8
LOCK_SECONDS = 5.0  # well over an ordinary close's hold on the log
PLACES = WEB_THREADS - 3  # for requests that wait that long
CROWDED_SECONDS = 2.0  # the others give up once the lock has been stuck for this long, and so leave threads for reads
SILENCE_SECONDS = 60.0  # for one answer from a database server that is up
REMEMBERED_SECONDS = 1.0  # a lock counts as still stuck for this long after the last request gave up


class Busy(Exception):
    """A request would have had to wait too long for a lock. It has recorded nothing."""


@dataclass
class Patience:
    """That of one request."""

    silence_seconds: float = SILENCE_SECONDS
    # Once it has had the log's lock, it waits like a command: a refusal would leave its work half done.
    may_have_recorded: bool = False


_thread = threading.local()


def begin_request() -> None:
    _thread.patience = Patience()


def end_request(**_: object) -> None:
    _thread.patience = None


def of_request() -> Patience | None:
    """None outside a request, and so in the thread of a job."""
    return getattr(_thread, "patience", None)


def is_limited() -> bool:
    patience = of_request()
    return patience is not None and not patience.may_have_recorded


class _Queue:
    """The requests of this process that are waiting for locks."""

    def __init__(self) -> None:
        self._guard = threading.Lock()
        self._waiting = 0
        self._last_left = 0.0
        self._stuck_since: dict[str, float] = {}

    @contextmanager
    def place(self, lock: str) -> Iterator[float]:
        """Gives the seconds that the caller may wait. It raises Busy if they were not enough."""
        with self._guard:
            now = time.monotonic()
            if not self._waiting and now - self._last_left > REMEMBERED_SECONDS:
                self._stuck_since.clear()
            stuck_for = now - self._stuck_since.setdefault(lock, now)
            seconds = LOCK_SECONDS if self._waiting < PLACES else CROWDED_SECONDS - stuck_for
            if seconds <= 0:
                raise Busy(lock)
            self._waiting += 1
        try:
            yield seconds
            with self._guard:
                self._stuck_since.pop(lock, None)
        finally:
            with self._guard:
                self._waiting -= 1
                self._last_left = time.monotonic()


waiting_for = _Queue().place
