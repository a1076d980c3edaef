"""Comparing a batch's rows with each other and with the log."""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from typing import Any

from events.reading.batch import Given, Source
from events.recording.directory import Directory
from events.recording.plan import Plan
from events.schemas.payloads import Payload
from events.schemas.rows import Recorded, Row


def with_permanent_ids(
    givens: Iterable[Given], directory: Directory, skipping: Collection[Source], plan: Plan
) -> list[Given]:
    resolved = []
    for given in givens:
        row = given.row
        if not given.by_ticker and directory.is_id(getattr(row, "security", "")) and not getattr(row, "other", None):
            resolved.append(given)
            continue
        ids: dict[str, Any] = {}
        for column in ("security", "other"):
            name = getattr(row, column, None)
            as_ticker = given.by_ticker and column == "security"
            if name and (as_ticker or not directory.is_id(name)):
                try:
                    # An acquirer or a spun-off company need not be recorded unless an index holds it.
                    ids[column] = directory.resolve(name, row.day, as_ticker) or (name if column == "other" else None)
                except ValueError as error:
                    plan.problems.cell(given.place, column, name, str(error))
        if ids.get("security", "") is not None:
            resolved.append(given._replace(row=replace(row, **ids)) if ids else given)
        elif given.source in skipping:
            plan.counts[row.KIND]["skipped"] += 1
        else:
            name = vars(row)["security"]
            plan.problems.cell(given.place, "security", name, directory.why_unknown(name))
    return resolved


def _over(earlier: Row, later: Row) -> Row:
    """`later`, with its empty columns taken from `earlier` where the kind allows that."""
    if not later.FILLS_IN:
        return later
    return replace(later, **{name: getattr(earlier, name) for name in later.columns() if getattr(later, name) is None})


def _agree(one: Row, other: Row) -> bool:
    return _over(one, other) == _over(other, one)


def plan_rows(givens: Iterable[Given], plan: Plan) -> None:
    by_kind: dict[type[Row], dict[str, Given]] = defaultdict(dict)
    for given in givens:
        row, seen = given.row, by_kind[type(given.row)]
        first = seen.setdefault(key := row.key(), given)
        if first is given:
            continue
        if _agree(first.row, row):
            seen[key] = first._replace(row=_over(first.row, row))
            plan.counts[row.KIND]["repeated"] += 1
        else:
            plan.counts[row.KIND]["contradictory"] += 1
            plan.problems.add(f"{given.place}: {row.describe()} contradicts {first.place}: {first.row.describe()}.")
    for row_type, seen in by_kind.items():
        _compare_with_log(row_type, seen, plan)


def _compare_with_log(row_type: type[Row], seen: dict[str, Given], plan: Plan) -> None:
    recorded, counts = plan.known.with_keys(row_type, seen), plan.counts[row_type.KIND]
    changes = dict(seen)
    for key, given in seen.items() if recorded else ():
        if not (old := recorded.get(key)):
            continue
        if (row := _over(old, given.row)) == old:
            counts["repeated"] += 1
            del changes[key]
            continue
        if _agree(old, given.row):
            counts["new"] += 1
        else:
            plan.differs(row.KIND, given.place, row.describe_beside(old), old.describe_beside(row), old.position)
        plan.gone.append(old)
        changes[key] = given._replace(row=row)
    if new := len(seen) - len(recorded):
        counts["new"] += new
    plan.add_changes(row_type, changes)

    def events() -> Iterator[tuple[Source, Payload]]:
        groups: dict[tuple[dt.date, str, bool, Source], list[Row]] = {}
        for key, (row, _, source, _) in changes.items():
            # An event is about one index at most, so that it can be shown or kept back as a whole.
            groups.setdefault((row.day, getattr(row, "index", "") or "", key in recorded, source), []).append(row)
        for (_, _, replaces, source), rows in sorted(groups.items(), key=lambda group: group[0]):
            yield source, Recorded(rows, replaces)

    plan.makers.append(events)
