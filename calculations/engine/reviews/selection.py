"""Choosing members: the universe, each screen, the rank, then those who are always in."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from decimal import Decimal

from calculations.engine.figures.measures import Measures
from calculations.engine.reviews.screens import as_number, as_text, passing, screened
from events.schemas.decisions import ReviewException
from indices.methodology.selection import Rank, Selection
from indices.schemas import Verdict


def whole_market(measures: Measures) -> list[str]:
    listed = sorted(measures.market.currencies)
    types = measures.market.fields(listed, "type", measures.day)
    stocks = [id_ for id_, type_ in zip(listed, types, strict=True) if not type_ or type_.lower() != "index"]
    return measures.sizes.live(stocks)


class Ranking:
    def __init__(self, measures: Measures, rank: Rank, securities: list[str]) -> None:
        self._rank, measure = rank, rank.measure
        figures = zip(securities, measures.column(securities, measure), strict=True)
        self._sizes = {security: as_number(figure, security, measure) for security, figure in figures}
        groups = measures.market.fields(securities, rank.per, measures.day) if rank.per else [""] * len(securities)
        self._queues: dict[str, list[str]] = {}
        for (security, size), group in zip(self._sizes.items(), groups, strict=True):
            if size is not None and group is not None:
                self._queues.setdefault(group, []).append(security)
        for queue in self._queues.values():
            queue.sort(key=self._size, reverse=True)  # which keeps ties in the order of their ids
        self.chosen = [security for queue in self._queues.values() for security in queue[: rank.count]]

    def _size(self, security: str) -> Decimal:
        return self._sizes[security] or Decimal(0)

    def applied_to(self, verdicts: dict[str, Verdict]) -> dict[str, Verdict]:
        rank, label, chosen = self._rank, self._rank.measure.label, set(self.chosen)
        reasons: dict[str, str] = {}
        for group, queue in self._queues.items():
            terms = f"by {rank.by}{f' among {group}' if group else ''}; the top {rank.count} are in"
            reasons |= {security: f"ranks {place} {terms}" for place, security in enumerate(queue, 1)}
        return verdicts | {
            security: Verdict(
                security,
                security in chosen,
                reasons.get(security) or f"has no {rank.by if size is None else rank.per}",
                verdicts[security].figures | {label: as_text(size)},
            )
            for security, size in self._sizes.items()
        }


class Choice:
    """Whom the rules choose at one close. The reasons are put together only when somebody wants them."""

    def __init__(
        self, measures: Measures, rules: Selection, universe: Iterable[str] | None, members: Collection[str]
    ) -> None:
        self._measures, self._rules, self._members = measures, rules, members
        self._candidates = whole_market(measures) if universe is None else sorted(universe)
        eligible = passing(measures, rules.screens, self._candidates, members)
        self._ranking = Ranking(measures, rules.rank, eligible) if rules.rank else None
        self._always = _always_in(measures, rules)
        self.chosen = sorted({*(self._ranking.chosen if self._ranking else eligible), *self._always})

    def verdicts(self) -> list[Verdict]:
        found = screened(self._measures, self._rules.screens, self._candidates, self._members)
        verdicts = {verdict.security: verdict for verdict in found}
        if self._ranking:
            verdicts = self._ranking.applied_to(verdicts)
        for security in sorted(set(self._members) - verdicts.keys()):
            verdicts[security] = Verdict(security, False, "is not in the universe", {})
        for security in self._always:
            figures = verdicts[security].figures if security in verdicts else {}
            verdicts[security] = Verdict(security, True, "is always in", figures)
        return list(verdicts.values())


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
