"""The rows of one index and effective date are one portfolio: they stand, change and go together."""

import datetime as dt
from collections.abc import Iterable, Sequence
from decimal import Decimal

from events.numbers import ROUNDING, ZERO, percent
from events.reading.batch import Given
from events.recording.known import Known
from events.recording.plan import HOW_TO_CORRECT, Plan, batch_check
from events.schemas.decisions import PortfolioRow
from events.schemas.rows import Row, Withdrawn

Portfolio = dict[str, PortfolioRow]  # by security


def _grouped(rows: Iterable[Row]) -> dict[tuple[str, dt.date], Portfolio]:
    found: dict[tuple[str, dt.date], Portfolio] = {}
    for row in rows:
        if isinstance(row, PortfolioRow):
            found.setdefault((row.index, row.effective), {})[row.security] = row
    return found


def _recorded(known: Known, index: str, effective: dt.date) -> Portfolio:
    return _grouped(known.rows(PortfolioRow, subject=index, until=effective)).get((index, effective), {})


def _total(portfolio: Portfolio) -> Decimal:
    return sum((row.weight or ZERO for row in portfolio.values()), ZERO)


def named_by(known: Known, kind: str, key: Sequence[str]) -> list[PortfolioRow]:
    """All of a portfolio, for the key EFFECTIVE INDEX."""
    parts = [part.strip() for part in (key[0].split(",") if len(key) == 1 else key)]
    if kind != PortfolioRow.KIND or len(parts) != 2:
        return []
    return [row for row in known.rows(PortfolioRow, subject=parts[1]) if str(row.effective) == parts[0]]


def withdraw_what_is_left_out(givens: Sequence[Given], plan: Plan) -> None:
    """A portfolio that is given again replaces the recorded one. Weights that fall short correct only themselves."""
    firsts = {id(given.row): given for given in givens if isinstance(given.row, PortfolioRow)}
    for (index, effective), given in _grouped(one.row for one in firsts.values()).items():
        recorded, first = _recorded(plan.known, index, effective), firsts[id(next(iter(given.values())))]
        left_out = [row for security, row in recorded.items() if security not in given]
        if not left_out or 0 < _total(given) < 1 - ROUNDING:
            continue
        names = ", ".join(row.security for row in left_out[:20])
        leaves = f"{first.place}: the portfolio of {index} for {effective} is recorded with {names}, left out here"
        if plan.correct:
            plan.warnings.append(f"{leaves} and so withdrawn.")
            plan.counts[PortfolioRow.KIND]["corrected"] += len(left_out)
            plan.gone += left_out
            event = first.source, Withdrawn(left_out)
            plan.makers.append(lambda event=event: [event])  # type: ignore[misc]
        else:
            plan.problems.add(f"{leaves}. {HOW_TO_CORRECT}")


def _fault(portfolio: Portfolio) -> str | None:
    if len({row.day for row in portfolio.values()}) > 1:
        return "has more than one weigh date"
    if len({row.weight is None for row in portfolio.values()}) > 1:
        return "has weights in some rows and shares in others"
    if any(row.shares for row in portfolio.values()) or abs(_total(portfolio) - 1) <= ROUNDING:
        return None
    return f"has weights that add up to {percent(_total(portfolio), 4)}, and must add up to 100%"


@batch_check
def portfolios_are_whole(plan: Plan) -> None:
    changed, gone = plan.changed(PortfolioRow), _grouped(plan.gone)
    places = {(row.index, row.effective): f"{place}: " for row, place in reversed(changed)}
    given = _grouped(row for row, _ in changed)
    for name in sorted({*given, *gone}):
        recorded = _recorded(plan.known, *name)
        kept = {security: row for security, row in recorded.items() if security not in gone.get(name, ())}
        if (portfolio := kept | given.get(name, {})) and (fault := _fault(portfolio)):
            plan.problems.add(f"{places.get(name, '')}the portfolio of {name[0]} for {name[1]} {fault}.")
