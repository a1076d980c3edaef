"""Celery tasks. Each is idempotent, because Redis may deliver one twice or not at all."""

import datetime as dt
from dataclasses import asdict
from typing import Any

from config.celery import app
from governance.announcements.releasing import deliver_pending, release_due
from governance.clients import files
from governance.close.daily import close_index


@app.task(name="indexledger.close")  # type: ignore[untyped-decorator]
def close(code: str, through: str | None = None, on_time: bool = False) -> dict[str, Any]:
    return asdict(close_index(code, dt.date.fromisoformat(through) if through else None, on_time))


@app.task(name="indexledger.deliver", ignore_result=True)  # type: ignore[untyped-decorator]
def deliver() -> None:
    release_due()
    files.catch_up()
    deliver_pending()


@app.task(name="indexledger.sweep", ignore_result=True)  # type: ignore[untyped-decorator]
def sweep() -> None:
    from governance.close.scheduler import sweep_once  # which sends the tasks above

    sweep_once()
