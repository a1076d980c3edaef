"""What a blend holds by way of its components. Each is seen through its own `Disclosure`, so its embargo holds."""

import datetime as dt
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from decimal import localcontext
from typing import NamedTuple

from calculations.engine.results import Constituent
from calculations.reports.day import PublishedDay, current_day
from events.errors import Refusal
from events.numbers import EXACT, ZERO
from governance.clients.coming import Event, corporate_events
from governance.clients.disclosure import Disclosure
from indices import published
from indices.catalogue import index_named


class Holding(NamedTuple):
    component: str  # the index that holds it. Empty for a source that cannot be looked into
    member: Constituent


class _Component(NamedTuple):
    disclosure: Disclosure
    day: PublishedDay
    members: list[Constituent]
    pro_forma: list[Constituent]  # of an announced review
    effective: dt.date  # of that review


def _effective(day: PublishedDay, review: str) -> dt.date:
    under_way = day.replay.state.under_way() if day.replay.state else []
    return next((dates.effective for dates in under_way if dates.name == review), dt.date.max)


class LookThrough:
    """Of one published day. It gives nothing for an index that is no blend."""

    def __init__(self, day: PublishedDay, insider: bool = False) -> None:
        self.day, self.insider = day, insider
        self._components: dict[str, _Component | None] = {}

    def _component(self, source: str) -> _Component | None:
        """None for recorded levels; and for an overlay, which is no sum of its underlying's members."""
        prices = self.day.market.prices
        series = prices.series(source) if source in prices.followers else None
        if series is None and "/" not in source:
            return None
        code = series.code if series else source.partition("/")[0]
        if code not in self._components:
            self._components[code] = None
            with suppress(Refusal):  # later facts stop it, and its own close says why
                self._components[code] = self._opened(code)
        return self._components[code]

    def _opened(self, code: str) -> _Component | None:
        index = index_named(code)
        last = published.levels(code, until=self.day.day).values_list("date", flat=True).last()
        if index.kind == "overlay" or last is None:
            return None
        disclosure, day = Disclosure(index, self.insider), current_day(index, last)
        review, pro_forma = "", list[Constituent]()
        with suppress(Refusal):
            review, pro_forma = disclosure.pro_forma(day)
        return _Component(disclosure, day, day.at_the_close().constituents, pro_forma, _effective(day, review))

    def events(self, after: dt.date, through: dt.date) -> list[Event]:
        """Those of the components' members and announced entrants. None has index shares, so no formula counts them."""
        sources = self.day.rules.sources() if self.day.index.kind == "blend" else []
        components = {one.day.index.code: one for one in map(self._component, sources) if one}
        events = []
        for code, one in components.items():
            members = {member.security for member in (*one.members, *one.pro_forma)}
            own = corporate_events(one.disclosure.facts, code, members, after, through)
            events += [event | {"component": code} for event in own]
            events += LookThrough(one.day, self.insider).events(after, through)
        return events

    def pro_forma(self, review: str, sources: list[Constituent]) -> list[Holding]:
        """A blend's pro-forma, with each component shared out: 10% of a component at 50% is 5%."""
        if self.day.index.kind != "blend":
            return []
        with localcontext(EXACT):
            return list(self._shared_out(sources, _effective(self.day, review)))

    def _shared_out(self, sources: list[Constituent], effective: dt.date) -> Iterator[Holding]:
        for source in sources:
            one = self._component(source.security)
            members = (one.pro_forma if one.pro_forma and one.effective <= effective else one.members) if one else []
            total = sum((member.market_value for member in members), ZERO)
            if not one or not total:
                yield Holding("", source)
                continue
            scaled = [
                replace(
                    member,
                    fx=member.fx * source.fx,
                    index_shares=member.index_shares * source.index_shares * source.price / total,
                    market_value=source.market_value * member.market_value / total,
                    weight=source.weight * member.market_value / total,
                )
                for member in members
            ]
            code = one.day.index.code
            if one.day.index.kind == "blend":
                inner = LookThrough(one.day, self.insider)._shared_out(scaled, effective)
                yield from (Holding(holding.component or code, holding.member) for holding in inner)
            else:
                yield from (Holding(code, member) for member in scaled)
