"""Who could fill a vacancy, and where the index is light or heavy against its universe."""

import datetime as dt
from dataclasses import dataclass
from decimal import Decimal, localcontext

from calculations.engine.equity.calculator import EquityState
from calculations.engine.figures.measures import Measures
from calculations.engine.reviews.candidates import Candidate, ranked, weights_by
from calculations.engine.reviews.companies import other_classes
from calculations.engine.reviews.selection import whole_market
from calculations.engine.reviews.stages import universe_of
from calculations.engine.reviews.weighting import weights_of
from calculations.reports.day import current_day
from events.errors import Refusal
from events.numbers import EXACT, ZERO, fixed
from indices.methodology.equity import Equity
from indices.models import Index


@dataclass
class Shortlist:
    day: dt.date
    compare_by: str
    companies_held: int
    candidates: list[Candidate]
    groups: list[tuple[str, Decimal, Decimal]]  # each with its weight in the index and in the universe

    def table(self) -> tuple[list[str], list[list[str]]]:
        labels = list(dict.fromkeys(label for one in self.candidates for label in one.figures))
        rows = [
            [
                *(("", "") if one.score is None else (str(rank), fixed(one.score, 6))),
                *(one.company, " ".join(one.securities), one.group, one.reason),
                *(one.figures.get(label, "") for label in labels),
            ]
            for rank, one in enumerate(self.candidates, 1)
        ]
        return ["rank", "score", "company", "securities", self.compare_by, "reason", *labels], rows


def share_classes(index: Index, security: str, held: bool) -> list[str]:
    """The other classes of a security's company that the index holds, or that it could add, at its last close."""
    day = current_day(index)
    rules, state = day.rules, day.replay.state
    if not isinstance(rules, Equity) or not isinstance(state, EquityState):
        return []
    measures, members = Measures(day.market, day.day), state.composition.holdings.index_shares
    if held:
        return sorted(id_ for id_ in members if id_ != security and measures.company(id_) == measures.company(security))
    with localcontext(EXACT):
        others = other_classes(measures, rules, security, universe_of(rules, state.composition, day.day))
    return [other for other in others if other not in members]


def shortlist(index: Index, date: dt.date | None = None) -> Shortlist:
    day = current_day(index, date)
    rules, state = day.rules, day.replay.state
    if not isinstance(rules, Equity) or not rules.candidates or not isinstance(state, EquityState):
        raise Refusal(f"The methodology of {index.code} has no candidates section.")
    with localcontext(EXACT):
        measures, members = Measures(day.market, day.day, rules.figures), state.composition.holdings.index_shares
        universe = universe_of(rules, state.composition, day.day) or whole_market(measures)
        field, sizes = rules.candidates.compare_by, {id_: cap for id_ in universe if (cap := measures.float_cap(id_))}
        own, wider = (
            weights_by(measures, field, weights_of(day.market, members, day.day)),
            weights_by(measures, field, sizes),
        )
        groups = [(name, own.get(name, ZERO), wider.get(name, ZERO)) for name in sorted(own | wider)]
        candidates = ranked(measures, rules.candidates, universe, members)
    return Shortlist(day.day, field, len({measures.company(member) for member in members}), candidates, groups)
