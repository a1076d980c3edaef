"""The panels of a tested draft."""

import datetime as dt
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

from calculations.needs.report import Needs
from calculations.reports import statistics
from calculations.reports.trial import Holding, Line, Trial
from events.numbers import fixed
from events.toolkit.panels import Chart, Figure, Link, Panel, Stat, Table
from events.words import heading, spoken
from indices.published import chart_points

MOST_HOLDINGS = 500
MOST_TRADES = 200
MEASURES = ("Return", "Return a year", "Volatility", "Largest fall")
Levels = Mapping[dt.date, Decimal]


def share(fraction: float | Decimal | None) -> Figure:
    return Figure("n/a" if fraction is None else f"{fixed(Decimal(fraction) * 100, 2)}%")


def name_of(line: Line) -> str:
    return f"{line.name} {line.series}"


def holding_link(holding: Holding) -> Link | str:
    return Link.security(holding.security) if holding.is_listed else holding.security


def performance(lines: Mapping[str, Levels], more: Sequence[Sequence[Any]] = ()) -> list[Panel]:
    """One chart and one table, on the days that all the lines have. Tracking error is against the last."""
    shared = statistics.rebased(list(lines.values()))
    if not shared[0]:
        return [Table("Back-test", (), [], "They have no day in common, so they cannot be compared.")]
    period = f"From {min(shared[0])} to {max(shared[0])}"
    note = f"{period}, on the days that both have, rebased to the same first level." if len(lines) > 1 else f"{period}."
    columns = [map(share, statistics.statistics_of(levels)) for levels in shared]
    rows: list[Sequence[Any]] = list(zip(MEASURES, *columns, strict=True))
    if len(lines) > 1:
        rows.append(("Tracking error", share(statistics.tracking_error(*shared)), ""))
    labels, points = chart_points(dict(zip(lines, shared, strict=True)))
    return [
        Chart("Back-test", labels, points, note=note),
        Table("Statistics", ("Measure", *lines), [*rows, *more], note=f"{period}.", half=True),
    ]


def needs_panels(needs: Needs) -> list[Panel]:
    lacks = [(heading(lack.topic), lack.words) for lack in needs.lacks]
    note = "Operations can upload it." if needs.failure else "The back-test runs without it."
    empty = "No lack of data explains it." if needs.failure else "Nothing that these rules read is lacking."
    panels: list[Panel] = [Table("Data that is lacking", ("Kind", "What"), lacks, empty, note=note if lacks else "")]
    screens = [
        (day, spoken(count.rule), *(Figure(f"{number:,}") for number in (candidates, *count[1:])))
        for day, candidates, counts in needs.screenings
        for count in counts
    ]
    if screens:
        panels.append(Table("Selection", ("Day", "Rule", "Candidates", "No value", "Failing", "Left"), screens))
    return panels


def yearly_turnover(trial: Trial) -> Figure:
    return share(statistics.yearly_turnover(statistics.total_turnover(trial.trades), trial.line().levels))


def tiles(trial: Trial, line: Line) -> list[Stat]:
    last = max(line.levels)
    stats = [
        Stat("Level", f"{Decimal(fixed(line.levels[last], 2)):,}", f"{line.series} on {last}"),
        Stat("Return", share(statistics.statistics_of(line.levels).total_return), f"since {min(line.levels)}"),
        Stat("Constituents", f"{len(trial.holdings):,}", f"on {last}"),
    ]
    if trial.trades is not None:
        stats.append(Stat("Turnover in all", share(statistics.total_turnover(trial.trades)), "one-way"))
        stats.append(Stat("Turnover a year", yearly_turnover(trial), "one-way"))
    return stats


def _groups(trial: Trial) -> Table | None:
    rows = [(name or "Not classified", Figure(f"{count:,}"), share(weight)) for name, count, weight in trial.groups()]
    columns = heading(trial.grouped_by), "Constituents", "Weight"
    return Table(f"Weights by {spoken(trial.grouped_by)}", columns, rows, half=True) if rows else None


def _trades(trial: Trial) -> Table | None:
    if trial.trades is None:
        return None
    rows = [
        (day, review or "Between reviews", Figure(f"{joined:,}"), Figure(f"{left:,}"), share(turnover))
        for day, review, joined, left, turnover in trial.trades[::-1][:MOST_TRADES]
    ]
    note = f"The latest {len(rows)} of {len(trial.trades):,}." if len(rows) < len(trial.trades) else ""
    columns = "From the open of", "Review", "Joined", "Left", "Turnover"
    return Table("Turnover by review", columns, rows, "It was never rebalanced.", note=note, half=True)


def _holdings(trial: Trial) -> Table:
    shown = trial.holdings[:MOST_HOLDINGS]
    rows = [(holding_link(one), one.name, one.group, share(one.weight)) for one in shown]
    note = f"The largest {len(shown)} of {len(trial.holdings):,}." if len(shown) < len(trial.holdings) else ""
    columns = "Security", "Name", heading(trial.grouped_by), "Weight"
    return Table(f"Constituents on {max(trial.line().levels)}", columns, rows, note=note, half=True)


def trial_panels(trial: Trial, line: Line, benchmark: Line | None) -> list[Panel | None]:
    lines = {f"Draft {name_of(line)}": line.levels}
    if benchmark:
        lines[name_of(benchmark)] = benchmark.levels
    return [*performance(lines), _groups(trial), _holdings(trial), _trades(trial), *needs_panels(trial.needs)]
