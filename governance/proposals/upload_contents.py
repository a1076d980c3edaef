"""What an upload holds and whom it bears on, for its preview."""

import datetime as dt
from collections import defaultdict
from itertools import islice
from typing import NamedTuple

import numpy as np
from django.db.models import Count, Max, Min, Q

from calculations.facts.reach import Inputs, reach_of, reopened_by
from events.numbers import plain
from events.reading.batch import Batch
from events.recording.plan import Plan
from events.schemas.closes import Closes
from events.schemas.prices import NO_CLOSE, from_millionths
from events.tables import price_store
from governance.proposals.words import sentence
from indices import published

SHOWN = 5
MOST_DAYS = 250
_LOOK_BACK = dt.timedelta(days=14)


class Dates(NamedTuple):
    first: dt.date
    last: dt.date
    days: int


class Move(NamedTuple):
    security: str
    date: dt.date
    before: str
    close: str
    percent: float


class Reached(NamedTuple):
    code: str
    since: dt.date
    reopened: Dates | None


class Contents(NamedTuple):
    facts: list[str]
    dates: dict[str, Dates]  # by kind
    moves: list[Move]
    reached: list[Reached]


def _price(millionths: int) -> str:
    return plain(from_millionths(int(millionths)))


def _first_facts(batch: Batch) -> list[str]:
    closes = (
        f"{table.securities[code]} closed at {_price(close)} on {dt.date.fromordinal(day)}"
        for table in batch.prices
        for code, close, day in zip(table.codes, table.closes, table.days, strict=True)
    )
    return [*islice(closes, SHOWN), *(sentence(given.row) for given in batch.rows[:SHOWN])]


def _dates(batch: Batch) -> dict[str, Dates]:
    days: dict[str, set[dt.date]] = defaultdict(set)
    for table in batch.prices:
        days["prices"].update(map(dt.date.fromordinal, np.unique(table.days).tolist()))
    for given in batch.rows:
        days[given.row.KIND] |= {given.row.day} - {dt.date.min}
    return {kind: Dates(min(own), max(own), len(own)) for kind, own in days.items() if own}


def _largest_moves(plan: Plan) -> list[Move]:
    """Of the new closes on their latest days, each from the close before it, whether recorded or new."""
    by_day = defaultdict(list)
    for batch in plan.closes:
        by_day[batch.date].append(batch)
    if not (days := sorted(by_day)[-MOST_DAYS:]):
        return []
    ids = sorted({id_ for roster in {batch.roster for batch in plan.closes} for id_ in roster.split("\n")})
    number, start = {id_: at for at, id_ in enumerate(ids)}, days[0] - _LOOK_BACK
    recorded = Closes(price_store.batches(Q(date__range=(start, days[-1]))))
    columns, last, moves = recorded.columns(ids), np.full(len(ids), NO_CLOSE, np.int64), []
    for day in sorted(day for day in {*recorded.row_of, *by_day} if day >= start):
        closes = recorded.traded[recorded.row_of.get(day, 0), columns]
        for batch in by_day.get(day, ()):
            own = np.array([number[id_] for id_ in batch.roster.split("\n")])
            closes[own] = batch.closes
            own = own[(last[own] != NO_CLOSE) & (last[own] != closes[own])]
            for at in own[np.argsort(-np.abs(np.log(closes[own] / last[own])))[:SHOWN]]:
                percent = float(closes[at] / last[at] - 1) * 100
                moves.append(Move(ids[at], day, _price(last[at]), _price(closes[at]), percent))
        last = np.where(closes == NO_CLOSE, last, closes)
    return sorted(moves, key=lambda move: -abs(np.log1p(move.percent / 100)))[:SHOWN]


def _published_from(code: str, day: dt.date) -> Dates | None:
    found = published.levels(code, since=day).aggregate(
        first=Min("date"), last=Max("date"), days=Count("date", distinct=True)
    )
    return Dates(**found) if found["days"] else None


def _reached(plan: Plan) -> list[Reached]:
    rows = [*(given.row for given in plan.changes), *plan.gone]
    # Such as a feed or a new security, which no replay has read.
    inputs = Inputs.of([row for row in rows if row.day > dt.date.min or row.KIND == "methodologies"], plan.closes)
    reopened = reopened_by(inputs)
    return [
        Reached(code, day, _published_from(code, day) if code in reopened else None)
        for code, day in sorted((reach_of(inputs) | reopened).items())
    ]


def contents_of(batch: Batch, plan: Plan) -> Contents:
    if plan.problems.count:
        return Contents(_first_facts(batch), _dates(batch), [], [])
    return Contents(_first_facts(batch), _dates(batch), _largest_moves(plan), _reached(plan))
