"""Sending tasks to the workers, and seeing what waits for them.

What waits is read from the queue itself. A mark kept beside it could outlive a lost message, and stop the next.
"""

import json
from base64 import b64decode
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from events.errors import Refusal

CLOSE_TASK = "indexledger.close"
CLOSE_MANY_TASK = "indexledger.close_many"
SWEEP_TASK = "indexledger.sweep"
MAIL_TASK = "indexledger.mail"
ANSWER_SECONDS = 5


@dataclass(frozen=True)
class Waiting:
    task: str
    id: str
    arguments: list[Any]
    message: bytes


def celery() -> Any:
    from celery import current_app  # here, so that an installation with no broker never loads it

    return current_app


def _queue_of(task: str) -> str:
    return str(celery().amqp.router.route({}, task)["queue"].name)


def require_an_answer() -> None:
    """Celery's own error would not say why, such as that a certificate is not trusted."""
    import redis

    try:
        celery().backend.client.ping()
    except redis.RedisError as error:
        raise Refusal(f"Cannot reach the broker at REDIS_URL: {error}") from error


def _in_queue_of(task: str) -> list[Waiting]:
    found = []
    for message in celery().backend.client.lrange(_queue_of(task), 0, -1):
        with suppress(ValueError, LookupError, TypeError):  # another program's
            envelope = json.loads(message)
            arguments = json.loads(b64decode(envelope["body"]))[0]
            found.append(Waiting(envelope["headers"]["task"], envelope["headers"]["id"], arguments, message))
    return found


def waiting(task: str) -> list[Waiting]:
    """Those that no worker has taken yet."""
    return [one for one in _in_queue_of(task) if one.task == task]


def waiting_closes() -> set[str]:
    codes: set[str] = set()
    for one in _in_queue_of(CLOSE_MANY_TASK):
        if one.task in {CLOSE_TASK, CLOSE_MANY_TASK} and one.arguments:
            codes.update([one.arguments[0]] if one.task == CLOSE_TASK else one.arguments[0])
    return codes


def send_unless_waiting(task: str) -> bool:
    """Returns whether it was sent."""
    require_an_answer()
    if waiting(task):
        return False
    celery().send_task(task, ignore_result=True)
    return True


def withdraw(task: str, ids: Collection[str]) -> None:
    for one in waiting(task):
        if one.id in ids:
            celery().backend.client.lrem(_queue_of(task), 1, one.message)


def workers_for(task: str) -> list[str]:
    """The names of those that answer, and take its queue."""
    queues = celery().control.inspect(timeout=ANSWER_SECONDS).active_queues() or {}
    return [worker for worker, own in queues.items() if any(queue["name"] == _queue_of(task) for queue in own)]


def taken_by(workers: list[str]) -> set[str]:
    """The ids of the tasks that they are running, or about to."""
    ask = celery().control.inspect(destination=workers, timeout=ANSWER_SECONDS)
    answers = [*(ask.reserved() or {}).values(), *(ask.active() or {}).values()]
    return {task["id"] for own in answers for task in own}
