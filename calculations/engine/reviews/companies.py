"""An index's members as companies: how many it holds, and which of their share classes it lacks."""

from collections.abc import Collection

from calculations.engine.figures.measures import Measures
from calculations.engine.reviews.screens import passing
from indices.methodology.equity import Equity


def miscount(measures: Measures, rules: Equity, members: Collection[str]) -> str | None:
    """Such as "99 companies, where the methodology asks for 100". None if the count is right, or is not stated."""
    if not rules.committee or not (wanted := rules.committee.companies):
        return None
    held = len({measures.company(member) for member in members})
    if held == wanted:
        return None
    return f"{held} {'company' if held == 1 else 'companies'}, where the methodology asks for {wanted}"


def other_classes(measures: Measures, rules: Equity, security: str, universe: Collection[str] | None) -> list[str]:
    """The other live listings of its company that are in the universe, and of a kind that a candidate may be."""
    by_kind = [screen for screen in rules.candidates.screens if screen.lists_values] if rules.candidates else []
    company = measures.company(security)
    listed = measures.market.currencies if universe is None else universe
    others = sorted(other for other in listed if other != security and measures.company(other) == company)
    return passing(measures, by_kind, measures.sizes.live(others))
