"""`indexledger.backtest`."""

import datetime as dt
import gc
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from decimal import Context, localcontext

from calculations.frames.doubts import skipped, unpriced_at_the_start
from calculations.frames.facts import GivenFacts
from calculations.frames.inputs import Data, Rules, checked, in_python_terms
from calculations.frames.result import BacktestResult
from events.errors import Refusal
from events.reading.batch import SHOWN


class BacktestError(ValueError):
    """The rules or the facts give no levels. The message says where each fault is, and its cause."""


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Facts are many small objects that all stay, and looking for cycles among them takes a third of the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _last_day(through: dt.date | str | None) -> dt.date | None:
    try:
        return None if through is None else dt.date.fromisoformat(str(through)[:10])
    except ValueError:
        raise Refusal(f"through={through!r} is not a date such as 2024-03-05.") from None


def _warned(doubts: list[str]) -> list[str]:
    for doubt in doubts[:SHOWN]:
        warnings.warn(doubt, stacklevel=3)
    return doubts


def backtest(
    rules: Rules | Sequence[Rules],
    *,
    index: str | None = None,
    through: dt.date | str | None = None,
    exact: bool = False,
    skip_unknown: bool = False,
    **facts: Data | Sequence[Data] | None,
) -> BacktestResult:
    """Calculate an index in memory, with the digits that `indexledger calculate` would publish.

    Args:
        rules: A methodology, as a dict or the path of a YAML file. A list adds later versions, or the indices
            that it is built on.
        index: The code of the index to report. By default, the one that no other is built on.
        through: The last day. By default, the last that the data reaches.
        exact: Give levels and weights as `Decimal`, and not as floats.
        skip_unknown: Leave out facts about securities that are not in `securities`, and do not refuse them.
        facts: A keyword for each kind of fact, such as `securities`, `prices`, `shares` or `actions`: a DataFrame,
            a path, or a list of those. Prices may be wide, with a row a date and a column a security.

    Raises:
        BacktestError: If the rules or the facts are at fault, or something is lacking.
    """
    try:
        with _without_collecting(), localcontext(Context()):  # the caller's precision must not reach the reader
            plan = checked(rules, facts, skip_unknown)
            doubts = _warned([*skipped(plan), *map(in_python_terms, plan.warnings)])
            given = GivenFacts(plan, _last_day(through))
            del plan  # a large batch's places and arrays, which the engine does not need
            replay = given.replayed(given.index_meant(index))
            doubts += _warned(list(unpriced_at_the_start(given, replay)))
    except Refusal as refusal:
        raise BacktestError(in_python_terms(str(refusal))) from None
    return BacktestResult(replay, list(given.replays.values()), doubts, exact)
