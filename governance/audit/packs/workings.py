"""The holdings, closes, FX and divisors behind each published price level, for working it out by plain arithmetic."""

import datetime as dt
import logging
from bisect import bisect_right
from collections.abc import Iterator
from decimal import localcontext
from operator import itemgetter
from typing import Any, NamedTuple, cast

import numpy as np

from calculations.engine.equity.calculator import EquityCalculator
from calculations.engine.equity.spans import Span
from calculations.engine.errors import CalculationError
from calculations.engine.market.market import Market
from calculations.facts.late import late_facts
from calculations.facts.reach import DAILY_KINDS
from calculations.models import Progress
from calculations.replays.resuming import progress_of, resume
from events import log
from events.models import Event
from events.numbers import EXACT, plain
from events.schemas.payloads import decode
from events.schemas.prices import NO_CLOSE, from_millionths
from events.storage.bulk import chunks
from governance.audit.packs.layout import Period, line
from indices import published
from indices.methodology.common import Series
from indices.publishing import scaled
from indices.schemas import LevelsPublished, PublishedSeries

logger = logging.getLogger(__name__)
Holdings = dict[str, tuple[str, str]]  # each member's index shares and currency


class _Publication(NamedTuple):
    position: int
    payload: LevelsPublished
    days: dict[dt.date, list[str]]  # the currencies whose price levels still stand as it published them

    def series(self, currency: str) -> PublishedSeries:
        return next(one for one in self.payload.series if (one.currency, one.return_type) == (currency, "price"))


def _in_force(period: Period, head: int) -> Iterator[_Publication]:
    levels = published.levels(period.code, return_type="price", since=period.since, until=period.until, as_known=head)
    days: dict[int, dict[dt.date, list[str]]] = {}
    for position, day, currency in levels.values_list("position", "date", "currency"):
        days.setdefault(position, {}).setdefault(day, []).append(currency)
    for positions in chunks(sorted(days), log.BATCH):
        for entry in log.read(Event.objects.filter(position__in=positions)):
            yield _Publication(entry.position, decode(entry), days[entry.position])


def _facts_recorded(progress: Progress, after: int, through: int) -> list[tuple[int, str, dt.date | None]]:
    """The position, kind and date of each event of the kinds that the index reads."""
    types = [f"{kind}.{verb}" for kind in progress.kinds for verb in ("recorded", "withdrawn")]
    events = Event.objects.filter(type__in=types, position__gt=after, position__lte=through).order_by("position")
    return [(at, type_.partition(".")[0], day) for at, type_, day in events.values_list("position", "type", "date")]


def _on_the_same_facts(progress: Progress, publications: list[_Publication]) -> list[list[_Publication]]:
    """Runs that one replay serves, as of the last of each: no fact came between them that bears on their days."""
    if not publications:
        return []
    replayed_to = [publication.payload.replayed_to for publication in publications]
    facts = _facts_recorded(progress, min(replayed_to), max(replayed_to))
    runs, last_day = [[publications[0]]], max(publications[0].days)
    for later in publications[1:]:
        earlier = runs[-1][-1].payload
        between = earlier.replayed_to, later.payload.replayed_to
        follows_on = earlier.mend == later.payload.mend and between[0] <= between[1] and last_day < min(later.days)
        # Most days bring only their own closes and rates, and then there is nothing to look up.
        since = facts[slice(*(bisect_right(facts, position, key=itemgetter(0)) for position in between))]
        news = {kind for _, kind, day in since if kind not in DAILY_KINDS or not day or day <= last_day}
        if follows_on and not late_facts(progress, *between, last_day, news):
            runs[-1].append(later)
        else:
            runs.append([later])
        last_day = max(later.days)
    return runs


def _replayed(progress: Progress, run: list[_Publication]) -> EquityCalculator | None:
    last = run[-1].payload
    try:
        start = resume(progress, last.replayed_to, min(run[0].days), last.mend)
        return cast(EquityCalculator, start.replay(max(run[-1].days)).calculator)
    except CalculationError as error:  # the pack is still made, since that is when an auditor needs it most
        logger.error("Event %s cannot be replayed for its workings: %s", run[-1].position, error)
        return None


def _gives_the_levels(calculator: EquityCalculator, publication: _Publication) -> bool:
    for day, currencies in publication.days.items():
        at = publication.payload.dates.index(day)
        for currency in currencies:
            series = publication.series(currency)
            replayed = calculator.output.levels.get(Series(currency, "price"), {}).get(day)
            if replayed is None or scaled(replayed, series.factor) != series.levels[at]:
                return False
    return True


def _closes(market: Market, members: list[str], day: dt.date) -> dict[str, Any]:
    """A close is carried if it is of an earlier day, and adjusted if it is not a recorded close as it stands."""
    prices = market.prices
    block = prices.block(members, [day])
    closes = [from_millionths(close) for close in block.millionths[0].tolist()]
    for (_, column), price in block.adjusted.items():
        closes[column] = price
    traded = prices.closes.traded[prices.closes.row_of.get(day, 0), prices.columns(members)]
    carried, adjusted = {}, []
    for column in np.flatnonzero((traded == NO_CLOSE) | (block.millionths[0] == NO_CLOSE)).tolist():
        security = members[column]
        last = prices.last_close(security, day)
        if last and last.date < day:
            carried[security] = str(last.date)
        if not last or last.close != closes[column] or security in prices.followers:
            adjusted.append(security)
    return {"closes": list(map(plain, closes)), "carried": carried, "adjusted": adjusted}


def _terms(market: Market, span: Span, day: dt.date, series: PublishedSeries) -> dict[str, Any]:
    currency, source = series.currency, span.rules.fx_source(series.currency)
    fx = {held: plain(market.fx.rate(held, currency, day, source)) for held in sorted(span.currencies - {currency})}
    terms = {"fx": fx, "divisor": plain(span.adjusted.divisors[currency])}
    return terms if series.factor is None else terms | {"factor": plain(series.factor)}


def _days(period: Period, head: int) -> Iterator[tuple[_Publication, dt.date, Market, Span]]:
    """In the order of their publications."""
    progress = progress_of(period.code)
    for run in _on_the_same_facts(progress, list(_in_force(period, head))):
        shared = _replayed(progress, run)
        shared_spans = _spans_by_day(shared)
        for publication in run:
            calculator, spans = shared, shared_spans
            if len(run) > 1 and not (shared and _gives_the_levels(shared, publication)):
                calculator = _replayed(progress, [publication])
                spans = _spans_by_day(calculator)
            for day, currencies in publication.days.items():
                if calculator and day in spans and spans[day].values.keys() >= set(currencies):
                    yield publication, day, calculator.market, spans[day]


def _spans_by_day(calculator: EquityCalculator | None) -> dict[dt.date, Span]:
    return {day: span for span in calculator.spans for day in span.days} if calculator else {}


def workings_lines(period: Period, head: int) -> Iterator[str]:
    """Of an equity index, by the facts and rules that each level was published on. Holdings are given as changes."""
    stated: Holdings = {}
    stated_for = None
    for publication, day, market, span in _days(period, head):
        working: dict[str, Any] = {"day": str(day), "publication": publication.position}
        if span.index_shares is not stated_for:
            held = {id_: (plain(span.index_shares[id_]), market.currency_of(id_)) for id_ in span.members}
            changed = {id_: holding for id_, holding in held.items() if stated.get(id_) != holding}
            working["holdings"] = changed | dict.fromkeys(sorted(stated.keys() - held.keys()))
            stated, stated_for = held, span.index_shares
        with localcontext(EXACT):
            working |= _closes(market, span.members, day)
            working["series"] = {
                currency: _terms(market, span, day, publication.series(currency)) for currency in publication.days[day]
            }
        yield line({name: value for name, value in working.items() if value})
