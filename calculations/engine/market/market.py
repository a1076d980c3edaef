"""The market as one index sees it."""

import datetime as dt
from collections.abc import Mapping, Sequence
from decimal import Decimal
from functools import cached_property

from calculations.engine.facts import ALWAYS, Facts
from calculations.engine.market.actions import ActionBook
from calculations.engine.market.calendars import Calendars
from calculations.engine.market.fx import FxRates
from calculations.engine.market.prices import Prices
from calculations.engine.market.published import versions_in
from calculations.engine.market.securities import SecurityMaster
from calculations.engine.market.shares import ShareCounts
from events.schemas.market import Attribute
from indices.methodology.common import Methodology
from indices.methodology.phrases import DAY
from indices.methodology.versions import Versions

RECENT = 14 * DAY  # a run from a checkpoint loads this much before it, and more only when something is missing


class Market(SecurityMaster):
    def __init__(
        self, facts: Facts, code: str, resumed_at: dt.date | None = None, versions: Versions[Methodology] | None = None
    ) -> None:
        super().__init__(facts)
        self.code, self.resumed_at = code, resumed_at
        self.since = resumed_at - RECENT if resumed_at else ALWAYS
        self.versions = versions or versions_in(facts, code)
        self.today = dt.date.max
        self.calendars = Calendars(facts)
        self.fx = FxRates(facts, self.since)

    @cached_property
    def actions(self) -> ActionBook:
        return ActionBook(self.facts, self.code, self.since)

    @cached_property
    def prices(self) -> Prices:
        return Prices(self, self.since, self.actions, self.fx, self.versions, self.calendars)

    @cached_property
    def shares(self) -> ShareCounts:
        return ShareCounts(self.facts, self.since, self.actions, self.prices)

    def attribute(self, security: str, name: str, day: dt.date) -> Attribute | None:
        """A successor has its predecessor's until it has its own."""
        if own := super().attribute(security, name, day):
            return own
        if not self.facts.rows(Attribute):
            return None
        for succession in self.actions.predecessors(security, day):
            if inherited := super().attribute(succession.security, name, day):
                return inherited
        return None

    def reach(self, securities: Sequence[str]) -> dt.date:
        """The last date, up to today, on which any of them has a close."""
        return self.prices.last_date(securities, self.today)

    def source_on(self, day: dt.date) -> str:
        return self.versions.on(day).fx_source()

    def fx_to_first(self, security: str, day: dt.date) -> Decimal:
        """From a security's currency to the index's first."""
        return self.fx.rate(
            self.currency_of(security), self.versions.first.currency, day, self.source_on(day), security
        )

    def unit_values(
        self, securities: Sequence[str], day: dt.date, given: Mapping[str, Decimal] | None = None
    ) -> dict[str, Decimal]:
        """Price × FX of each, in the index's first currency."""
        currencies = list(map(self.currency_of, securities))
        examples = dict(zip(currencies, securities, strict=True))
        fx = {currency: self.fx_to_first(security, day) for currency, security in examples.items()}
        prices = zip(securities, self.prices.on(securities, day, given), currencies, strict=True)
        return {security: price * fx[currency] for security, price, currency in prices}
