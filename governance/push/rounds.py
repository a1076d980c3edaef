"""A round: queue what is new, and give each destination that has something due a thread of its own."""

import logging
import threading

from django.db import connection

from governance import failures
from governance.feeds.servers import without_secrets
from governance.push.queueing import queue_news
from governance.push.sending import due, send_due
from governance.push.status import failing

logger = logging.getLogger(__name__)

# Each sender holds a connection to the database, and closes must not run out of them. Destinations that are failing
# take turns among themselves, so that they keep no working one waiting.
_WORKING, _FAILING = threading.Semaphore(12), threading.Semaphore(4)
_senders: dict[int, threading.Thread] = {}


def _in_background(id: int, turn: threading.Semaphore) -> None:
    work = f"Pushing to destination {id}"
    with turn:
        try:
            send_due(id)
            failures.succeeded(work)
        except Exception as error:
            logger.error("Could not push to destination %s: %s", id, without_secrets(error))
            failures.failed(work, without_secrets(error))
        finally:
            connection.close()


def start_round() -> None:
    """It does not wait for the sending."""
    queue_news()
    troubled = set(failing().values_list("destination", flat=True))
    for id in set(due().values_list("destination", flat=True)):
        if id not in _senders or not _senders[id].is_alive():
            turn = _FAILING if id in troubled else _WORKING
            _senders[id] = threading.Thread(target=_in_background, args=[id, turn], daemon=True)
            _senders[id].start()


def run_round() -> None:
    start_round()
    for sender in _senders.values():
        sender.join()
