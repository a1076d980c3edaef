"""The market as one index sees it."""

import datetime as dt
from collections.abc import Iterable
from decimal import Decimal
from functools import cached_property

from calculations.engine.errors import CalculationError
from calculations.engine.facts import ALWAYS, Facts
from calculations.engine.market.actions import ActionBook
from calculations.engine.market.calendars import Calendars
from calculations.engine.market.fx import FxRates
from calculations.engine.market.prices import Prices
from calculations.engine.market.published import versions_in
from calculations.engine.market.shares import ShareCounts
from events.schemas.market import Attribute, Security, TaxRate
from indices.methodology.phrases import DAY

RECENT = 14 * DAY  # a run from a checkpoint loads this much before it, and more only when something is missing
_SECURITY_COLUMNS = frozenset(Security.columns())


class Market:
    def __init__(self, facts: Facts, code: str, resumed_at: dt.date | None = None) -> None:
        self.facts, self.code, self.resumed_at = facts, code, resumed_at
        self.since = resumed_at - RECENT if resumed_at else ALWAYS
        self.versions = versions_in(facts, code)
        self.calendars = Calendars(facts)
        self.fx = FxRates(facts, self.since)
        self.shares = ShareCounts(self)

    @cached_property
    def actions(self) -> ActionBook:
        return ActionBook(self.facts, self.code, self.since)

    @cached_property
    def prices(self) -> Prices:
        return Prices(self)

    @cached_property
    def currencies(self) -> dict[str, str]:
        table = self.facts.rows(Security)
        return table.view("currencies", lambda: {row.security: row.currency for row in table})

    def currency_of(self, security: str) -> str:
        if security not in self.currencies:
            raise CalculationError(f"{security} is not a recorded security.")
        return self.currencies[security]

    def source_on(self, day: dt.date) -> str:
        return self.versions.on(day).fx_source()

    def fx_to_first(self, security: str, day: dt.date) -> Decimal:
        """From a security's currency to the index's first."""
        return self.fx.rate(
            self.currency_of(security), self.versions.first.currency, day, self.source_on(day), security
        )

    def field(self, security: str, name: str, day: dt.date) -> str | None:
        """An attribute, or a column of the securities table, as of a day."""
        if name not in _SECURITY_COLUMNS:
            attribute = self.attribute(security, name, day)
            return attribute.value if attribute else None
        rows = self.facts.rows(Security).where("security", security)
        for row in reversed(rows.between(ALWAYS, day) if len(rows) > 1 else ()):
            if (value := getattr(row, name)) is not None:
                return str(value)
        if rows and (value := getattr(rows[0], name)) is not None:
            return str(value)
        attribute = self.attribute(security, name, day)
        return attribute.value if attribute else None

    def attribute(self, security: str, name: str, day: dt.date) -> Attribute | None:
        values = self.facts.rows(Attribute).by("security", "name").get((security, name))
        return values.latest(day) if values else None

    def exchanges_of(self, securities: Iterable[str], day: dt.date) -> list[str]:
        rows = self.facts.rows(Security).by("security")
        return [(rows[id_].latest(day) or rows[id_][0]).exchange for id_ in securities]

    def withholding(self, security: str, day: dt.date, table: str) -> TaxRate:
        rows = self.facts.rows(Security).by("security")[security]
        country = (len(rows) == 1 and rows[0].country) or self.field(security, "country", day)
        rates = self.facts.rows(TaxRate).by("table", "country").get((table, (country or "").upper()))
        if rate := rates.latest(day) if rates else None:
            return rate
        if not country:
            raise CalculationError(f"{security} has no country, so no withholding tax rate for its dividend of {day}.")
        where = f" in the table {table}" if table else ""
        raise CalculationError(
            f"There is no withholding tax rate for {country}{where} on or before {day}, "
            f"which the net return needs for the dividend of {security}. Record one in a taxes file."
        )
