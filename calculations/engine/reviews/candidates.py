"""A ranked list of candidates for a vacancy, for indices whose changes are the committee's."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from calculations.engine.figures.formulas import Figure, Value
from calculations.engine.figures.measures import Measures
from calculations.engine.reviews.screens import as_number, as_text, passing, screened
from events.numbers import ZERO
from indices.methodology.selection import Candidates, Measure

UNCLASSIFIED = "(none)"
OF_A_MEMBER = "is another share class of a member"


@dataclass(frozen=True)
class Candidate:
    company: str
    securities: list[str]
    group: str
    score: Decimal | None  # None if it is not eligible
    reason: str
    figures: dict[str, str]


class _CompanyMeasures(Measures):
    """A company's share classes count as one: their float and their trading are added up."""

    classes: dict[str, list[str]]

    def column(self, securities: Sequence[str], measure: Measure) -> Sequence[Value]:
        if measure.field not in {"float_cap", "float_turnover"}:
            return super().column(securities, measure)
        return [self._of_company(security, measure) for security in securities]

    def _of_company(self, security: str, measure: Measure) -> Figure:
        caps = {listing: cap for listing in self.classes[security] if (cap := self.float_cap(listing))}
        if not caps or measure.field == "float_cap":
            return sum(caps.values(), ZERO) or None
        turnovers = zip(caps, super().column(list(caps), measure), strict=True)
        traded = (caps[listing] * (as_number(turnover, listing, measure) or 0) for listing, turnover in turnovers)
        return sum(traded, ZERO) / sum(caps.values())


def _scored(measures: _CompanyMeasures, rules: Candidates, lead: str, figures: dict[str, str]) -> Decimal | str:
    """The score, or why there is none. Ratios averaging 50% and a turnover of 0.8 give 0.75 × 0.5 + 0.25 × 0.8."""
    score = ZERO
    for part in rules.score:
        for measure in part.mean_of:
            number = as_number(measures.of(lead, measure), lead, measure)
            if number is None:
                return f"has no {measure.label}"
            figures[measure.label] = as_text(number)
            score += part.weight * number / len(part.mean_of)
    return score


def ranked(plain: Measures, rules: Candidates, universe: Collection[str], members: Collection[str]) -> list[Candidate]:
    """The companies of the universe that are not members, best first; then the share classes that members'
    companies have outside the index; and then the companies that are not eligible.
    """
    measures, inside = (
        _CompanyMeasures(plain.market, plain.day, plain.figures, sorted(universe)),
        {plain.company(member) for member in members},
    )
    by_kind = [screen for screen in rules.screens if screen.lists_values]
    companies: dict[str, list[str]] = {}
    for security in sorted(universe):
        company = plain.company(security)
        if company not in inside or (security not in members and passing(plain, by_kind, [security])):
            companies.setdefault(company, []).append(security)
    found = []
    for company, listings in companies.items():
        classes = passing(plain, by_kind, listings) or listings
        lead = max(classes, key=lambda listing: plain.float_cap(listing) or ZERO)
        group = plain.market.field(lead, rules.compare_by, plain.day) or UNCLASSIFIED
        if company in inside:
            found.append(Candidate(company, classes, group, None, OF_A_MEMBER, {}))
            continue
        measures.classes = {lead: classes}
        [verdict] = screened(measures, rules.screens, [lead])
        outcome = _scored(measures, rules, lead, verdict.figures) if verdict.chosen else verdict.reason
        score, reason = (outcome, "eligible") if isinstance(outcome, Decimal) else (None, outcome)
        found.append(Candidate(company, classes, group, score, reason, verdict.figures))
    return sorted(found, key=lambda one: (one.score is None, -(one.score or 0), one.reason != OF_A_MEMBER, one.company))


def weights_by(measures: Measures, field: str, sizes: Mapping[str, Decimal]) -> dict[str, Decimal]:
    total, groups = sum(sizes.values(), ZERO), dict[str, Decimal]()
    for security, size in sizes.items():
        group = measures.market.field(security, field, measures.day) or UNCLASSIFIED
        groups[group] = groups.get(group, ZERO) + size / total
    return groups
