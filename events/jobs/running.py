"""Starting a job, on a worker if there is a broker and else in a thread, and running it."""

import logging
import threading
from contextvars import ContextVar
from pathlib import Path

from django.conf import settings
from django.contrib.auth import get_user_model
from django.db import connection, connections

from events.jobs import calls, store
from events.jobs.store import Job, Order, Outcome
from events.progress import watching
from events.repeating import repeating
from events.tables.grants import role_of

JOB_TASK = "indexledger.job"
REPORT_SECONDS = 0.5
logger = logging.getLogger(__name__)
_threads = threading.BoundedSemaphore(2)  # in each web process, which must go on serving pages
_running: ContextVar[Job] = ContextVar("job")


def own_file() -> Path:
    """Where the running job writes what is to be downloaded."""
    return _running.get().file


def start(user: int, order: Order) -> Job:
    """A second click joins the job of the first."""
    store.clear_old()
    for job, earlier in store.latest_of(user):
        if earlier == order and job.outcome() is None:
            return job
    job = store.create(user, order)
    if connection.in_atomic_block:  # as in tests: no other connection would see the caller's data
        run(job)
    elif settings.REDIS_URL:
        threading.Thread(target=_send, args=[job], daemon=True).start()  # a broker that is down is slow to say so
    else:
        threading.Thread(target=_run_in_turn, args=[job], daemon=True).start()
    return job


def _send(job: Job) -> None:
    from celery import current_app  # here, so that an installation with no broker never loads it

    try:
        current_app.send_task(JOB_TASK, (job.user, job.id), expires=store.UNTAKEN_SECONDS, ignore_result=True)
    except Exception:
        logger.exception("Job %s could not be sent", job.id)
        job.give_up("The broker cannot be reached.")


def _run_in_turn(job: Job) -> None:
    with _threads:
        try:
            run(job)
        except Exception:
            logger.exception("Job %s failed", job.id)
        finally:
            connections.close_all()


def _work(job: Job, order: Order) -> Outcome:
    user = get_user_model().objects.filter(pk=job.user, is_active=True).first()
    if user is None or role_of(user) != order.role:
        return Outcome(refusal=("NotAllowed", "Your account changed before this could start."))
    return calls.call(order.function, order.arguments)


def run(job: Job) -> None:
    """Does nothing if the job was taken before, given up or cleared away."""
    order = job.order()
    if order is None or job.outcome() or not job.take():
        return
    outcome, token = Outcome(failure="It met an error, which is in the server's log."), _running.set(job)
    try:
        with watching() as stages, repeating(lambda: job.report(stages), REPORT_SECONDS):
            outcome = _work(job, order)
    finally:
        _running.reset(token)
        job.finish(outcome)
