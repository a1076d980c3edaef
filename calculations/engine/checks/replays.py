"""The findings of a replay, whatever the kind of index."""

import datetime as dt
from collections.abc import Callable, Iterator
from typing import Any

from calculations.engine.calculator import Calculator
from calculations.engine.checks.derived import check_blend, check_futures, check_overlay
from calculations.engine.checks.equity import check_spans
from calculations.engine.checks.findings import Finding
from calculations.engine.derived.calculator import DailyCalculator
from calculations.engine.equity.calculator import EquityCalculator

_DAILY: dict[str, Callable[[Any, Any, Any], Iterator[Finding]]] = {
    "blend": check_blend,
    "futures": check_futures,
    "overlay": check_overlay,
}


def findings_of(calculator: Calculator[Any], after: dt.date) -> Iterator[Finding]:
    """On the days after `after` that the calculator has been through."""
    if isinstance(calculator, EquityCalculator):
        spans = [span for span in calculator.spans if span.days[-1] > after]
        yield from (found for found in check_spans(calculator.market, spans) if found.day > after)
    elif isinstance(calculator, DailyCalculator):
        check = _DAILY[calculator.versions.first.kind]
        for day, move in calculator.days.items():
            if day > after:
                yield from check(calculator, move.before or move.after, move.after)
