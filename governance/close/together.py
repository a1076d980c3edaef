"""Closing many indices in one process, a group to a commit. None of them may be built on another."""

import datetime as dt
import logging
import time
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from functools import partial
from itertools import islice, takewhile

from django.db import connection

from events.storage.locks import named_lock, named_locks
from events.storage.statements import snapshot
from governance.close.daily import close, work_out
from governance.close.outcome import Outcome, guarded, logged_failure, report
from governance.close.steps.commit import Decided, commit
from governance.close.steps.deliver import deliver

GROUP = 25
GATHERING = 0.5  # seconds. It bounds the drafts in memory, and how stale the first is at the commit
logger = logging.getLogger(__name__)


def _lock(queue: deque[str], locks: ExitStack) -> list[str]:
    """The next group. Only its first lock is waited for, so two groups cannot deadlock."""
    first, *others = islice(queue, GROUP)
    locks.enter_context(named_lock(f"index {first}"))
    taken = locks.enter_context(named_locks([f"index {code}" for code in others], wait=False)) if others else []
    return [first, *takewhile(lambda code: f"index {code}" in taken, others)]


def _gather(queue: deque[str], locks: ExitStack, through: dt.date | None, on_time: bool) -> Iterator[Decided | Outcome]:
    """Take the next group off the queue, and work each one out."""
    waiting = len(queue)
    try:
        codes = _lock(queue, locks)
        deadline = time.monotonic() + GATHERING
        with snapshot(codes):
            for code in codes:
                queue.popleft()
                yield guarded(code, partial(work_out, code, through, on_time))
                if time.monotonic() > deadline:
                    return
    except Exception as error:
        if len(queue) == waiting:  # else the close that met it has reported it
            yield logged_failure(queue.popleft(), error)


def _publish(group: list[Decided], through: dt.date | None, on_time: bool) -> list[Outcome]:
    attempts, session = [decided.attempt for decided in group], connection.connection
    try:
        committed = commit(group)
    except Exception as error:
        has_lost_the_locks = connection.connection is not session  # they end with the database's session
        if len(group) == 1 or has_lost_the_locks:
            return [logged_failure(one.code, error) for one in attempts]
        logger.warning("A group's commit failed, so its indices are closed one by one: %r", error)
        return [guarded(one.code, partial(close, one.code, through, on_time)) for one in attempts]
    try:
        return deliver(attempts, committed)
    except Exception as error:
        return [logged_failure(one.code, error) for one in attempts]


def close_together(codes: Iterable[str], through: dt.date | None = None, on_time: bool = False) -> Iterator[Outcome]:
    """Safe to run any number of times, in any number of processes: it publishes each day once."""
    queue = deque(dict.fromkeys(codes))
    while queue:
        with ExitStack() as locks:
            gathered = list(_gather(queue, locks, through, on_time))
            outcomes = [one for one in gathered if isinstance(one, Outcome)]
            if group := [one for one in gathered if isinstance(one, Decided)]:
                outcomes += _publish(group, through, on_time)
        report(outcomes)
        yield from sorted(outcomes, key=lambda outcome: outcome.index)
