"""How many candidates each screen, and the rank, turns away."""

from collections.abc import Sequence
from decimal import Decimal

from calculations.engine.errors import CalculationError
from calculations.engine.figures.measures import Measures
from calculations.engine.reviews.screens import passing
from calculations.needs.report import Lacks, ScreenCount, Screening
from events.numbers import plain
from indices.methodology.selection import Measure, Screen, Selection


def _in_words(screen: Screen) -> str:
    bounds = (("at least", screen.min), ("at most", screen.max))
    lists = (("in", screen.among), ("not in", screen.not_in))
    terms = [f"{words} {plain(bound)}" for words, bound in bounds if bound is not None]
    terms += [f"{words} [{', '.join(values)}]" for words, values in lists if values]
    return f"the screen {screen.label} {' and '.join(terms)}"


def _with_a_value(measures: Measures, securities: Sequence[str], measure: Measure) -> list[str]:
    values = zip(securities, measures.column(securities, measure), strict=True)
    return [security for security, value in values if isinstance(value, str | Decimal)]


def screening(
    measures: Measures, rules: Selection, candidates: Sequence[str], lacks: Lacks
) -> tuple[Screening, set[str]]:
    """With those that no screen rules out, and that more data could therefore bring in. Buffers are left aside."""
    left, possible, counts = set(candidates), set(candidates), []
    for screen in rules.screens:
        valued = _with_a_value(measures, candidates, screen)
        try:
            passed = passing(measures, [screen], valued)
        except CalculationError as error:
            lacks.add("attributes", str(error))
            valued = passed = []
        left.intersection_update(passed)
        if passed or screen.lists_values:  # a bound that all miss is more likely want of data, such as volumes
            possible -= set(valued).difference(passed)
        no_value, fails = len(candidates) - len(valued), len(valued) - len(passed)
        counts.append(ScreenCount(_in_words(screen), no_value, fails, len(left)))
    if rank := rules.rank:
        measures.population = sorted(left or possible)
        valued = _with_a_value(measures, candidates, rank.measure)
        rule = f"the rank by {rank.measure.label}, for {rank.count:,} places"
        counts.append(ScreenCount(rule, len(candidates) - len(valued), 0, len(left.intersection(valued))))
    return Screening(measures.day, len(candidates), counts), possible
