import logging
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar

from django.db import DatabaseError

from calculations.models import Progress
from events.errors import Refusal
from events.numbers import counted

Status = Progress.Status
T = TypeVar("T")
logger = logging.getLogger(__name__)


@dataclass
class Outcome:
    """What one close of one index did. It crosses the broker as JSON."""

    index: str
    status: str
    message: str = ""
    published: int = 0
    through: str | None = None
    notes: list[str] = field(default_factory=list)
    carried: list[str] = field(default_factory=list)  # the inputs that the last published day lacked

    @property
    def is_trouble(self) -> bool:
        return self.status in {Status.HELD, Status.FAILED}

    def headline(self) -> str:
        done = f"published {counted(self.published, 'day')}" if self.published else "nothing new"
        if self.through:
            done += f", through {self.through}"
        if self.carried:
            done += ", which has carried inputs"
        return f"{self.index}: {done}"


def failure(code: str, error: object) -> Outcome:
    cause = str(error) if isinstance(error, Refusal | DatabaseError) else f"unexpected {error!r}"
    return Outcome(code, Status.FAILED, cause)


def logged_failure(code: str, error: Exception) -> Outcome:
    if not isinstance(error, Refusal | DatabaseError):
        logger.error("The close of %s failed", code, exc_info=error)
    return failure(code, error)


def guarded(code: str, step: Callable[[], T]) -> T | Outcome:
    try:
        return step()
    except Exception as error:  # a defect in one index must not stop the others
        return logged_failure(code, error)
