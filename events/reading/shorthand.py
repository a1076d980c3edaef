"""Rows that say a fact in other terms than its own columns: a pair, a dividend beside a close, a period."""

import re
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from typing import Any

from events.numbers import EXACT
from events.reading.values.numbers import Style, has_no_value
from events.schemas.currencies import currency_code
from events.schemas.rows import BadValue, need

Values = dict[str, Any]
_PAIR = re.compile(r"(?P<base>[A-Za-z]{3}) ?[/ _-]? ?(?P<quote>[A-Za-z]{3})(?:=X)?")
_PAIR_IN_WORDS = re.compile(r"(?i)(?P<quote>[a-z]{3}) ?(?:/ ?(?=\d)|per )(?P<per>\d+)? ?(?P<base>[a-z]{3})")
_PRINTED = Decimal("0.00001")  # vendors print 1 for 3 as 0.333333


def quote(values: Values) -> Iterator[Values]:
    """`EUR/USD` is dollars for a euro, and `INR / 100 JPY` rupees for a hundred yen."""
    per = values.pop("per", 1)
    if pair := values.pop("pair", None):
        if not (both := _PAIR.fullmatch(pair) or _PAIR_IN_WORDS.fullmatch(pair)):
            raise BadValue("pair", "is not a pair such as EUR/USD or INR / 100 JPY")
        values |= {name: values.get(name) or currency_code(both[name].upper()) for name in ("base", "quote")}
        per = int(both.groupdict().get("per") or per)
    need(per >= 1, "per", "must be 1 or more")
    yield values | {"rate": EXACT.divide(values["rate"], per)}


def _split_ratio(text: str, style: Style) -> Fraction:
    """From `2`, `0.5`, `3:2` or `3 for 2`. No split is 0 or 1."""
    try:
        new, *old = (style.read(part) for part in re.split(r"\s*(?::|/|-?for-?)\s*", text, maxsplit=1))
        ratio = Fraction(new) / Fraction(old[0] if old else 1)
    except (ValueError, ZeroDivisionError):
        raise BadValue("split", "is not a ratio such as 2, 0.5 or 3:2") from None
    simple = ratio.limit_denominator(100)
    return simple if abs(simple - ratio) <= Fraction(_PRINTED) * ratio else ratio


def actions(values: Values, style: Style) -> Iterator[Values]:
    dividend, split = values.pop("dividend", None), values.pop("split", "")
    if "action" in values:
        yield values
        return
    if not has_no_value(split) and (ratio := _split_ratio(split, style)) not in {0, 1}:
        key = {column: values[column] for column in ("ex_date", "security")}
        yield key | {"action": "split", "new": ratio.numerator, "old": ratio.denominator}
    if dividend:
        yield values | {"action": "dividend", "amount": dividend}


def member_changes(values: Values) -> Iterator[Values]:
    """A period is an addition on its first date and a removal on its last."""
    until = values.pop("until", None)
    yield {"change": "add"} | values
    if until:
        need(until > values["date"], "until", "must be after the date on which it joins")
        yield {"date": until, "index": values["index"], "security": values["security"], "change": "remove"}
