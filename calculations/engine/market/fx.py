"""Exchange rates: the freshest quote on or before a day, whether direct, inverted or crossed."""

import datetime as dt
from collections.abc import Mapping
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from calculations.engine.errors import NotYetKnown
from calculations.engine.facts import ALWAYS, Facts, Table
from events.numbers import EXACT, ONE, rounded
from events.schemas.currencies import major_unit
from events.schemas.market import FxQuote

FX_PLACES = 14


class Rate(NamedTuple):
    value: Decimal
    date: dt.date  # of its older leg
    events: tuple[int, ...]


Daily = Mapping[dt.date, Rate]  # each is quoted on its very day


class _Quotes:
    """The quotes of one source and tenor. Most days have their own, so those are worked out a pair at a time."""

    def __init__(self, table: Table[FxQuote]) -> None:
        self._pairs = table.by("base", "quote")
        self._quoted_with: dict[str, set[str]] = {}
        self._leg, self.freshest = cache(self._quoted), cache(self._freshest)
        self._daily_leg, self._inverse = cache(self._quoted_daily), cache(self._inverted)
        self.routes, self.daily = cache(self._routes), cache(self._daily)
        for base, quote in self._pairs:
            self._quoted_with.setdefault(base, set()).add(quote)
            self._quoted_with.setdefault(quote, set()).add(base)

    def _quoted(self, base: str, quote: str, day: dt.date) -> Rate | None:
        direct = quotes.latest(day) if (quotes := self._pairs.get((base, quote))) else None
        inverse = quotes.latest(day) if (quotes := self._pairs.get((quote, base))) else None
        if inverse and (not direct or inverse.date > direct.date):
            return Rate(ONE / inverse.rate, inverse.date, (inverse.position,))
        return Rate(direct.rate, direct.date, (direct.position,)) if direct else None

    def _common(self, base: str, quote: str) -> list[str]:
        return sorted(self._quoted_with.get(base, set()).intersection(self._quoted_with.get(quote, ())))

    def _quoted_daily(self, base: str, quote: str) -> Daily:
        direct = {row.date: Rate(row.rate, row.date, (row.position,)) for row in self._pairs.get((base, quote), ())}
        return {**self._inverse(base, quote), **direct}

    def _inverted(self, base: str, quote: str) -> Daily:
        rows = self._pairs.get((quote, base), ())
        return {row.date: Rate(EXACT.divide(ONE, row.rate), row.date, (row.position,)) for row in rows}

    def _crossed(self, base: str, common: str, quote: str) -> Daily:
        onward = self._daily_leg(common, quote)
        return {
            day: Rate(EXACT.multiply(first.value, second.value), day, first.events + second.events)
            for day, first in self._daily_leg(base, common).items()
            if (second := onward.get(day))
        }

    def _routes(self, base: str, quote: str) -> dict[str, Daily]:
        found = {"its inverse": self._inverse(base, quote)}
        for common in self._common(base, quote):
            found[f"the cross through {common}"] = self._crossed(base, common, quote)
        return {name: rates for name, rates in found.items() if rates}

    def _daily(self, base: str, quote: str) -> Daily:
        """What `_freshest` gives where nothing is carried: the pair's own quote, else that of its first route."""
        best: dict[dt.date, Rate] = {}
        for rates in (*reversed(self.routes(base, quote).values()), self._daily_leg(base, quote)):
            best.update(rates)
        return {
            day: Rate(used, day, events) for value, day, events in best.values() if (used := rounded(value, FX_PLACES))
        }

    def _freshest(self, base: str, quote: str, day: dt.date) -> Rate | None:
        if rate := self.daily(base, quote).get(day):
            return rate
        best = self._leg(base, quote, day)
        if best is None or best.date < day:
            for common in self._common(base, quote):
                first, second = self._leg(base, common, day), self._leg(common, quote, day)
                if first and second and (age := min(first.date, second.date)) > (best.date if best else ALWAYS):
                    best = Rate(first.value * second.value, age, first.events + second.events)
        return best and Rate(rounded(best.value, FX_PLACES), best.date, best.events)


class FxRates:
    def __init__(self, facts: Facts, since: dt.date) -> None:
        self._facts, self._since = facts, since
        self._rates, self._quotes = cache(self._quote), cache(self._load)
        self.daily = cache(self._daily)

    def _load(self, since: dt.date, source: str, tenor: str) -> _Quotes:
        table = self._facts.rows(FxQuote, since).by("source", "tenor").get((source, tenor)) or Table()
        return table.view("quotes", lambda: _Quotes(table))

    def _daily(self, held: str, wanted: str, source: str, tenor: str) -> Daily:
        """A short cut to `quote`, for the days that have their own. It has none for minor units."""
        is_quoted = held != wanted and (major_unit(held)[0], major_unit(wanted)[0]) == (held, wanted)
        return self._quotes(self._since, source, tenor).daily(held, wanted) if is_quoted else {}

    def quote(self, held: str, wanted: str, day: dt.date, source: str, tenor: str = "spot") -> Rate:
        """What one unit of `held` is worth in `wanted`. At GBP/USD 1.25, a penny (`GBp`) is 0.0125."""
        return self.daily(held, wanted, source, tenor).get(day) or self._rates(held, wanted, day, source, tenor)

    def _quote(self, held: str, wanted: str, day: dt.date, source: str, tenor: str) -> Rate:
        (base, held_size), (quote, wanted_size) = major_unit(held), major_unit(wanted)
        if base == quote:
            return Rate(held_size / wanted_size, day, ())
        # Any route made of recent quotes is fresher than one that needs an older quote.
        found = self._quotes(self._since, source, tenor).freshest(base, quote, day)
        found = found or self._quotes(ALWAYS, source, tenor).freshest(base, quote, day)
        if not found and held != base:  # the first release took KWF for a currency, with quotes of its own
            found, held_size = self._quotes(ALWAYS, source, tenor).freshest(held, quote, day), ONE
        if not found or not found.value:
            what = "FX rate" if tenor == "spot" else f"{tenor} forward rate"
            whose = f" from the source {source}" if source else ""
            if others := sorted(name for name in self._facts.rows(FxQuote).by("source") if name and not source):
                whose = f" among quotes that name no source (fx_sources can name {', '.join(others)})"
            raise NotYetKnown(f"There is no {base}/{quote} {what}{whose} on or before {day}.")
        return found if held_size == wanted_size else found._replace(value=found.value * held_size / wanted_size)

    def routes(self, base: str, quote: str, source: str, tenor: str) -> Mapping[str, Daily]:
        """What the inverse and each cross give, on the days that they are quoted."""
        return self._quotes(self._since, source, tenor).routes(base, quote)

    def date_of(self, base: str, quote: str, source: str, tenor: str, day: dt.date) -> dt.date | None:
        """That of the rate in use on a day, if there is one."""
        try:
            return self.quote(base, quote, day, source, tenor).date
        except NotYetKnown:
            return None

    def rate(self, held: str, wanted: str, day: dt.date, source: str, needed_for: str = "") -> Decimal:
        if held == wanted:
            return ONE
        if rate := self.daily(held, wanted, source, "spot").get(day):
            return rate.value
        try:
            return self._rates(held, wanted, day, source, "spot").value
        except NotYetKnown as error:
            raise NotYetKnown(f"{error} It is needed for {needed_for}." if needed_for else str(error)) from None
