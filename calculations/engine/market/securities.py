"""What is recorded about each security, as of a day."""

import datetime as dt
from collections.abc import Iterable
from functools import cached_property

from calculations.engine.errors import CalculationError
from calculations.engine.facts import ALWAYS, Facts, Table
from events.schemas.market import Attribute, Security, TaxRate

_SECURITY_COLUMNS = frozenset(Security.columns())


class SecurityMaster:
    def __init__(self, facts: Facts) -> None:
        self.facts = facts

    @cached_property
    def currencies(self) -> dict[str, str]:
        table = self.facts.rows(Security)
        return table.view("currencies", lambda: {row.security: row.currency for row in table})

    @cached_property
    def lasting_names(self) -> dict[str, str]:
        """Of the securities, as a rule most, that have one row for all time."""
        table = self.facts.rows(Security)
        by_security = table.by("security")
        return table.view("names", lambda: {id_: own[0].name for id_, own in by_security.items() if len(own) == 1})

    def currency_of(self, security: str) -> str:
        if security not in self.currencies:
            raise CalculationError(f"{security} is not a recorded security.")
        return self.currencies[security]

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

    def fields(self, securities: Iterable[str], name: str, day: dt.date) -> list[str | None]:
        """The same for many. Most have one row for all time, and are looked up at once."""
        table, is_attribute = self.facts.rows(Security), name in self.facts.rows(Attribute).by("name")

        def settled() -> dict[str, str | None]:
            values = {id_: getattr(own[0], name, None) for id_, own in table.by("security").items() if len(own) == 1}
            if name not in _SECURITY_COLUMNS:
                values = dict.fromkeys(values)
            return {id_: value and str(value) for id_, value in values.items() if value or not is_attribute}

        known = table.view(("settled", name, is_attribute), settled)
        return [known[id_] if id_ in known else self.field(id_, name, day) for id_ in securities]

    def attribute(self, security: str, name: str, day: dt.date) -> Attribute | None:
        values = self.facts.rows(Attribute).by("security", "name").get((security, name))
        return values.latest(day) if values else None

    def exchanges_of(self, securities: Iterable[str], day: dt.date) -> list[str]:
        table = self.facts.rows(Security)
        rows = table.by("security")
        only = table.view("exchanges", lambda: {id_: own[0].exchange for id_, own in rows.items() if len(own) == 1})
        return [only.get(id_) or (rows[id_].latest(day) or rows[id_][0]).exchange for id_ in securities]

    @cached_property
    def _only_countries(self) -> dict[str, str | None]:
        table = self.facts.rows(Security)
        rows = table.by("security")
        return table.view("countries", lambda: {id_: own[0].country for id_, own in rows.items() if len(own) == 1})

    @cached_property
    def _tax_rates(self) -> dict[tuple[str, str], Table[TaxRate]]:
        return self.facts.rows(TaxRate).by("table", "country")

    def withholding(self, security: str, day: dt.date, table: str) -> TaxRate:
        country = self._only_countries.get(security) or self.field(security, "country", day)
        rates = self._tax_rates.get((table, (country or "").upper()))
        if rate := rates.latest(day) if rates else None:
            return rate
        if not country:
            raise CalculationError(f"{security} has no country, so no withholding tax rate for its dividend of {day}.")
        where = f" in the table {table}" if table else ""
        raise CalculationError(
            f"There is no withholding tax rate for {country}{where} on or before {day}, "
            f"which the net return needs for the dividend of {security}. Record one in a taxes file."
        )
