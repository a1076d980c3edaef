"""The background processes."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress

from django.conf import settings
from django.db import close_old_connections, connections

from config.celery import JOBS_QUEUE, MAIL_QUEUE, app
from events.errors import Refusal
from events.storage.failures import current as current_failures
from governance import failures
from governance.close.delivery import mail_failures, send_mail
from governance.close.dispatch import WORKERS, SweepSender
from governance.close.scheduler import sweep_once
from governance.feeds.fetching import start_due_fetches
from governance.feeds.inbox import receive
from governance.push.rounds import start_round

_PARENT = "INDEXLEDGER_PARENT"
_SCHEDULER = "The scheduler"


def start(*arguments: str) -> subprocess.Popen[bytes]:
    """Another indexledger command, as a child process."""
    environment = os.environ | {"INDEXLEDGER_HOME": str(settings.HOME), _PARENT: str(os.getpid())}
    program = f"import sys; sys.path.insert(0, {str(settings.PROJECT)!r}); from config.cli import main; main()"
    return subprocess.Popen([sys.executable, "-P", "-c", program, *arguments], env=environment)


def _require_broker() -> None:
    if not settings.REDIS_URL:
        raise Refusal("This needs a broker: set REDIS_URL, such as redis://127.0.0.1:6379/0.")


def _run_celery_worker(*arguments: str) -> None:
    connections.close_all()  # a forked worker must not share a connection
    unique_name = f"--hostname=indexledger-{os.getpid()}@%h"
    app.start(["worker", *arguments, unique_name, "--without-mingle", "--without-gossip"])


def run_worker(closes: int, jobs: int, mail: bool | None = None) -> None:
    """Closes, jobs and e-mail each have a Celery worker of their own. Unless told, e-mail goes with closes."""
    _require_broker()
    mail = bool(closes) if mail is None else mail
    if min(closes, jobs) < 0 or not (closes or jobs or mail):
        raise Refusal("--concurrency and --jobs cannot be below zero, or both zero without --mail.")
    others = []
    if closes and jobs:
        others.append(start("worker", "--concurrency=0", f"--jobs={jobs}"))
    if mail and (closes or jobs):
        others.append(start("worker", "--concurrency=0", "--jobs=0", "--mail"))
    try:
        if closes:
            _run_celery_worker(f"--concurrency={closes}")
            return
        os.nice(10)  # a close gets the processor first
        app.conf.worker_enable_remote_control = False  # `calculate` asks who is there, and means for closes
        if jobs:
            _run_celery_worker(f"--concurrency={jobs}", f"--queues={JOBS_QUEUE}")
        else:
            _run_celery_worker("--pool=solo", "--concurrency=1", f"--queues={MAIL_QUEUE}")
    finally:
        for other in others:
            other.terminate()
        for other in others:
            other.wait()


def _pause() -> None:
    time.sleep(app.conf.beat_schedule["sweep"]["schedule"])


def _attend_to(duties: Mapping[str, Callable[[], object]]) -> None:
    while True:
        for work, do in duties.items():
            with failures.survived(work):
                close_old_connections()
                do()
        _pause()


def _mail_what_no_worker_will() -> None:
    """Failures always go from here, since the broker may be what has failed. If it is, or the workers, so does all."""
    if settings.REDIS_URL and all(failure.work not in {_SCHEDULER, WORKERS} for failure in current_failures()):
        mail_failures()
    else:
        send_mail()


def run_scheduler() -> None:
    threads: list[dict[str, Callable[[], object]]] = [  # a task would take a close's worker
        {"Fetching feeds": start_due_fetches, "Reading the inbox": receive},
        {"Pushing to clients": start_round},
        {"The e-mail thread": _mail_what_no_worker_will},
    ]
    for duties in threads:
        threading.Thread(target=_attend_to, args=[duties], daemon=True).start()
    parent, sweeps = os.environ.get(_PARENT), SweepSender()
    while parent in {None, str(os.getppid())}:  # a server that was killed leaves no scheduler behind
        with failures.survived(_SCHEDULER):
            if settings.REDIS_URL:
                sweeps.send()
            else:
                close_old_connections()
                with suppress(Exception):  # it has reported it
                    sweep_once()
        _pause()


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
