"""A review's outcome, with a row for each candidate."""

from dataclasses import dataclass
from decimal import Decimal

from calculations.engine.reviews.weighting import turnover
from events.numbers import fixed
from indices.schemas import ReviewOutcome, Verdict

COLUMNS = ("security", "outcome", "reason", "previous_weight", "uncapped_weight", "weight")


@dataclass
class ReviewReport:
    outcome: ReviewOutcome

    @property
    def is_recorded(self) -> bool:
        return bool(self.outcome.position)

    @property
    def weights(self) -> dict[str, Decimal]:
        return dict(zip(self.outcome.securities, self.outcome.weights, strict=True))

    @property
    def member_count(self) -> int:
        """A blend also lists its components' other return types, with no weight."""
        return sum(1 for weight in self.outcome.weights if weight)

    @property
    def additions(self) -> list[str]:
        return sorted(self.weights.keys() - self.outcome.previous_weights.keys())

    @property
    def removals(self) -> list[str]:
        return sorted(self.outcome.previous_weights.keys() - self.weights.keys())

    @property
    def turnover(self) -> Decimal:
        return turnover(self.outcome.previous_weights, self.weights)

    def table(self) -> tuple[list[str], list[list[str]]]:
        """Additions and removals first, then members by weight, then the other candidates."""
        outcome, weights, before = self.outcome, self.weights, self.outcome.previous_weights
        uncapped = dict(zip(outcome.securities, outcome.uncapped_weights, strict=True))
        verdicts = {
            id_: Verdict(id_, id_ in weights, "is a member" if id_ in weights else "was not chosen", {})
            for id_ in before | weights
        }
        verdicts |= {verdict.security: verdict for verdict in outcome.verdicts}
        labels = list(dict.fromkeys(label for verdict in outcome.verdicts for label in verdict.figures))
        outcomes = {(False, True): "added", (True, False): "removed", (True, True): "stays", (False, False): "out"}
        order = list(outcomes)
        bound = outcome.bound_by or {}
        return [*COLUMNS, *labels, *(["bound_by"] if bound else [])], [
            [
                *(id_, outcomes[id_ in before, id_ in weights], verdicts[id_].reason),
                *(fixed(column[id_], 12) if id_ in column else "" for column in (before, uncapped, weights)),
                *(verdicts[id_].figures.get(label, "") for label in labels),
                *([bound.get(id_, "")] if bound else []),
            ]
            for id_ in sorted(
                verdicts, key=lambda id_: (order.index((id_ in before, id_ in weights)), -weights.get(id_, 0), id_)
            )
        ]
