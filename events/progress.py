"""How long work says where it is. It only sets numbers; whoever watches reads them from another thread."""

from collections.abc import Iterable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")


@dataclass(eq=False, slots=True)
class Stage:
    name: str
    total: int | None = None  # none if it is not known
    unit: str = ""
    done: int = 0

    def count(self) -> str:
        """Such as "1,200 of 2,500 days"."""
        if self.total:
            return f"{self.done:,} of {self.total:,} {self.unit}".rstrip()
        return f"{self.done:,} {self.unit}".rstrip() if self.done else ""


_under_way: ContextVar[list[Stage] | None] = ContextVar("stages", default=None)


@contextmanager
def watching() -> Iterator[list[Stage]]:
    """The stages that this thread is in, outermost first. The list changes as the work goes on."""
    stages: list[Stage] = []
    token = _under_way.set(stages)
    try:
        yield stages
    finally:
        _under_way.reset(token)


@contextmanager
def stage(name: str, total: int | None = None, unit: str = "") -> Iterator[Stage]:
    """The work sets `done` as it goes."""
    own, stages = Stage(name, total, unit), _under_way.get()
    if stages is None:
        yield own
        return
    stages.append(own)
    try:
        yield own
    finally:
        stages.remove(own)


def tracked(items: Iterable[T], name: str, unit: str = "", total: int | None = None) -> Iterable[T]:
    """The same items, as a stage that counts them."""

    def counting() -> Iterator[T]:
        with stage(name, len(items) if isinstance(items, Sized) else total, unit) as own:
            for item in items:
                yield item
                own.done += 1

    return items if _under_way.get() is None else counting()
