"""Closing many indices, components first: on the workers if there is a broker, and else here."""

import datetime as dt
import time
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from django.conf import settings

from events import log
from events.errors import Refusal
from events.progress import tracked
from events.schemas.chain import Anchor
from events.storage.bulk import chunks
from governance.close import broker
from governance.close.broker import CLOSE_MANY_TASK
from governance.close.delivery import deliver_all, send_mail
from governance.close.outcome import Outcome, failure, logged_failure, report
from governance.close.together import GROUP, close_together
from governance.failures import survived
from indices.catalogue import in_waves

FEWEST_TASKS = 16  # so that a few long histories are still spread over the workers
PATIENCE = 15  # seconds with no answer before asking whether anybody is listening
ABSENT_SECONDS = 120  # the same, for a sweep. Workers that are only being restarted are back by then
BROKER_RETRIES = 5
WORKERS = "Reaching the workers"
_ANOTHER_LOG = (
    "A worker with another log took this close. "
    "Installations that share a Redis database each need their own INDEXLEDGER_QUEUE."
)
Task = tuple[str, ...]  # the indices that one task closes


def calculate(codes: Iterable[str] | None = None, through: dt.date | None = None) -> Iterator[Outcome]:
    run = _on_workers if settings.REDIS_URL else close_together
    waves = list(in_waves(codes))
    outcomes = (outcome for wave in waves for outcome in run(wave, through))
    try:
        yield from tracked(outcomes, "Calculating", "indices", sum(map(len, waves)))
        deliver_all()
    except Exception:
        send_mail()
        raise
    send_mail(wait=True)  # last, so that no close waits for it


def in_tasks(codes: Sequence[str]) -> list[Task]:
    return [tuple(some) for some in chunks(codes, max(1, min(GROUP, len(codes) // FEWEST_TASKS)))]


def send_closes(codes: Task, through: dt.date | None, on_time: bool = False, **options: Any) -> str:
    """Hand closes of one wave to a worker, and return the task's id."""
    arguments = codes, through.isoformat() if through else None, on_time
    return str(broker.celery().send_task(CLOSE_MANY_TASK, arguments, {"head": str(log.head())}, **options).id)


class SweepSender:
    """A worker that is down raises no error, so the scheduler must notice that its sweep is not taken."""

    def __init__(self) -> None:
        self._last_sign_of_life = time.monotonic()

    def send(self) -> None:
        was_taken = broker.send_unless_waiting(broker.SWEEP_TASK)
        with survived(WORKERS):  # apart from the broker's failure, so that it is news even just after one
            self._require_a_worker(was_taken)

    def _require_a_worker(self, was_taken: bool) -> None:
        if not was_taken:
            if time.monotonic() - self._last_sign_of_life < ABSENT_SECONDS:
                return
            if not broker.workers_for(broker.SWEEP_TASK):  # else they are only busy
                raise Refusal("No worker answers, so no index is closed. Start one with `indexledger worker`.")
        self._last_sign_of_life = time.monotonic()


def close_as_sent(codes: list[str], through: dt.date | None, on_time: bool, head: str | None) -> list[Outcome]:
    """A worker must not answer for an index of the same code in another installation that shares its queue."""
    try:
        is_ours = head is None or log.passes_through(Anchor.parse(head))
    except Exception as error:
        outcomes = [logged_failure(code, error) for code in codes]
        report(outcomes)
        return outcomes
    if not is_ours:
        return [logged_failure(code, Refusal(_ANOTHER_LOG)) for code in codes]
    return list(close_together(codes, through, on_time))


def _on_workers(codes: list[str], through: dt.date | None) -> Iterator[Outcome]:
    import redis
    from kombu.exceptions import OperationalError

    broker.require_an_answer()
    waiting: dict[Task, list[str]] = {task: [] for task in in_tasks(codes)}
    unsent, failures = list(waiting), 0
    while waiting:
        try:
            for task in unsent or _lost(waiting):
                waiting[task].append(send_closes(task, through))
            unsent = []
            yield from _collect(waiting)
        except (redis.RedisError, OperationalError, RuntimeError) as error:
            if (failures := failures + 1) > BROKER_RETRIES or not any(waiting.values()):
                raise Refusal(f"Cannot reach the broker at REDIS_URL: {error}") from error
            unsent = list(waiting)
            time.sleep(2)


def _lost(waiting: dict[Task, list[str]]) -> list[Task]:
    """Those that are neither in the queue nor with one of its workers. Other queues' workers count for nothing."""
    workers = broker.workers_for(CLOSE_MANY_TASK)
    if not workers:
        broker.withdraw(CLOSE_MANY_TASK, {task_id for task_ids in waiting.values() for task_id in task_ids})
        raise Refusal("No worker answers. Start one with `indexledger worker`, or unset REDIS_URL.")
    alive = {one.id for one in broker.waiting(CLOSE_MANY_TASK)} | broker.taken_by(workers)
    finished = _results(waiting)  # last, since a task moves this way
    return [task for task, task_ids in waiting.items() if task not in finished and alive.isdisjoint(task_ids)]


def _results(waiting: dict[Task, list[str]]) -> dict[Task, dict[str, Any]]:
    """Of a task that was sent twice, the earlier's."""
    backend = broker.celery().backend
    sent = [(task, task_id) for task, task_ids in waiting.items() for task_id in reversed(task_ids)]
    stored: list[Any] = backend.mget([backend.get_key_for_task(task_id) for _, task_id in sent])
    return {task: backend.decode_result(value) for (task, _), value in zip(sent, stored, strict=True) if value}


def _outcomes(task: Task, result: dict[str, Any]) -> list[Outcome]:
    if result["status"] == "SUCCESS":
        return [Outcome(**one) for one in result["result"]]
    return [failure(code, result["result"]) for code in task]


def _collect(waiting: dict[Task, list[str]]) -> Iterator[Outcome]:
    """Yield results as they come. Returns early after a silence, for the caller to see whether tasks were lost."""
    last_news = time.monotonic()
    while waiting and time.monotonic() - last_news < PATIENCE:
        for task, result in _results(waiting).items():
            del waiting[task]
            last_news = time.monotonic()
            yield from _outcomes(task, result)
        time.sleep(min(0.02 + len(waiting) / 200, 0.5) if waiting else 0)
