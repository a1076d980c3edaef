"""The kinds of table that users bring, and what each column holds."""

import datetime as dt
from dataclasses import MISSING, fields
from decimal import Decimal
from functools import cache
from typing import Annotated, Any, NamedTuple, get_args, get_origin, get_type_hints

from events.reading.synonyms import HELPERS
from events.schemas import actions, decisions, market, prices
from events.schemas.rows import Row

FILE_KINDS: dict[str, type[Row]] = {
    row_type.KIND: row_type
    for row_type in (
        market.Security,
        prices.Close,
        market.CheckPrice,
        market.FxQuote,
        market.ShareRecord,
        market.Attribute,
        actions.Action,
        decisions.MemberChange,
        decisions.PortfolioRow,
        decisions.Treatment,
        decisions.ReviewException,
        market.TaxRate,
        market.Session,
        market.Settlement,
        market.Production,
        market.InterestRate,
    )
}


class ColumnSpec(NamedTuple):
    holds: str
    required: bool


# Another calculator's levels are read like any table, and never recorded.
LEVELS = "levels"
_LEVEL_COLUMNS = {
    "date": ColumnSpec("date", True),
    "level": ColumnSpec("number", True),
    "currency": ColumnSpec("currency", False),
    "return": ColumnSpec("word", False),
}


def _holds(hint: Any) -> str:
    if get_origin(hint) is Annotated:
        markers = [marker for marker in hint.__metadata__ if isinstance(marker, str)]
        return markers[0] if markers else _holds(get_args(hint)[0])
    if get_args(hint):  # X | None
        return _holds(get_args(hint)[0])
    return {dt.date: "date", Decimal: "number", bool: "flag"}.get(hint, "text")


def names_of(kind: str) -> list[str]:
    """The columns that a file of this kind may have."""
    return [*columns_of(kind), *HELPERS.get(kind, {})]


@cache
def columns_of(kind: str) -> dict[str, ColumnSpec]:
    if kind == LEVELS:
        return _LEVEL_COLUMNS
    row_type = FILE_KINDS[kind]
    hints = get_type_hints(row_type, include_extras=True)
    # In a file, each attribute has a column of its own.
    names = ("date", "security") if row_type is market.Attribute else row_type.columns()
    return {
        field.name: ColumnSpec(_holds(hints[field.name]), field.default is MISSING)
        for field in fields(row_type)
        if field.name in names
    }
