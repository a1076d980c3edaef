"""The background processes."""

import logging
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable

from django.conf import settings
from django.db import close_old_connections, connections

from config.celery import JOBS_QUEUE, app
from events.errors import Refusal
from events.jobs.store import clear_old
from governance.close.scheduler import sweep_once
from governance.feeds.fetching import start_due_fetches
from governance.feeds.inbox import receive
from governance.push.rounds import start_round

logger = logging.getLogger(__name__)
_PARENT = "INDEXLEDGER_PARENT"


def start(*arguments: str) -> subprocess.Popen[bytes]:
    """Another indexledger command, as a child process."""
    environment = os.environ | {"INDEXLEDGER_HOME": str(settings.HOME), _PARENT: str(os.getpid())}
    program = f"import sys; sys.path.insert(0, {str(settings.PROJECT)!r}); from config.cli import main; main()"
    return subprocess.Popen([sys.executable, "-P", "-c", program, *arguments], env=environment)


def _require_broker() -> None:
    if not settings.REDIS_URL:
        raise Refusal("This needs a broker: set REDIS_URL, such as redis://127.0.0.1:6379/0.")


def run_celery(role: str, *arguments: str) -> None:
    _require_broker()
    connections.close_all()  # a forked worker must not share a connection
    unique_name = [f"--hostname=indexledger-{os.getpid()}@%h", "--without-mingle", "--without-gossip"]
    app.start([role, *arguments, *(unique_name if role == "worker" else [])])


def run_worker(closes: int, jobs: int) -> None:
    """Closes and jobs each have a Celery worker of their own."""
    _require_broker()
    if min(closes, jobs) < 0 or not (closes or jobs):
        raise Refusal("--concurrency and --jobs cannot be below zero, or both zero.")
    if not closes:
        os.nice(10)  # a close gets the processor first
        app.conf.worker_enable_remote_control = False  # `calculate` asks who is there, and means for closes
        run_celery("worker", f"--concurrency={jobs}", f"--queues={JOBS_QUEUE}")
        return
    for_jobs = start("worker", "--concurrency=0", f"--jobs={jobs}") if jobs else None
    try:
        run_celery("worker", f"--concurrency={closes}")
    finally:
        if for_jobs:
            for_jobs.terminate()
            for_jobs.wait()


def _attend_to(what: str, *works: Callable[[], object]) -> None:
    while True:
        for work in works:
            try:
                close_old_connections()
                work()
            except Exception:
                logger.exception("%s failed, and will be tried again", what)
        time.sleep(app.conf.beat_schedule["sweep"]["schedule"])


def run_scheduler() -> None:
    for duty in (("Feeds", start_due_fetches, receive), ("Pushes", start_round)):
        threading.Thread(target=_attend_to, args=duty, daemon=True).start()  # a task would take a close's worker
    if settings.REDIS_URL:
        return run_celery("beat", "--scheduler=celery.beat.Scheduler")
    parent = os.environ.get(_PARENT)
    while parent in {None, str(os.getppid())}:  # a server that was killed leaves no scheduler behind
        try:
            close_old_connections()
            sweep_once()
            clear_old()
        except Exception:
            logger.exception("The sweep failed, and will be tried again")
        time.sleep(app.conf.beat_schedule["sweep"]["schedule"])
    return None


def run_stack(bind: str) -> None:
    _require_broker()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    children = {name: start(name, *more) for name, *more in (("serve", "--bind", bind), ("worker",), ("scheduler",))}
    try:
        while all(child.poll() is None for child in children.values()):
            time.sleep(0.5)
        stopped = [name for name, child in children.items() if child.poll() is not None]
        raise Refusal(f"{' and '.join(stopped)} stopped, so the rest were stopped too.")
    finally:
        for child in children.values():
            child.terminate()
        for child in children.values():
            child.wait()
