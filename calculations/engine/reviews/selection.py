"""Choosing members: the universe, each screen, the rank, then those who are always in."""

from collections.abc import Collection, Iterable
from dataclasses import replace

from calculations.engine.errors import CalculationError
from calculations.engine.figures.measures import Measures
from calculations.engine.reviews.ranking import Ranking
from calculations.engine.reviews.screens import as_text, passing, screened
from events.schemas.decisions import ReviewException
from indices.methodology.selection import Selection
from indices.schemas import Verdict


def whole_market(measures: Measures) -> list[str]:
    listed = sorted(measures.market.currencies)
    types = measures.market.fields(listed, "type", measures.day)
    stocks = [id_ for id_, type_ in zip(listed, types, strict=True) if not type_ or type_.lower() != "index"]
    return measures.sizes.live(stocks)


class Choice:
    """Whom the rules choose at one close. The reasons are put together only when somebody wants them."""

    def __init__(
        self, measures: Measures, rules: Selection, universe: Iterable[str] | None, members: Collection[str]
    ) -> None:
        self.measures, self._rules, self._members = measures, rules, members
        self._candidates = whole_market(measures) if universe is None else sorted(universe)
        eligible = measures.population = passing(measures, rules.screens, self._candidates, members)
        self._ranking = Ranking(measures, rules.rank, eligible, members) if rules.rank else None
        self.ranked = self._ranking.ranked if self._ranking and rules.vacancies else []
        self._always = _always_in(measures, rules)
        self.chosen = sorted({*(self._ranking.chosen if self._ranking else eligible), *self._always})

    def verdicts(self) -> list[Verdict]:
        found = screened(self.measures, self._rules.screens, self._candidates, self._members)
        verdicts = {verdict.security: verdict for verdict in found}
        if self._ranking:
            verdicts = self._ranking.applied_to(verdicts)
        for security in sorted(set(self._members) - verdicts.keys()):
            verdicts[security] = Verdict(security, False, "is not in the universe", {})
        for security in self._always:
            figures = verdicts[security].figures if security in verdicts else {}
            verdicts[security] = Verdict(security, True, "is always in", figures)
        return list(verdicts.values())


def with_figures(verdicts: Iterable[Verdict], measures: Measures, named: Collection[str]) -> list[Verdict]:
    """The methodology's own figures, and any fields `named`, for the chosen and for all who passed the screens."""
    found, eligible = list(verdicts), set(measures.population)
    shown = [one.security for one in found if one.chosen or one.security in eligible]
    figures: dict[str, dict[str, str]] = {security: {} for security in shown}
    for name in dict.fromkeys((*measures.figures, *named)):
        for security, value in zip(shown, measures.named(shown, name), strict=True):
            if not isinstance(value, CalculationError):
                figures[security][name] = as_text(value)
    for security in measures.history.notes.keys() & figures.keys():
        figures[security]["note"] = measures.history.notes[security]
    return [
        replace(one, figures=one.figures | figures[one.security]) if figures.get(one.security) else one for one in found
    ]


def _always_in(measures: Measures, rules: Selection) -> list[str]:
    market, found = measures.market, []
    for security in (market.actions.successor(named, measures.day) for named in rules.always):
        market.currency_of(security)
        if not market.actions.removal(security, measures.day):
            found.append(security)
    return found


def with_exceptions(verdicts: Iterable[Verdict], exceptions: Iterable[ReviewException]) -> list[Verdict]:
    found = {verdict.security: verdict for verdict in verdicts}
    for exception in exceptions:
        if security := exception.security:
            by_rules = found.get(security, Verdict(security, False, "is not a member", {}))
            reason = f"{exception.change}d by the committee (by the rules: {by_rules.reason})"
            found[security] = replace(by_rules, chosen=exception.change == "include", reason=reason)
    return list(found.values())
