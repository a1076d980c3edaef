"""Errors in work that nobody watches: each is logged, shown until the work next succeeds, and e-mailed once."""

import datetime as dt
import logging
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress

from django.db import Error as DatabaseError
from django.utils import timezone

from events.errors import Refusal
from events.numbers import counted
from events.schemas.access import OPERATIONS
from events.storage import failures as store
from events.storage.failures import Failure
from governance import mail

MAIL_SERVER = "Reaching the mail server"
BETWEEN_MAILS = dt.timedelta(minutes=10)
AFTER_A_FAILED_MAIL = dt.timedelta(minutes=1)
SAME_INCIDENT = dt.timedelta(hours=1)  # work that fails again so soon after it recovered is not mailed again
GIVEN_UP = dt.timedelta(days=1)  # work that is no longer tried, such as a feed that was withdrawn
LONGEST_CAUSE = 500
LISTED = 20
logger = logging.getLogger(__name__)


def is_expected(error: object) -> bool:
    """Its own words say what is wrong. Any other error is a defect, and needs its traceback."""
    return isinstance(error, Refusal | DatabaseError | OSError)


def cause_of(error: object) -> str:
    return str(error).strip() if is_expected(error) else f"unexpected {error!r}"


def log_error(work: str, error: Exception) -> None:
    logger.error("%s failed: %s", work, cause_of(error), exc_info=None if is_expected(error) else error)


def close_of(code: str) -> str:
    return f"The close of {code}"


def _note(causes: Mapping[str, str], indices: Mapping[str, str]) -> None:
    now = timezone.now()
    with store.editing() as register:
        for work, cause in causes.items():
            failure = register.failures.get(work)
            if failure is None or (failure.is_mailed and failure.ended and now - failure.ended > SAME_INCIDENT):
                failure = Failure(work, indices.get(work), "", now, now, is_mailed=work == MAIL_SERVER)
            failure.cause = cause[:LONGEST_CAUSE].encode(errors="replace").decode()
            failure.last, failure.ended = now, None
            register.failures[work] = failure


def failed(work: str, cause: str) -> None:
    """The caller has logged it."""
    _note({work: cause}, {})


def succeeded(*works: str) -> None:
    store.set_room_aside()
    if ended := {failure.work for failure in store.current()}.intersection(works):
        with store.editing() as register:
            for work in ended.intersection(register.failures):
                register.failures[work].ended = timezone.now()


def note_closes(errors: Mapping[str, str], others: Iterable[str] = ()) -> None:
    """The cause for each index whose close raised an error, and the indices whose closes did not."""
    if errors:
        _note({close_of(code): cause for code, cause in errors.items()}, {close_of(code): code for code in errors})
    succeeded(*map(close_of, others))


@contextmanager
def reported(work: str) -> Iterator[None]:
    """Reports how the block ends. An error is raised again."""
    try:
        yield
    except Exception as error:
        log_error(work, error)
        failed(work, cause_of(error))
        raise
    succeeded(work)


@contextmanager
def survived(work: str) -> Iterator[None]:
    """The same, for work that will be tried again, and must not stop what follows."""
    with suppress(Exception), reported(work):
        yield


def _forget_old(now: dt.datetime) -> None:
    def is_old(failure: Failure) -> bool:
        if failure.ended:
            return failure.is_mailed and now - failure.ended > SAME_INCIDENT
        return failure.is_mailed and not failure.index and now - failure.last > GIVEN_UP

    if any(map(is_old, store.read().failures.values())):
        with store.editing() as register:
            register.failures = {work: one for work, one in register.failures.items() if not is_old(one)}


def _addresses() -> list[str]:
    known = store.read().addresses
    try:
        addresses = mail.addresses_of(OPERATIONS)
    except DatabaseError:
        return known
    if addresses != known:
        with store.editing() as register:
            register.addresses = addresses
    return addresses


def has_news() -> bool:
    return not all(failure.is_mailed for failure in store.read().failures.values())


def _take_news(now: dt.datetime) -> list[Failure]:
    """Those to mail now. Other processes then leave them alone for as long as sending may take."""
    if not has_news():
        return []
    with store.editing() as register:
        if register.next_mail and now < register.next_mail:
            return []
        register.next_mail = now + AFTER_A_FAILED_MAIL
        return [failure for failure in register.failures.values() if not failure.is_mailed]


def _letter(news: list[Failure]) -> tuple[str, str]:
    more = f", and {counted(len(news) - 1, 'other task')} too" if len(news) > 1 else ""
    lines = [
        f"{one.work} failed at {one.since:%Y-%m-%d %H:%M} UTC{', and has since recovered' if one.ended else ''}: "
        f"{one.cause}"
        for one in news[:LISTED]
    ]
    if len(news) > LISTED:
        lines.append(f"And {len(news) - LISTED:,} more.")
    advice = "The scheduler keeps trying. You are told only once: the dashboard shows what still fails."
    return f"{news[0].work} failed{more}", "\n".join([*lines, "", advice])


def mail_news() -> None:
    """One e-mail to operations for all that has newly failed. It needs neither the database nor room on the disk."""
    now, addresses = timezone.now(), _addresses()
    _forget_old(now)
    if addresses and (news := _take_news(now)):
        mail.send(*_letter(news), addresses)
        with store.editing() as register:
            register.next_mail = now + BETWEEN_MAILS
            for work in {failure.work for failure in news}.intersection(register.failures):
                register.failures[work].is_mailed = True
