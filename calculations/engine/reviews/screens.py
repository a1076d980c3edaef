"""Which securities pass an index's screens, and why the others do not."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from decimal import Decimal

from calculations.engine.errors import CalculationError
from calculations.engine.figures.formulas import Figure
from calculations.engine.figures.measures import Measures
from events.numbers import number_or_none, plain, rounded
from indices.methodology.selection import SIZE_FIELDS, Measure, Screen
from indices.schemas import Verdict


def as_text(figure: Figure) -> str:
    if isinstance(figure, Decimal):
        return plain(rounded(figure, 6 if -1000 < figure < 1000 else 0))
    return figure or ""


def as_number(figure: Figure | CalculationError, security: str, measure: Measure) -> Decimal | None:
    if isinstance(figure, CalculationError):
        raise figure
    number = number_or_none(figure) if isinstance(figure, str) else figure
    if number is None and figure is not None:
        raise CalculationError(f"The {measure.field} of {security} is '{figure}', and the rules need a number.")
    return number


class _Test:
    """One screen, as it applies to members or to the others."""

    def __init__(self, screen: Screen, for_members: bool) -> None:
        self._screen, self._least, self._most = screen, screen.min, screen.max
        self._lists_values, buffer = screen.lists_values, screen.buffer if for_members else None
        if self._least is not None:
            self._least -= abs(self._least) * (buffer or 0)
            self._too_low = f"{screen.label} is below {plain(self._least)}"
            self._too_low += ", the minimum for a member" if buffer else ""

    def failure(self, figure: Figure | CalculationError, security: str) -> str | CalculationError | None:
        screen = self._screen
        if self._lists_values and isinstance(figure, str | Decimal):
            shown = plain(figure) if isinstance(figure, Decimal) else figure
            if (screen.among and shown not in screen.among) or shown in (screen.not_in or ()):
                return f"{screen.label} {shown} is not eligible"
        if not isinstance(figure, Decimal):
            if figure is None:
                return f"has no {screen.label}"
            if isinstance(figure, str) and self._least is None and self._most is None:
                return None
            try:
                figure = as_number(figure, security, screen) or Decimal(0)
            except CalculationError as error:
                return error
        if self._least is not None and figure < self._least:
            return self._too_low
        if self._most is not None and figure > self._most:
            return f"{screen.label} is above {plain(self._most)}"
        return None


def _failures(
    measures: Measures, screen: Screen, securities: Sequence[str], members: Collection[str]
) -> list[str | CalculationError | None]:
    for_members, for_others = _Test(screen, True).failure, _Test(screen, False).failure
    figures = zip(securities, measures.column(securities, screen), strict=True)
    return [for_members(figure, id_) if id_ in members else for_others(figure, id_) for id_, figure in figures]


def passing(
    measures: Measures, screens: Sequence[Screen], securities: Sequence[str], members: Collection[str] = ()
) -> list[str]:
    """Each screen looks only at those that are left. A figure that cannot be had matters only if it would decide."""
    left, errors = list(securities), dict[str, CalculationError]()
    for screen in screens:
        failures = list(zip(left, _failures(measures, screen, left, members), strict=True))
        left = [security for security, failure in failures if not isinstance(failure, str)]
        errors = {id_: failure for id_, failure in failures if isinstance(failure, CalculationError)} | errors
    for security in left if errors else ():
        if security in errors:
            raise errors[security]
    return left


def screened(
    measures: Measures, screens: Sequence[Screen], securities: Sequence[str], members: Collection[str] = ()
) -> list[Verdict]:
    """The same with every figure and reason, for a report."""
    figures: list[dict[str, str]] = [{} for _ in securities]
    reasons: dict[str, list[str]] = {}
    buffered: dict[str, list[str]] = {}
    for screen in screens:
        label, unbuffered = screen.label, _Test(screen, False)
        column, failures = measures.column(securities, screen), _failures(measures, screen, securities, members)
        for security, shown, figure, failure in zip(securities, figures, column, failures, strict=True):
            if not isinstance(figure, CalculationError):
                shown[label] = as_text(figure)
            if isinstance(failure, str):
                reasons.setdefault(security, []).append(failure)
            elif screen.buffer and not failure and security in members and unbuffered.failure(figure, security):
                buffered.setdefault(security, []).append(label)
    words = {security: f"stays by the buffer on {', '.join(labels)}" for security, labels in buffered.items()}
    words |= {security: "; ".join(own) for security, own in reasons.items()}
    chosen = set(passing(measures, screens, [id_ for id_ in securities if id_ not in reasons], members))
    return [
        Verdict(security, security in chosen, words.get(security, "passes every screen"), shown)
        for security, shown in zip(securities, figures, strict=True)
    ]


def why_none(measures: Measures, verdicts: Iterable[Verdict]) -> str:
    """The commonest reasons, for the error when nobody is chosen."""
    found = list(verdicts)
    if not found:
        return "No candidate has a close by then."
    reasons = Counter(reason for verdict in found for reason in verdict.reason.split("; "))
    words = "; ".join(f"{reason} ({count:,})" for reason, count in reasons.most_common(5))
    formulas = " ".join(measures.figures.values())
    reads_size = any(field in f"{words} {formulas}" for field in (*SIZE_FIELDS, "float_turnover"))
    counts = measures.market.shares.of_all([verdict.security for verdict in found], measures.day)[0]
    if reads_size and (uncounted := len(found) - len(counts)):
        words += f". There is no share count for {uncounted:,} of them: record a shares file"
    return f"Of {len(found):,} on {measures.day}: {words}."
