"""The Celery app. With no broker, callers run the same tasks in their own process."""

import os

from celery import Celery

from config.broker import redis_url
from config.settings import SWEEP_SECONDS

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "config.settings")

_redis = redis_url()
_queue = os.environ.get("INDEXLEDGER_QUEUE", "indexledger")
JOBS_QUEUE = f"{_queue}.jobs"  # with processes of its own, so that no close waits behind a job
MAIL_QUEUE = f"{_queue}.mail"  # nor behind a mail server

app = Celery("indexledger", broker=_redis or "memory://", backend=_redis or None, include=["governance.tasks"])
app.conf.update(
    # Tasks are idempotent, so one that dies with its worker is simply delivered again.
    task_acks_late=True,
    task_reject_on_worker_lost=True,
    task_default_queue=_queue,
    task_routes={"indexledger.job": {"queue": JOBS_QUEUE}, "indexledger.mail": {"queue": MAIL_QUEUE}},
    control_exchange=_queue,  # other programs' workers on this Redis are not asked, and may have our workers' names
    worker_prefetch_multiplier=1,
    worker_hijack_root_logger=False,
    broker_connection_retry_on_startup=True,
    broker_connection_max_retries=None,
    result_expires=3600,
    broker_transport_options={"max_retries": 2},
    result_backend_transport_options={"retry_policy": {"max_retries": 2}},
    beat_schedule={"sweep": {"task": "indexledger.sweep", "schedule": SWEEP_SECONDS}},
)
app.set_default()
