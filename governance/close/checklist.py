"""One day's inputs, by exchange and FX pair: what is due, in, missing and late, and which indices lack it."""

import datetime as dt
from typing import NamedTuple

from calculations.engine.checks.fx import Pair
from calculations.engine.facts import ALWAYS, Table
from calculations.engine.market.fx import FxRates
from calculations.engine.market.market import RECENT
from calculations.facts.stored import StoredFacts
from calculations.reports.status import carried_on
from events.schemas.market import FxQuote
from events.schemas.rows import R
from events.tables import facts, price_store
from governance.close.expected import Needs, expected_on
from indices.methodology.phrases import DAY
from indices.models import Index


class Lack(NamedTuple):
    """Who is short of an input."""

    due_at: dt.datetime | None  # the first close time of an index that lacks it; if none does, of one that uses it
    is_late: bool
    waiting: list[str]
    carried_by: list[str]  # these published the day without it


class ExchangeLine(NamedTuple):
    exchange: str
    due: int
    missing: list[str]
    lack: Lack


class PairLine(NamedTuple):
    pair: Pair
    quoted_on: dt.date | None  # the rate that would be used, unless it is over two weeks old
    is_in: bool
    lack: Lack


class IndexLine(NamedTuple):
    code: str
    is_published: bool
    closes_at: dt.datetime
    missing_closes: int
    missing_pairs: list[Pair]
    carried: list[str]  # in the checks' words


class Checklist(NamedTuple):
    day: dt.date
    exchanges: list[ExchangeLine]
    pairs: list[PairLine]
    indices: list[IndexLine]

    @property
    def missing_closes(self) -> int:
        return sum(len(line.missing) for line in self.exchanges)

    @property
    def missing_pairs(self) -> int:
        return sum(not line.is_in for line in self.pairs)


class _RecentRates(StoredFacts):
    """Left to itself, the engine looks through every rate there is for a pair that has no recent one."""

    def __init__(self, day: dt.date) -> None:
        super().__init__()
        self._quotes = Table(facts.recorded(FxQuote, since=day - RECENT, until=day))

    def rows(self, row_type: type[R], since: dt.date = ALWAYS) -> Table[R]:
        return self._quotes if row_type is FxQuote else super().rows(row_type, since)  # type: ignore[return-value]


def _closed_on(day: dt.date) -> set[str]:
    closes = price_store.closes(day, day)
    traded = closes.traded[closes.row_of.get(day, 0)].tolist()
    return {id_ for id_, column in closes.column_of.items() if traded[column]}


def checklist(day: dt.date, now: dt.datetime) -> Checklist:
    needs, exchanges = expected_on(day)
    kinds = dict(Index.objects.filter(published_through__gte=day).values_list("code", "kind"))
    published = kinds.keys() & needs.keys()
    carried = carried_on(dict.fromkeys(published, day), [code for code in published if kinds[code] != "equity"])
    by_time: list[tuple[str, Needs]] = sorted(needs.items(), key=lambda item: item[1].closes_at)

    def lack(short: list[str], first_use: dt.datetime | None) -> Lack:
        due_at = needs[short[0]].closes_at if short else first_use
        is_late = bool(short and due_at and due_at <= now)
        return Lack(due_at, is_late, sorted(set(short) - published), sorted(published.intersection(short)))

    closed, exchange_lines, absent = _closed_on(day), [], set[str]()
    for name, due in exchanges.items():
        absent |= (missing := due - closed)
        short = [code for code, own in by_time if not own.securities.isdisjoint(missing)]
        first_use = next((own.closes_at for _, own in by_time if not own.securities.isdisjoint(due)), None)
        exchange_lines.append(ExchangeLine(name, len(due), sorted(missing), lack(short, first_use)))

    users: dict[Pair, list[str]] = {}
    for code, own in by_time:
        for pair in own.pairs:
            users.setdefault(pair, []).append(code)
    rates, pair_lines = FxRates(_RecentRates(day), ALWAYS), []
    for pair, codes in sorted(users.items()):
        quoted = rates.date_of(*pair, day)
        pair_lines.append(
            PairLine(pair, quoted, quoted == day, lack([] if quoted == day else codes, needs[codes[0]].closes_at))
        )

    stale = {line.pair for line in pair_lines if not line.is_in}
    index_lines = [
        IndexLine(
            code,
            code in published,
            own.closes_at,
            len(own.securities & absent),
            sorted(own.pairs & stale),
            carried.get(code, []),
        )
        for code, own in sorted(needs.items())
    ]
    return Checklist(day, exchange_lines, pair_lines, index_lines)


def day_to_close(today: dt.date) -> dt.date:
    """Today, or on a weekend or holiday the last day that any index calculated."""
    if not Index.objects.exists():
        return today
    return next((day for back in range(5) if expected_on(day := today - back * DAY).needs), today)
