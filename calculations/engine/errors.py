import datetime as dt
from collections.abc import Iterator
from contextlib import contextmanager

from events.errors import Refusal


class CalculationError(Refusal):
    """The facts do not give a level. `day` is the first calculation day affected, where that is known."""

    day: dt.date | None = None


class NotYetKnown(CalculationError):
    """A close, rate or level is missing. Until the day's close time, it may simply be on its way."""


@contextmanager
def blamed_on(day: dt.date) -> Iterator[None]:
    try:
        yield
    except CalculationError as error:
        error.day = error.day or day
        raise
