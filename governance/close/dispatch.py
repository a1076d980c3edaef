"""Closing many indices, components first: on the workers if there is a broker, and else here."""

import datetime as dt
import logging
import time
from collections.abc import Iterable, Iterator
from typing import Any

from django.conf import settings
from django.db import DatabaseError

from events.errors import Refusal
from events.progress import tracked
from governance.close.daily import close_index
from governance.close.delivery import deliver_all
from governance.close.outcome import Outcome, failure
from indices.catalogue import in_waves

CLOSE_TASK = "indexledger.close"
PATIENCE = 15  # seconds with no answer before asking whether anybody is listening
BROKER_RETRIES = 5
logger = logging.getLogger(__name__)


def calculate(codes: Iterable[str] | None = None, through: dt.date | None = None) -> Iterator[Outcome]:
    run = _on_workers if settings.REDIS_URL else close_here
    waves = list(in_waves(codes))
    outcomes = (outcome for wave in waves for outcome in run(wave, through))
    yield from tracked(outcomes, "Calculating", "indices", sum(map(len, waves)))
    deliver_all()


def _celery() -> Any:
    from celery import current_app  # here, so that an installation with no broker never loads it

    return current_app


def send_close(code: str, through: dt.date | None, on_time: bool = False, **options: Any) -> str:
    """Hand a close to the workers, and return the task's id."""
    arguments = code, through.isoformat() if through else None, on_time
    return str(_celery().send_task(CLOSE_TASK, arguments, **options).id)


def close_here(codes: list[str], through: dt.date | None, on_time: bool = False) -> Iterator[Outcome]:
    for code in codes:
        try:
            yield close_index(code, through, on_time)
        except (Refusal, DatabaseError) as error:
            yield failure(code, error)
        except Exception as error:  # a defect in one index must not stop the others
            logger.exception("The close of %s failed", code)
            yield failure(code, error)


def _on_workers(codes: list[str], through: dt.date | None) -> Iterator[Outcome]:
    import redis
    from kombu.exceptions import OperationalError

    waiting: dict[str, list[str]] = {code: [] for code in codes}
    failures = 0
    while waiting:
        try:
            for code, task_ids in waiting.items():
                task_ids.append(send_close(code, through))
            yield from _collect(waiting)
        except (redis.RedisError, OperationalError, RuntimeError) as error:
            if (failures := failures + 1) > BROKER_RETRIES or not any(waiting.values()):
                raise Refusal(f"Cannot reach the broker at REDIS_URL: {error}") from error
            time.sleep(2)


def _collect(waiting: dict[str, list[str]]) -> Iterator[Outcome]:
    """Yield results as they come. Returns early if the tasks seem lost, for the caller to send them again."""
    app = _celery()
    backend, last_news = app.backend, time.monotonic()
    while waiting:
        sent = [(code, task_id) for code, task_ids in waiting.items() for task_id in task_ids]
        stored: list[Any] = backend.mget([backend.get_key_for_task(task_id) for _, task_id in sent])
        for (code, _), value in zip(sent, stored, strict=True):
            if value and code in waiting:
                del waiting[code]
                result, last_news = backend.decode_result(value), time.monotonic()
                yield Outcome(**result["result"]) if result["status"] == "SUCCESS" else failure(code, result["result"])
        if waiting and time.monotonic() - last_news > PATIENCE:
            active = app.control.inspect(timeout=5).active()
            if active is None:
                raise Refusal("No worker answers. Start one with `indexledger worker`, or unset REDIS_URL.")
            if not any(active.values()):
                return
            last_news = time.monotonic()
        time.sleep(min(0.02 + len(waiting) / 2000, 0.5) if waiting else 0)
