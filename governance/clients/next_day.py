"""What a fund needs on one evening to work out the next day's levels. docs/client-files.md has the formulas.

Once that day is published, all of this comes from the facts that each of its levels rests on.
"""

import datetime as dt
from dataclasses import dataclass, field, replace
from decimal import Decimal, localcontext
from typing import NamedTuple

from calculations.engine.equity import dividends
from calculations.engine.equity.attribution import valued
from calculations.engine.facts import Facts
from calculations.engine.market.market import Market
from calculations.engine.replay import Replay
from calculations.engine.results import Constituent, Open
from calculations.engine.state import Owed
from calculations.replays.resuming import progress_of, resume
from calculations.reports.day import PublishedDay, current_day
from events import log
from events.errors import Refusal
from events.numbers import EXACT, ONE, ZERO, rounded
from events.storage.statements import compiled
from governance.clients.disclosure import Disclosure
from governance.restatements.splices import Splices
from indices import published
from indices.methodology.common import Series
from indices.methodology.equity import Equity
from indices.methodology.phrases import DAY
from indices.schemas import LevelsPublished

ADJUSTMENT_PLACES = 10
_day_after = compiled(lambda code, day: published.levels(code).filter(date__gt=day).values_list("date")[:1])


class Holdings(NamedTuple):
    """The next level is Σ index shares × close × FX ÷ `divisor`. An equity index's serve all its return types."""

    currency: str
    return_type: str
    divisor: Decimal
    members: list[Constituent]


@dataclass
class NextDay:
    day: dt.date
    holdings: list[Holdings] = field(default_factory=list)
    dividends: list[Owed] = field(default_factory=list)
    adjustments: dict[Series, Decimal] = field(default_factory=dict)  # points to add to the eve's published level
    # Those that its holdings and its dividends come from, once it is published.
    facts: Facts | None = None
    dividend_facts: Facts | None = None


class _Basis(NamedTuple):
    """What one series of the next day rests on."""

    market: Market
    opened: Open
    factor: Decimal
    level: Decimal | None = None  # once it is published
    position: int = 0


def published_divisor(divisor: Decimal, splice_factor: Decimal | None) -> Decimal:
    """The divisor that gives the published level."""
    return EXACT.divide(divisor, splice_factor or 1)


def _opened(result: Replay, day: dt.date) -> tuple[Market, Open]:
    if result.state is None:
        raise Refusal(f"There is no level before {day}.")
    return result.calculator.market, result.calculator.at_the_open(result.state, day)


def _as_published(code: str, day: dt.date) -> dict[Series, _Basis]:
    levels, bases = list(published.levels(code, since=day, until=day)), {}
    for position in sorted({level.position for level in levels}):
        publication: LevelsPublished = log.payload_at(position)
        start = resume(progress_of(code), publication.replayed_to, before=day, mend=publication.mend)
        market, opened = _opened(start.replay(day - DAY), day)
        factors = {(one.currency, one.return_type): one.factor for one in publication.series}
        for level in (level for level in levels if level.position == position):
            series = Series(level.currency, level.return_type)
            bases[series] = _Basis(market, opened, factors[series] or ONE, Decimal(level.level), position)
    return bases


def _as_expected(eve: PublishedDay, day: dt.date) -> dict[Series, _Basis]:
    market, opened = _opened(eve.replay, day)
    factors = Splices(eve.index.code, eve.facts_position).on(day)
    return {series: _Basis(market, opened, factors.get(series, ONE)) for series in market.versions.on(day).series}


def _growth(
    rules: Equity, basis: _Basis, held: Holdings, series: Series, coming: NextDay, price_level: Decimal
) -> Decimal:
    """Of a total or net return series, as a fund works it out from the files and the day's closes."""
    market, currency, source = basis.market, series.currency, rules.fx_source(series.currency)
    shares = {member.security: member.index_shares for member in held.members}
    value = sum((member.market_value for member in valued(market, shares, coming.day, currency, source)), ZERO)
    if rules.dividends.reinvest == "close":
        value += dividends.worth(market, coming.dividends, currency, coming.day, source)[series.return_type]
    else:
        opens_at = sum((member.market_value for member in held.members), ZERO)
        paid = dividends.worth(market, coming.dividends, currency, basis.opened.previous, source)[series.return_type]
        value *= opens_at / (opens_at - paid)
    return value / held.divisor / price_level


def _of_equity(eve: PublishedDay, rules: Equity, bases: dict[Series, _Basis], coming: NextDay) -> dict[Series, Decimal]:
    """Fills in `coming`, and returns the level that each series is chained from."""
    if chained := [basis for series, basis in bases.items() if series.return_type != "price"]:
        newest = max(chained, key=lambda basis: basis.position)
        coming.dividends, coming.dividend_facts = newest.opened.dividends, newest.market.facts
    starts = {}
    for currency in rules.currencies:
        own = {series: basis for series, basis in bases.items() if series.currency == currency}
        if not own:
            continue
        price = Series(currency, "price")
        basis = own.get(price) or own.get(Series(currency, rules.returns[0])) or next(iter(own.values()))
        opened, factor = basis.opened, basis.factor if price in own else ONE
        held = Holdings(currency, "", published_divisor(opened.divisors[currency], factor), opened.members[price])
        coming.holdings.append(held)
        coming.facts = coming.facts or basis.market.facts
        calculated = price_level = opened.levels[price] * factor
        if price not in own and currency in eve.rules.currencies:  # a fund then takes it from the eve's closing file
            report = eve.at_the_close(currency)
            price_level = sum((member.market_value for member in report.constituents), ZERO) / (report.divisor or ONE)
        for series, one in own.items():
            if series == price:
                starts[series] = calculated
            elif one.level is not None:
                starts[series] = one.level / _growth(rules, basis, held, series, coming, price_level)
            else:
                starts[series] = one.opened.levels[series] * one.factor * price_level / calculated
    return starts


def _of_derived(bases: dict[Series, _Basis], coming: NextDay) -> dict[Series, Decimal]:
    for series, basis in sorted(bases.items()):
        if members := basis.opened.members.get(series):
            coming.holdings.append(Holdings(*series, published_divisor(ONE, basis.factor), members))
    return {series: basis.opened.levels[series] * basis.factor for series, basis in bases.items()}


def next_day(eve: PublishedDay, disclosure: Disclosure) -> NextDay | None:
    """None if there is no next day. It is empty while a change at its open is not announced, or if it will fail."""
    following = next((day for (day,) in _day_after(eve.index.code, eve.day)), None)
    coming = NextDay(following) if following else None
    try:
        with localcontext(EXACT):
            if coming:
                bases = _as_published(eve.index.code, coming.day)
            else:
                today = eve if eve.is_current() else current_day(eve.index, eve.day, or_earlier=True)
                if (day := today.replay.next_day()) is None or day <= eve.day:
                    return None
                coming = NextDay(day)
                if not disclosure.shows_open(today, day):
                    return coming
                bases = _as_expected(today, day)
            filled = NextDay(coming.day)
            rules = next(iter(bases.values())).market.versions.on(coming.day)
            starts = _of_equity(eve, rules, bases, filled) if isinstance(rules, Equity) else _of_derived(bases, filled)
            for level in eve.levels:
                series = Series(level.currency, level.return_type)
                if series in starts and (step := rounded(starts[series] - Decimal(level.level), ADJUSTMENT_PLACES)):
                    filled.adjustments[series] = step
    except Refusal:  # the next close will fail, and tell operations why
        return coming
    return filled if following else replace(filled, facts=None, dividend_facts=None)
