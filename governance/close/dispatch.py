"""Closing many indices, components first: on the workers if there is a broker, and else here."""

import datetime as dt
import time
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from django.conf import settings

from events.errors import Refusal
from events.progress import tracked
from events.storage.database import chunks
from governance.close.delivery import deliver_all
from governance.close.outcome import Outcome, failure
from governance.close.together import GROUP, close_together
from indices.catalogue import in_waves

CLOSE_TASK = "indexledger.close"
CLOSE_MANY_TASK = "indexledger.close_many"
FEWEST_TASKS = 16  # so that a few long histories are still spread over the workers
PATIENCE = 15  # seconds with no answer before asking whether anybody is listening
BROKER_RETRIES = 5
Task = tuple[str, ...]  # the indices that one task closes


def calculate(codes: Iterable[str] | None = None, through: dt.date | None = None) -> Iterator[Outcome]:
    run = _on_workers if settings.REDIS_URL else close_together
    waves = list(in_waves(codes))
    outcomes = (outcome for wave in waves for outcome in run(wave, through))
    yield from tracked(outcomes, "Calculating", "indices", sum(map(len, waves)))
    deliver_all()


def _celery() -> Any:
    from celery import current_app  # here, so that an installation with no broker never loads it

    return current_app


def in_tasks(codes: Sequence[str]) -> list[Task]:
    return [tuple(some) for some in chunks(codes, max(1, min(GROUP, len(codes) // FEWEST_TASKS)))]


def send_closes(codes: Task, through: dt.date | None, on_time: bool = False, **options: Any) -> str:
    """Hand closes of one wave to a worker, and return the task's id."""
    arguments = codes, through.isoformat() if through else None, on_time
    return str(_celery().send_task(CLOSE_MANY_TASK, arguments, **options).id)


def _on_workers(codes: list[str], through: dt.date | None) -> Iterator[Outcome]:
    import redis
    from kombu.exceptions import OperationalError

    waiting: dict[Task, list[str]] = {task: [] for task in in_tasks(codes)}
    failures = 0
    while waiting:
        try:
            for task, task_ids in waiting.items():
                task_ids.append(send_closes(task, through))
            yield from _collect(waiting)
        except (redis.RedisError, OperationalError, RuntimeError) as error:
            if (failures := failures + 1) > BROKER_RETRIES or not any(waiting.values()):
                raise Refusal(f"Cannot reach the broker at REDIS_URL: {error}") from error
            time.sleep(2)


def _outcomes(task: Task, result: dict[str, Any]) -> list[Outcome]:
    if result["status"] == "SUCCESS":
        return [Outcome(**one) for one in result["result"]]
    return [failure(code, result["result"]) for code in task]


def _collect(waiting: dict[Task, list[str]]) -> Iterator[Outcome]:
    """Yield results as they come. Returns early if the tasks seem lost, for the caller to send them again."""
    app = _celery()
    backend, last_news = app.backend, time.monotonic()
    while waiting:
        sent = [(task, task_id) for task, task_ids in waiting.items() for task_id in task_ids]
        stored: list[Any] = backend.mget([backend.get_key_for_task(task_id) for _, task_id in sent])
        for (task, _), value in zip(sent, stored, strict=True):
            if value and task in waiting:
                del waiting[task]
                last_news = time.monotonic()
                yield from _outcomes(task, backend.decode_result(value))
        if waiting and time.monotonic() - last_news > PATIENCE:
            active = app.control.inspect(timeout=5).active()
            if active is None:
                raise Refusal("No worker answers. Start one with `indexledger worker`, or unset REDIS_URL.")
            if not any(active.values()):
                return
            last_news = time.monotonic()
        time.sleep(min(0.02 + len(waiting) / 200, 0.5) if waiting else 0)
