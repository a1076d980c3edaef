"""Celery tasks. Each is idempotent, because Redis may deliver one twice or not at all."""

import datetime as dt
from dataclasses import asdict
from typing import Any

from celery import Task, shared_task
from django.conf import settings

from events.jobs import running, store
from governance.close import broker
from governance.close.daily import close_index
from governance.close.delivery import deliver_all, send_mail, start_mail
from governance.close.dispatch import close_as_sent
from governance.close.scheduler import sweep_once


class _OneWaiting(Task):  # type: ignore[misc]
    """So that Celery's own beat, like our scheduler, piles up nothing while the workers are down."""

    def apply_async(self, *arguments: Any, **options: Any) -> Any:
        if settings.REDIS_URL and (waiting := broker.waiting(self.name)):
            return self.AsyncResult(waiting[0].id)
        return super().apply_async(*arguments, **options)


@shared_task(name=broker.CLOSE_TASK)  # type: ignore[untyped-decorator]
def close(code: str, through: str | None = None, on_time: bool = False) -> dict[str, Any]:
    return asdict(close_index(code, dt.date.fromisoformat(through) if through else None, on_time))


@shared_task(name=broker.CLOSE_MANY_TASK)  # type: ignore[untyped-decorator]
def close_many(
    codes: list[str], through: str | None = None, on_time: bool = False, head: str | None = None
) -> list[dict[str, Any]]:
    """`head` is that of the sender's log."""
    return list(map(asdict, close_as_sent(codes, dt.date.fromisoformat(through) if through else None, on_time, head)))


@shared_task(name="indexledger.deliver", ignore_result=True)  # type: ignore[untyped-decorator]
def deliver() -> None:
    deliver_all()
    start_mail()


@shared_task(name=broker.MAIL_TASK, ignore_result=True)  # type: ignore[untyped-decorator]
def mail() -> None:
    send_mail()


@shared_task(name=broker.SWEEP_TASK, base=_OneWaiting, ignore_result=True)  # type: ignore[untyped-decorator]
def sweep() -> None:
    sweep_once()


@shared_task(name=running.JOB_TASK, ignore_result=True)  # type: ignore[untyped-decorator]
def job(user: int, id: str) -> None:
    running.run(store.Job(user, id))
