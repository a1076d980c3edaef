"""Closing many indices in one process, a group to a commit. None of them may be built on another."""

import datetime as dt
import logging
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from functools import partial
from typing import TypeVar

from django.db import DatabaseError, connection

from events.errors import Refusal
from events.storage.database import LockIsTaken, named_lock
from governance.close.daily import close, work_out
from governance.close.outcome import Outcome, failure
from governance.close.steps.commit import Decided, commit
from governance.close.steps.deliver import deliver

T = TypeVar("T")
GROUP = 25
GATHERING = 0.5  # seconds. It bounds the drafts in memory, and how stale the first is at the commit
logger = logging.getLogger(__name__)


def _failure(code: str, error: Exception) -> Outcome:
    if not isinstance(error, Refusal | DatabaseError):
        logger.error("The close of %s failed", code, exc_info=error)
    return failure(code, error)


def _guarded(code: str, step: Callable[[], T]) -> T | Outcome:
    try:
        return step()
    except Exception as error:  # a defect in one index must not stop the others
        return _failure(code, error)


def _gather(queue: deque[str], locks: ExitStack, through: dt.date | None, on_time: bool) -> Iterator[Decided | Outcome]:
    """Take the next group off the queue. Only its first lock is waited for, so two groups cannot deadlock."""
    deadline = time.monotonic() + GATHERING
    for taken in range(min(GROUP, len(queue))):
        if taken and time.monotonic() > deadline:
            return
        try:
            locks.enter_context(named_lock(f"index {queue[0]}", wait=not taken))
        except LockIsTaken:
            return
        except DatabaseError as error:
            yield _failure(queue.popleft(), error)
            return
        code = queue.popleft()
        yield _guarded(code, partial(work_out, code, through, on_time))


def _publish(group: list[Decided], through: dt.date | None, on_time: bool) -> list[Outcome]:
    attempts, session = [decided.attempt for decided in group], connection.connection
    try:
        committed = commit(group)
    except Exception as error:
        has_lost_the_locks = connection.connection is not session  # they end with the database's session
        if len(group) == 1 or has_lost_the_locks:
            return [_failure(one.code, error) for one in attempts]
        logger.warning("A group's commit failed, so its indices are closed one by one: %r", error)
        return [_guarded(one.code, partial(close, one.code, through, on_time)) for one in attempts]
    return [_guarded(one.code, partial(deliver, one, own)) for one, own in zip(attempts, committed, strict=True)]


def close_together(codes: Iterable[str], through: dt.date | None = None, on_time: bool = False) -> Iterator[Outcome]:
    """Safe to run any number of times, in any number of processes: it publishes each day once."""
    queue = deque(dict.fromkeys(codes))
    while queue:
        with ExitStack() as locks:
            gathered = list(_gather(queue, locks, through, on_time))
            outcomes = [one for one in gathered if isinstance(one, Outcome)]
            if group := [one for one in gathered if isinstance(one, Decided)]:
                outcomes += _publish(group, through, on_time)
        yield from sorted(outcomes, key=lambda outcome: outcome.index)
