from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from calculations.models import Progress
from events.numbers import counted
from governance import failures

Status = Progress.Status
T = TypeVar("T")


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
    is_error: bool = False  # it raised one, so its status is not in the database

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
    return Outcome(code, Status.FAILED, failures.cause_of(error), is_error=True)


def logged_failure(code: str, error: Exception) -> Outcome:
    failures.log_error(failures.close_of(code), error)
    return failure(code, error)


def guarded(code: str, step: Callable[[], T]) -> T | Outcome:
    try:
        return step()
    except Exception as error:  # a defect in one index must not stop the others
        return logged_failure(code, error)


def report(outcomes: Sequence[Outcome]) -> None:
    errors = {one.index: one.message for one in outcomes if one.is_error}
    failures.note_closes(errors, [one.index for one in outcomes if not one.is_error])
