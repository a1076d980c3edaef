import datetime as dt

from events.errors import Refusal


class CalculationError(Refusal):
    """The facts do not give a level. `day` is the first calculation day affected, where that is known."""

    day: dt.date | None = None


class NotYetKnown(CalculationError):
    """A close, rate or level is missing. Until the day's close time, it may simply be on its way."""


class NeedsAPrice(NotYetKnown):
    """After the close time it holds the day, and no release can end that: operations must state the price."""


class blamed_on:  # a class, since it is entered for every day and a generator is slower
    def __init__(self, day: dt.date) -> None:
        self._day = day

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, CalculationError):
            error.day = error.day or self._day
