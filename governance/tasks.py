"""Celery tasks. Each is idempotent, because Redis may deliver one twice or not at all."""

import datetime as dt
from dataclasses import asdict
from typing import Any

from celery import shared_task

from events.jobs import running, store
from governance.close.daily import close_index
from governance.close.delivery import deliver_all
from governance.close.dispatch import CLOSE_MANY_TASK, CLOSE_TASK
from governance.close.scheduler import sweep_once
from governance.close.together import close_together


@shared_task(name=CLOSE_TASK)  # type: ignore[untyped-decorator]
def close(code: str, through: str | None = None, on_time: bool = False) -> dict[str, Any]:
    return asdict(close_index(code, dt.date.fromisoformat(through) if through else None, on_time))


@shared_task(name=CLOSE_MANY_TASK)  # type: ignore[untyped-decorator]
def close_many(codes: list[str], through: str | None = None, on_time: bool = False) -> list[dict[str, Any]]:
    return list(map(asdict, close_together(codes, dt.date.fromisoformat(through) if through else None, on_time)))


@shared_task(name="indexledger.deliver", ignore_result=True)  # type: ignore[untyped-decorator]
def deliver() -> None:
    deliver_all()


@shared_task(name="indexledger.sweep", ignore_result=True)  # type: ignore[untyped-decorator]
def sweep() -> None:
    sweep_once()
    store.clear_old()


@shared_task(name=running.JOB_TASK, ignore_result=True)  # type: ignore[untyped-decorator]
def job(user: int, id: str) -> None:
    running.run(store.Job(user, id))
