"""All that the designer shows of a back-test. It travels from a job as JSON."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal, localcontext
from typing import NamedTuple

from calculations.engine.checks.findings import listed
from calculations.engine.facts import Facts
from calculations.engine.market.market import Market
from calculations.engine.replay import Replay
from calculations.needs.report import Needs
from calculations.needs.survey import CannotRun, replay_or_explain, survey
from calculations.reports.statistics import Trade, trades_of
from events.numbers import EXACT, ZERO
from events.progress import stage
from events.schemas.market import Attribute
from indices.methodology.common import Series

MOST_FINDINGS = 10
MOST_GROUPS = 40  # a field with more values than this is a score or an identifier


class Line(NamedTuple):
    name: str
    series: Series
    levels: dict[dt.date, Decimal]


class Holding(NamedTuple):
    security: str
    name: str
    group: str
    weight: Decimal
    is_listed: bool  # and not a futures contract or another index's series


@dataclass
class Trial:
    """If the rules cannot run, it has only `needs`."""

    needs: Needs
    lines: list[Line] = field(default_factory=list)
    holdings: list[Holding] = field(default_factory=list)  # at the last close, the largest first
    grouped_by: str = ""
    trades: list[Trade] | None = None
    findings: list[str] = field(default_factory=list)

    def line(self, return_type: str = "") -> Line:
        """The first of that return type, else the first."""
        return next((line for line in self.lines if line.series.return_type == return_type), self.lines[0])

    def groups(self) -> list[tuple[str, int, Decimal]]:
        """Each with its count and weight, the largest first."""
        weights: dict[str, list[Decimal]] = {}
        for holding in self.holdings if self.grouped_by else ():
            weights.setdefault(holding.group, []).append(holding.weight)
        groups = [(name, len(own), sum(own, ZERO)) for name, own in weights.items()]
        return sorted(groups, key=lambda group: (-group[2], group[0]))


def overlap(first: Trial, second: Trial) -> Decimal:
    """The weight that both hold: 60% and 40% of A and B, against 50% each of B and C, give 40%."""
    other = {holding.security: holding.weight for holding in second.holdings}
    return sum((max(ZERO, min(one.weight, other.get(one.security, ZERO))) for one in first.holdings), ZERO)


def _grouping(market: Market, securities: Sequence[str], day: dt.date) -> str:
    """The sector, else another attribute that sorts them into groups, else the country."""
    names = sorted(market.facts.rows(Attribute).by("name"), key=lambda name: ("sector" not in name, len(name), name))
    for name in [*names, "country"]:
        values = set(filter(None, market.fields(securities, name, day)))
        are_groups = len(values) <= MOST_GROUPS and any(character.isalpha() for one in values for character in one)
        if values and (are_groups or name in {"sector", "country"}):
            return str(name)
    return ""


def _holdings(result: Replay) -> tuple[list[Holding], str]:
    market, day = result.calculator.market, result.days[-1]
    with localcontext(EXACT):
        members = result.calculator.at_the_close(day, market.versions.first.currency).constituents
    listings = [member.security for member in members if member.security in market.currencies]
    grouping = _grouping(market, listings, day)
    names = dict(zip(listings, market.fields(listings, "name", day), strict=True))
    groups = dict(zip(listings, market.fields(listings, grouping, day), strict=True))
    holdings = [
        Holding(id_ := member.security, names.get(id_) or "", groups.get(id_) or "", member.weight, id_ in names)
        for member in members
    ]
    return sorted(holdings, key=lambda holding: (-round(holding.weight, 12), holding.security)), grouping


def trial_of(facts: Facts, code: str, today: dt.date) -> Trial:
    try:
        with stage(f"Back-testing {code}"):
            result = replay_or_explain(facts, code, today=today)
    except CannotRun as refusal:
        return Trial(refusal.needs)
    with stage("Looking over the data"):
        failed = [found for found in result.findings() if found.holds or found.incomplete]
        return Trial(
            survey(facts, code, result.days[-1]),
            [Line(code, series, levels) for series, levels in result.output.levels.items()],
            *_holdings(result),
            trades_of(result),
            listed(failed, MOST_FINDINGS),
        )
