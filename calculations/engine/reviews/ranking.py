"""Filling an index's places by rank."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from calculations.engine.figures.measures import Measures
from calculations.engine.reviews.screens import as_number, as_text
from indices.methodology.selection import Rank
from indices.schemas import Verdict


class Contender(NamedTuple):
    """A listing, or a company with its listings, best first. `sector` is its value of `at_most.per`."""

    listings: list[str]
    group: str
    sector: str


def contenders(measures: Measures, rank: Rank, ordered: Sequence[str]) -> Iterator[Contender]:
    """Without those that lack a field that the rank needs."""
    fields = (rank.per, rank.at_most.per if rank.at_most else None)
    groups, sectors = (measures.labels(ordered, name) if name else [""] * len(ordered) for name in fields)
    found: dict[str, Contender] = {}
    for security, group, sector in zip(ordered, groups, sectors, strict=True):
        if group is not None and sector is not None:
            name = measures.company(security) if rank.unit == "company" else security
            found.setdefault(name, Contender([], group, sector)).listings.append(security)
    return iter(found.values())


class Ranking:
    def __init__(self, measures: Measures, rank: Rank, securities: list[str], members: Collection[str]) -> None:
        self._rank, self._measures, measure = rank, measures, rank.measure
        figures = zip(securities, measures.column(securities, measure), strict=True)
        self._sizes = {security: as_number(figure, security, measure) for security, figure in figures}
        sized: dict[str, Decimal] = {security: size for security, size in self._sizes.items() if size is not None}
        # The securities are in the order of their ids, and a sort keeps ties in it.
        ordered = sorted(sized, key=sized.__getitem__, reverse=rank.order == "highest")
        self._contenders, counts = list(contenders(measures, rank, ordered)), Counter[str]()
        self._places = []
        for contender in self._contenders:
            counts[contender.group] += 1
            self._places.append(counts[contender.group])
        self._passed_over: set[int] = set()
        self._taken = self._fill(members)
        self.ranked = [security for contender in self._contenders for security in contender.listings]
        self.chosen = [security for at in self._taken for security in self._contenders[at].listings]

    def _fill(self, members: Collection[str]) -> dict[int, str]:
        """Which contenders get a place, and why."""
        rank, in_group, in_sector, taken = self._rank, Counter[str](), Counter[str](), {}
        enter, stay = rank.count if rank.enter is None else rank.enter, rank.stay or rank.count
        numbered = list(enumerate(self._places))
        held = (at for at, place in numbered if place <= stay)
        steps = {
            f"the top {enter} are in": [at for at, place in numbered if place <= enter],
            f"a member within {stay} stays": [
                at for at in held if any(id_ in members for id_ in self._contenders[at].listings)
            ],
            "it takes a place that was left": list(range(len(numbered))),
        }
        for reason, candidates in steps.items():
            for at in candidates:
                _, group, sector = self._contenders[at]
                if in_group[group] >= rank.count or at in taken:
                    continue
                if rank.at_most and in_sector[sector] >= rank.at_most.count:
                    self._passed_over.add(at)
                    continue
                taken[at] = reason
                in_group[group] += 1
                in_sector[sector] += 1
        return taken

    def _reason(self, at: int) -> str:
        rank, (_, group, sector) = self._rank, self._contenders[at]
        if at in self._taken:
            outcome = self._taken[at]
        elif at in self._passed_over and rank.at_most:
            outcome = f"{sector} has its {rank.at_most.count} already"
        elif rank.enter is None and rank.stay is None and not rank.at_most:
            outcome = f"the top {rank.count} are in"
        else:
            outcome = f"the {rank.count} places are filled"
        among = f" among {group}" if group else ""
        who = "its company ranks" if len(self._contenders[at].listings) > 1 else "ranks"
        return f"{who} {self._places[at]} by {'lowest ' if rank.order == 'lowest' else ''}{rank.by}{among}; {outcome}"

    def _lacking(self, security: str) -> str:
        rank = self._rank
        if self._sizes[security] is None:
            return f"has no {rank.by}"
        has_a_group = not rank.per or self._measures.labels([security], rank.per)[0] is not None
        return f"has no {rank.at_most.per if rank.at_most and has_a_group else rank.per}"

    def applied_to(self, verdicts: dict[str, Verdict]) -> dict[str, Verdict]:
        label, chosen = self._rank.measure.label, set(self.chosen)
        reasons = {id_: self._reason(at) for at, one in enumerate(self._contenders) for id_ in one.listings}
        return verdicts | {
            security: Verdict(
                security,
                security in chosen,
                reasons.get(security) or self._lacking(security),
                verdicts[security].figures | {label: as_text(size)},
            )
            for security, size in self._sizes.items()
        }
