"""A source of levels: another index's published series, or a security with recorded closes."""

import datetime as dt
from decimal import Decimal
from typing import NamedTuple

from calculations.engine.errors import NotYetKnown
from calculations.engine.market.market import Market
from calculations.engine.market.published import PublishedSeries
from calculations.engine.results import Constituent
from events.numbers import ONE, ZERO


class Quote(NamedTuple):
    date: dt.date
    level: Decimal


class Source:
    def __init__(self, market: Market, name: str) -> None:
        self.market, self.name, self._ids = market, name, [name]
        self.series: PublishedSeries | None = None
        if "/" in name:
            self.series = PublishedSeries(market.facts, name, market.since)
        elif name in market.prices.followers:
            self.series = market.prices.series(name)
        self.currency = self.series.currency if self.series else market.currency_of(name)

    def quote(self, day: dt.date) -> Quote:
        if self.series and (published := self.series.latest(day)):
            return Quote(published.date, published.level)
        if not self.series and (last := self.market.prices.last_close(self.name, day)):
            return Quote(last.date, self.market.prices.price(self.name, day))
        raise NotYetKnown(f"{self.name} has no level on or before {day}.")

    def fx(self, currency: str, day: dt.date) -> Decimal:
        source = self.market.versions.on(day).fx_source(currency)
        return self.market.fx.rate(self.currency, currency, day, source, self.name)

    def value(self, currency: str, day: dt.date) -> Decimal:
        return self.quote(day).level * self.fx(currency, day)

    def last_date(self) -> dt.date:
        return self.series.last_date() if self.series else self.market.reach(self._ids)

    def dates(self, after: dt.date, through: dt.date) -> list[dt.date]:
        """The source's own days in a period."""
        if self.series:
            return [level.date for level in self.series.levels(after) if after < level.date <= through]
        closes = self.market.facts.closes(after)
        column, rows = closes.column_of.get(self.name, -1), range(closes.row_at(after) + 1, closes.row_at(through) + 1)
        return [closes.dates[row] for row in rows if closes.traded[row, column]]

    def events(self, day: dt.date) -> list[int]:
        published = self.series and self.series.latest(day)
        return [published.position] if published else self.market.prices.events_behind(self.name, day)

    def constituent(self, units: Decimal, total: Decimal, currency: str, day: dt.date) -> Constituent:
        quote, source = self.quote(day), self.market.versions.on(day).fx_source(currency)
        rate, events = self.market.fx.quote(self.currency, currency, day, source), self.events(day)
        value = units * quote.level * rate.value
        weight = value / total if total else ZERO
        return Constituent(
            self.name, quote.level, self.currency, rate.value, units, value, weight, quote.date, (*events, *rate.events)
        )


class Cash(Source):
    """Units of the index's first currency. Interest adds to their number."""

    def __init__(self, market: Market, name: str) -> None:
        self.market, self.name, self.series, self.currency = market, name, None, market.versions.first.currency

    def quote(self, day: dt.date) -> Quote:
        return Quote(day, ONE)

    def events(self, day: dt.date) -> list[int]:
        return []


class Sources(dict[str, Source]):
    def __init__(self, market: Market) -> None:
        super().__init__()
        self._market = market

    def __missing__(self, name: str) -> Source:
        self[name] = Source(self._market, name)
        return self[name]
