"""Choosing members: the universe, each screen, the rank, then those who are always in."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from decimal import Decimal

from calculations.engine.errors import CalculationError
from calculations.engine.reviews.figures import Figure, Measures
from events.numbers import number_or_none, plain, rounded
from events.schemas.decisions import ReviewException
from indices.methodology.equity import Measure, Rank, Screen, Selection
from indices.schemas import Verdict


def as_text(figure: Figure) -> str:
    if isinstance(figure, Decimal):
        return plain(rounded(figure, 6 if abs(figure) < 1000 else 0))
    return figure or ""


def as_number(figure: Figure, security: str, measure: Measure) -> Decimal | None:
    number = number_or_none(figure) if isinstance(figure, str) else figure
    if number is None and figure is not None:
        raise CalculationError(f"The {measure.field} of {security} is '{figure}', and the rules need a number.")
    return number


def _failure(screen: Screen, figure: Figure, security: str, is_member: bool) -> str | None:
    if figure is None:
        return f"has no {screen.label}"
    if screen.among and figure not in screen.among:
        return f"{screen.label} {figure} is not eligible"
    if screen.min is None and screen.max is None:
        return None
    number = as_number(figure, security, screen) or Decimal(0)
    buffer = screen.buffer if is_member and screen.buffer else 0
    if screen.min is not None and number < (least := screen.min - abs(screen.min) * buffer):
        return f"{screen.label} is below {plain(least)}" + (", the minimum for a member" if buffer else "")
    return f"{screen.label} is above {plain(screen.max)}" if screen.max is not None and number > screen.max else None


def screened(measures: Measures, screens: Sequence[Screen], security: str, is_member: bool) -> Verdict:
    figures, failures, errors, buffered = {}, [], [], []
    for screen in screens:
        try:
            figure = measures.of(security, screen)
            figures[screen.label] = as_text(figure)
            if failure := _failure(screen, figure, security, is_member):
                failures.append(failure)
            elif screen.buffer and _failure(screen, figure, security, False):
                buffered.append(screen.label)
        except CalculationError as error:
            errors.append(error)
    if errors and not failures:  # a figure that cannot be had matters only if it would decide
        raise errors[0]
    passes = f"stays by the buffer on {', '.join(buffered)}" if buffered else "passes every screen"
    return Verdict(security, not failures, "; ".join(failures) or passes, figures)


def _ranked(measures: Measures, rank: Rank, verdicts: dict[str, Verdict]) -> None:
    measure = rank.measure
    queues: dict[str, list[tuple[Decimal, str]]] = {}
    for security, verdict in verdicts.items():
        if verdict.chosen:
            size = as_number(measures.of(security, measure), security, measure)
            group = measures.market.field(security, rank.per, measures.day) if rank.per else ""
            verdict.figures[measure.label] = as_text(size)
            if size is None or group is None:
                verdicts[security] = replace(verdict, chosen=False, reason=f"has no {rank.per if size else rank.by}")
            else:
                queues.setdefault(group, []).append((-size, security))
    for group, queue in queues.items():
        for place, (_, security) in enumerate(sorted(queue), 1):
            reason = f"ranks {place} by {rank.by}{f' among {group}' if group else ''}; the top {rank.count} are in"
            verdicts[security] = replace(verdicts[security], chosen=place <= rank.count, reason=reason)


def whole_market(measures: Measures) -> list[str]:
    market = measures.market
    return [
        security
        for security in sorted(market.currencies)
        if (market.field(security, "type", measures.day) or "").lower() != "index" and measures.is_live(security)
    ]


def select(
    measures: Measures, rules: Selection, universe: Iterable[str] | None, members: Collection[str]
) -> list[Verdict]:
    candidates = whole_market(measures) if universe is None else sorted(universe)
    verdicts = {security: screened(measures, rules.screens, security, security in members) for security in candidates}
    if rules.rank:
        _ranked(measures, rules.rank, verdicts)
    for security in sorted(set(members) - verdicts.keys()):
        verdicts[security] = Verdict(security, False, "is not in the universe", {})
    for security in (measures.market.actions.successor(named, measures.day) for named in rules.always):
        measures.market.currency_of(security)
        if not measures.market.actions.removal(security, measures.day):
            figures = verdicts[security].figures if security in verdicts else {}
            verdicts[security] = Verdict(security, True, "is always in", figures)
    return list(verdicts.values())


def with_exceptions(verdicts: Iterable[Verdict], exceptions: Iterable[ReviewException]) -> list[Verdict]:
    found = {verdict.security: verdict for verdict in verdicts}
    for exception in exceptions:
        if security := exception.security:
            by_rules = found.get(security, Verdict(security, False, "is not a member", {}))
            reason = f"{exception.change}d by the committee (by the rules: {by_rules.reason})"
            found[security] = replace(by_rules, chosen=exception.change == "include", reason=reason)
    return list(found.values())
